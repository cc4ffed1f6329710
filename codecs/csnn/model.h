/* CSNN as a lane model, for the CPU and for kernels: a network's inputs, its loss and its batches.
 */
#pragma once

#include "csnn/settings.h"
#include "csnn/training.h"
#include "lanes/wavefront_pixel.h"

#define CSNN_BATCH 8        /* steps */
#define CSNN_EXTRA_INPUTS 6 /* of the default's spectral channel */
#define CSNN_ARRAYS 4       /* as large as the weights */
#define CSNN_DEFAULT_SPECTRAL_BANDS 4
#define CSNN_DEFAULT_SPATIAL_UNITS 2

/* The default model's tuned numbers, which are part of the format. After n pixels of a band, the
 * learning rate is FINAL + EARLY / (1 + n / HALVING_PIXELS). */
#define CSNN_FINAL_RATE 0.0078F
#define CSNN_EARLY_RATE 0.1F
#define CSNN_RATE_HALVING_PIXELS 1000
/* A batch's share in the mean square of the gradients is FINAL + EARLY / (DELAY + n). */
#define CSNN_FINAL_SHARE 0.0037F
#define CSNN_EARLY_SHARE 7.3F
#define CSNN_SHARE_DELAY 12
#define CSNN_HUBER_THRESHOLD 2 /* in scales */

HSC_FORMULA NetShape csnn_shape_of(uint32_t spatial_bands, uint32_t spectral_bands,
                                   uint32_t spatial_units, uint32_t spectral_units)
{
    NetShape shape = {4 * spatial_bands, spectral_bands + CSNN_EXTRA_INPUTS, spatial_units,
                      spectral_units, true};
    return shape;
}

HSC_FORMULA NetShape csnn_shape(const uint8_t *settings, bool is_paper)
{
    NetShape paper = {12, 4, 5, 5, false};
    return is_paper ? paper
                    : csnn_shape_of(settings[CSNN_SPATIAL_BANDS], settings[CSNN_SPECTRAL_BANDS],
                                    settings[CSNN_SPATIAL_UNITS], settings[CSNN_SPECTRAL_UNITS]);
}

HSC_FORMULA bool csnn_is_shared(const uint8_t *settings)
{
    return settings[CSNN_MODEL] == CSNN_PAPER || settings[CSNN_WEIGHTS] == CSNN_SHARED;
}

/* The scratch has the values, and a shared network. */
HSC_FORMULA WavefrontExtras csnn_extras(const uint8_t *settings)
{
    NetShape shape = csnn_shape(settings, settings[CSNN_MODEL] == CSNN_PAPER);
    size_t network = CSNN_ARRAYS * net_weights(&shape) * LANE_GROUP * sizeof(float);
    WavefrontExtras extras = {net_values(&shape) * LANE_GROUP * sizeof(float) + network, network};
    return extras;
}

HSC_FORMULA LaneNeeds csnn_needs(const HscShape *shape, const uint8_t *settings)
{
    return wavefront_needs(shape, csnn_extras(settings));
}

/* A band's four neighbours, less their mean. The default takes the pixel two to the west as the
 * fourth, because the published one follows from the others. */
LANE_CODE void csnn_neighbours(const Wavefront *front, const WavefrontPixel *p, int32_t back,
                               bool is_paper, Real *four)
{
    four[0] = back == 0 ? p->west - p->mean : WAVEFRONT_NOTE(front, p, back, WAVEFRONT_WEST);
    four[1] = back == 0 ? p->north - p->mean : WAVEFRONT_NOTE(front, p, back, WAVEFRONT_NORTH);
    four[2] =
        back == 0 ? p->north_east - p->mean : WAVEFRONT_NOTE(front, p, back, WAVEFRONT_NORTH_EAST);
    four[3] = is_paper    ? -(four[0] + four[1] + four[2])
              : back == 0 ? p->west_2 - p->mean
                          : WAVEFRONT_NOTE(front, p, back, WAVEFRONT_WEST_2);
}

LANE_CODE Real csnn_predict_as_published(const Wavefront *front, const void *model,
                                         const WavefrontPixel *p)
{
    const Net *net = (const Net *)model;
    NetShape shape = csnn_shape(NULL, true);
    float *values = net->values + p->lane;
    HSC_UNROLL
    for (size_t back = 0; back <= WAVEFRONT_NEAR_BANDS; back++) {
        Real four[4];
        csnn_neighbours(front, p, (int32_t)back, true, four);
        HSC_UNROLL
        for (size_t i = 0; i < 4; i++)
            NET_AT(values, 4 * back + i) = four[i];
    }
    for (size_t i = 0; i < shape.spectral_inputs; i++)
        NET_AT(values, shape.spatial_inputs + i) = WAVEFRONT_DIFFERENCE(front, p, (int32_t)i + 1);
    return net_forward(net, &shape, p->lane);
}

/* The slope of the L1 loss. */
LANE_CODE void csnn_learn_as_published(const Wavefront *front, const void *model,
                                       const WavefrontPixel *p)
{
    NetShape shape = csnn_shape(NULL, true);
    Real slope =
        real_of(LANE_TEST(p->error > 0) - LANE_TEST(p->error < 0)) * (1 / (float)front->width);
    net_backward((const Net *)model, &shape, p->lane, slope);
}

