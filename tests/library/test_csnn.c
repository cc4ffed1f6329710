/* CSNN: its gradients against finite differences, its optimiser, its codes, and that it cannot
 * diverge. */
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

/* Algorithm 1 of Zeiler's "ADADELTA: An Adaptive Learning Rate Method", for one weight. */
typedef struct {
    double weight, gradient_squares, update_squares;
} Adadelta;

static void adadelta_step(Adadelta *state, double gradient)
{
    const double rho = 0.95;
    const double epsilon = 1e-6;
    state->gradient_squares = rho * state->gradient_squares + (1 - rho) * gradient * gradient;
    double update =
        -sqrt(state->update_squares + epsilon) / sqrt(state->gradient_squares + epsilon) * gradient;
    state->update_squares = rho * state->update_squares + (1 - rho) * update * update;
    state->weight += update;
}

/* The published network is shared, so a weight's gradient is the sum of all lanes'. */
static void the_optimiser_is_adadelta(void)
{
    NetShape shape = csnn_shape(NULL, true);
    size_t count = net_weights(&shape);
    size_t floats = count * LANE_GROUP;
    float *memory = allocate(4 * floats * sizeof(float));
    Net net = {shape, NULL, memory, memory + floats};
    Training training = {memory + 2 * floats, memory + 3 * floats, LANE_GROUP, true, true, 0, 0};
    Adadelta *expected = allocate(count * sizeof *expected);
    for (int batch = 0; batch < 300; batch++) {
        for (size_t i = 0; i < count; i++) {
            double total = 0;
            for (size_t lane = 0; lane < LANE_GROUP; lane++) {
                /* From far below the root of epsilon to far above it, with a drift. */
                float gradient = ldexpf((float)random_between(0, 64) - 28, (int)(i % 24) - 22);
                total += net.gradients[i * LANE_GROUP + lane] = gradient;
            }
            adadelta_step(&expected[i], total);
        }
        training_update(&net, &training);
        for (size_t i = batch % 7; i < floats; i += 7) {
            double weight = expected[i / LANE_GROUP].weight;
            CONTEXT("batch %d, weight %zu: %g, not %g", batch, i, net.weights[i], weight);
            CHECK(fabs(net.weights[i] - weight) < 1e-4 * fabs(weight) + 1e-7);
            CHECK(net.gradients[i] == 0);
        }
    }
    free(memory);
    free(expected);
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
        [SMOOTH] = 5,   [STREAKED] = 5,   [NOISE] = 16.2, [EXTREMES] = 16.2,
        [SPIKES] = 6,   [CONSTANT] = 0.1, [CLIPPED] = 5,  [WIDENED] = 5,
        [RADIANCE] = 5, [FICKLE] = 7,     [BORDERED] = 5, [MOSAIC] = 7};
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
    RUN(the_optimiser_is_adadelta);
    RUN(rice_intervals_have_their_code_words_lengths);
    RUN(no_input_makes_it_diverge);
    return 0;
}
