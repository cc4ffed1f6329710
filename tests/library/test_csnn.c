/* CSNN: its gradients against finite differences, its codes, and that it cannot diverge. */
#define HSC_ISA scalar

#include "csnn/model.h"
#include "cubes.h"

static void check_gradients(NetShape shape)
{
    size_t count = net_weights(&shape);
    Net net = {shape, allocate(net_values(&shape) * LANE_GROUP * sizeof(float)),
               allocate(count * LANE_GROUP * sizeof(float)),
               allocate(count * LANE_GROUP * sizeof(float))};
    /* Eighths, and a sixteenth in the bias, keep each ReLU further from its bend than a nudge can
     * move it, and sums exact. */
    for (size_t i = 0; i < count; i++)
        net.weights[i * LANE_GROUP] = (float)random_between(0, 16) / 8 - 1;
    for (size_t i = 0; i < shape.spatial_units; i++)
        net.weights[(net_unit(&shape, true, i).first_weight + shape.spatial_inputs) * LANE_GROUP] +=
            1 / 16.0F;
    for (size_t i = 0; i < net_inputs(&shape); i++)
        net.values[i * LANE_GROUP] = (float)random_between(0, 8) - 4;
    net_forward(&net, &shape, 0);
    net_backward(&net, &shape, 0, 3);
    size_t moving = 0;
    for (size_t i = 0; i < count; i++) {
        const float nudge = 1 / 128.0F;
        float *weight = &net.weights[i * LANE_GROUP];
        *weight += nudge;
        float above = net_forward(&net, &shape, 0);
        *weight -= 2 * nudge;
        float below = net_forward(&net, &shape, 0);
        *weight += nudge;
        CONTEXT("weight %zu of %zu", i, count);
        CHECK(fabsf(3 * (above - below) / (2 * nudge) - net.gradients[i * LANE_GROUP]) < 1e-3F);
        moving += above != below;
    }
    CHECK(moving > count / 8);
    free(net.values);
    free(net.weights);
    free(net.gradients);
}

static void gradients_are_finite_differences(void)
{
    for (int round = 0; round < 10; round++) {
        check_gradients(csnn_shape(NULL, true));
        check_gradients(csnn_shape_of(random_between(1, 3), random_between(1, 9),
                                      random_between(0, 5), random_between(0, 5)));
    }
}

static void rice_intervals_have_their_code_words_lengths(void)
{
    for (int32_t k = 0; k < 6; k++) {
        for (int32_t mapped = 0; mapped < 10 << k; mapped++) {
            float span = 1 << 24;
            CHECK(rice_edge(span, k, (float)mapped + 1) - rice_edge(span, k, (float)mapped) ==
                  1 << (24 - (mapped >> k) - 1 - k));
        }
    }
}

static void no_input_makes_it_diverge(void)
{
    static const double max_bits[CONTENT_COUNT] = {
        [SMOOTH] = 5,     [STREAKED] = 5, [NOISE] = 16.2, [EXTREMES] = 16.2, [SPIKES] = 6,
        [CONSTANT] = 0.1, [CLIPPED] = 5,  [WIDENED] = 5,  [RADIANCE] = 5};
    for (int round = 0; round < 2 * CONTENT_COUNT; round += check_stride()) {
        Cube cube = plain_cube(32, 1500, 8, round / 2);
        HscEncoderSettings settings = default_settings(hsc_codec_by_name("csnn"));
        set_parameter(&settings, "model", round % 2);
        settings.key_interval = 0;
        double bits = bits_per_sample(&cube, settings);
        CONTEXT("round %d takes %.3f bits", round, bits);
        CHECK(bits < max_bits[round / 2]);
    }
}

int main(void)
{
    RUN(gradients_are_finite_differences);
    RUN(rice_intervals_have_their_code_words_lengths);
    RUN(no_input_makes_it_diverge);
    return 0;
}