/* Inputs are differences from the band before, which are far less alike than the bands are. */
LANE_CODE Real csnn_predict_with(const Wavefront *front, const Net *net, NetShape shape,
                                 const WavefrontPixel *p)
{
    float *values = net->values + p->lane;
    Real near[4];
    csnn_neighbours(front, p, 1, false, near);
    HSC_UNROLL
    for (size_t back = 0; back <= WAVEFRONT_NEAR_BANDS; back++) {
        Real four[4];
        csnn_neighbours(front, p, (int32_t)back, false, four);
        HSC_UNROLL
        for (size_t i = 0; i < 4; i++) {
            if (4 * back < shape.spatial_inputs)
                NET_AT(values, 4 * back + i) = back == 1 ? near[i] : four[i] - near[i];
        }
    }
    values += (size_t)shape.spatial_inputs * LANE_GROUP;
    Real before = WAVEFRONT_DIFFERENCE(front, p, 1);
    Real quick_trend = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_QUICK_TREND);
    NET_AT(values, 0) = quick_trend - before;
    NET_AT(values, 1) = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_SLOW_TREND) - quick_trend;
    NET_AT(values, 2) = WAVEFRONT_NOTE(front, p, 1, WAVEFRONT_ERROR);
    NET_AT(values, 3) = p->west_error;
    NET_AT(values, 4) = p->north_west_error + p->north_east_error;
    NET_AT(values, 5) = p->offset;
    Real later = real_all(0);
    for (size_t i = CSNN_EXTRA_INPUTS; i < shape.spectral_inputs; i++) {
        Real earlier = WAVEFRONT_DIFFERENCE(front, p, (int32_t)(i - CSNN_EXTRA_INPUTS + 1));
        NET_AT(values, i) = earlier - later;
        later = earlier;
    }
    return before + net_forward(net, &shape, p->lane);
}

/* The defaults get code of their own, with loops that are unrolled. */
LANE_CODE NetShape csnn_default_shape(void)
{
    return csnn_shape_of(WAVEFRONT_NEAR_BANDS + 1, CSNN_DEFAULT_SPECTRAL_BANDS,
                         CSNN_DEFAULT_SPATIAL_UNITS, 0);
}

LANE_CODE bool csnn_is_default(const NetShape *shape)
{
    if (LANES == 1)
        return false;
    NetShape unrolled = csnn_default_shape();
    return shape->spatial_inputs == unrolled.spatial_inputs &&
           shape->spectral_inputs == unrolled.spectral_inputs &&
           shape->spatial_units == unrolled.spatial_units && shape->spectral_units == 0;
}

LANE_CODE Real csnn_predict(const Wavefront *front, const void *model, const WavefrontPixel *p)
{
    const Net *net = (const Net *)model;
    return csnn_is_default(&net->shape) ? csnn_predict_with(front, net, csnn_default_shape(), p)
                                        : csnn_predict_with(front, net, net->shape, p);
}

/* The slope of Huber's loss, in units of the expected error: close to that of the code length. */
LANE_CODE void csnn_learn(const Wavefront *front, const void *model, const WavefrontPixel *p)
{
    const Net *net = (const Net *)model;
    NetShape unrolled = csnn_default_shape();
    Real slope =
        real_clip(p->error * p->trust, -CSNN_HUBER_THRESHOLD, CSNN_HUBER_THRESHOLD) * -p->trust;
    (void)front;
    if (csnn_is_default(&net->shape))
        net_backward(net, &unrolled, p->lane, slope);
    else
        net_backward(net, &net->shape, p->lane, slope);
}

LANE_CODE void csnn_code_group(const LaneWork *work, uint32_t first_band, bool is_paper,
                               RangeCoder *coder, bool decodes)
{
    Wavefront front = wavefront_of(work, csnn_extras(work->settings), first_band);
    front.uses_rice = is_paper;
    NetShape shape = csnn_shape(work->settings, is_paper);
    bool is_shared = csnn_is_shared(work->settings);
    size_t floats = net_weights(&shape) * LANE_GROUP;
    float *values = (float *)front.own_scratch;
    float *weights = is_shared ? values + net_values(&shape) * LANE_GROUP : (float *)front.own;
    Net net = {shape, values, weights, weights + floats};
    Training training = {
        weights + 2 * floats, weights + 3 * floats, front.lanes, is_shared, is_paper, 0, 0};
    FOR_RANGE (i, front.line == 0 && (first_band == 0 || !is_shared) ? floats : 0, 1)
        weights[i] = net_first_weight(&shape, i / LANE_GROUP);
    wavefront_begin_group(work, &front, decodes);
    /* The published batch has as many samples as a row. */
    int32_t batch = is_paper ? (int32_t)hsc_divide_up(front.width, front.lanes) : CSNN_BATCH;
    for (int32_t start = 0; start < front.step_count; start += batch) {
        int32_t end = HSC_MIN(start + batch, front.step_count);
        if (is_paper)
            wavefront_run_steps(&front, start, end, &net, csnn_predict_as_published,
                                csnn_learn_as_published, coder, decodes);
        else
            wavefront_run_steps(&front, start, end, &net, csnn_predict, csnn_learn, coder, decodes);
        float seen = (float)front.line * (float)front.width + (float)start;
        training.rate = CSNN_FINAL_RATE + CSNN_EARLY_RATE / (1 + seen / CSNN_RATE_HALVING_PIXELS);
        training.share = CSNN_FINAL_SHARE + CSNN_EARLY_SHARE / (CSNN_SHARE_DELAY + seen);
        training.share = HSC_MIN(training.share, 1);
        lanes_meet();
        training_update(&net, &training);
        lanes_meet();
    }
    wavefront_end_group(work, &front);
}

LANE_CODE void csnn_code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    for (uint32_t first = 0; first < work->shape.bands; first += LANE_GROUP)
        csnn_code_group(work, first, false, coder, decodes);
}

LANE_CODE void csnn_code_line_as_published(const LaneWork *work, RangeCoder *coder, bool decodes)
{
    for (uint32_t first = 0; first < work->shape.bands; first += LANE_GROUP)
        csnn_code_group(work, first, true, coder, decodes);
}
