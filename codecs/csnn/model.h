/* CSNN as a lane model, for the CPU and for kernels: a network's inputs, its loss and its batches.
 */
#pragma once

#include "csnn/settings.h"
#include "csnn/training.h"
#include "lanes/wavefront_pixel.h"

#define CSNN_BATCH 8        /* steps */
#define CSNN_EXTRA_INPUTS 6 /* of the default's spectral channel */
#define CSNN_ARRAYS 4       /* as large as the weights */
#define CSNN_PRESET_SPECTRAL_BANDS 4
#define CSNN_PRESET_SPATIAL_UNITS 2

HSC_FORMULA NetShape csnn_default_shape(uint32_t spatial_bands, uint32_t spectral_bands,
                                        uint32_t spatial_units, uint32_t spectral_units)
{
    NetShape shape = {4 * spatial_bands, spectral_bands + CSNN_EXTRA_INPUTS, spatial_units,
                      spectral_units, true};
    return shape;
}

HSC_FORMULA NetShape csnn_shape(const uint8_t *settings, bool is_paper)
{
    NetShape paper = {12, 4, 5, 5, false};
    return is_paper
               ? paper
               : csnn_default_shape(settings[CSNN_SPATIAL_BANDS], settings[CSNN_SPECTRAL_BANDS],
                                    settings[CSNN_SPATIAL_UNITS], settings[CSNN_SPECTRAL_UNITS]);
}

HSC_FORMULA bool csnn_is_shared(const uint8_t *settings)
{
    return settings[CSNN_MODEL] == CSNN_PAPER || settings[CSNN_WEIGHTS] == CSNN_SHARED;
}

/* The scratch has the values, and a shared network. */
HSC_FORMULA WaveExtras csnn_extras(const uint8_t *settings)
{
    NetShape shape = csnn_shape(settings, settings[CSNN_MODEL] == CSNN_PAPER);
    size_t network = CSNN_ARRAYS * net_weights(&shape) * LANE_GROUP * sizeof(float);
    WaveExtras extras = {net_values(&shape) * LANE_GROUP * sizeof(float) + network, network};
    return extras;
}

HSC_FORMULA LaneNeeds csnn_needs(const HscShape *shape, const uint8_t *settings)
{
    return wave_needs(shape, csnn_extras(settings));
}

/* A band's four neighbours, less their mean. The default takes the pixel two to the west as the
 * fourth, because the published one follows from the others. */
LANE_CODE void csnn_neighbours(const Wave *wave, const WavePixel *p, int32_t back, bool is_paper,
                               Real *four)
{
    four[0] = back == 0 ? p->west - p->mean : WAVE_NOTE(wave, p, back, WAVE_WEST);
    four[1] = back == 0 ? p->north - p->mean : WAVE_NOTE(wave, p, back, WAVE_NORTH);
    four[2] = back == 0 ? p->north_east - p->mean : WAVE_NOTE(wave, p, back, WAVE_NORTH_EAST);
    four[3] = is_paper    ? -(four[0] + four[1] + four[2])
              : back == 0 ? p->west_2 - p->mean
                          : WAVE_NOTE(wave, p, back, WAVE_WEST_2);
}

LANE_CODE Real csnn_predict_as_published(const Wave *wave, const void *model, const WavePixel *p)
{
    const Net *net = (const Net *)model;
    NetShape shape = csnn_shape(NULL, true);
    float *values = net->values + p->lane;
    HSC_UNROLL
    for (size_t back = 0; back <= WAVE_NEAR_BANDS; back++) {
        Real four[4];
        csnn_neighbours(wave, p, (int32_t)back, true, four);
        HSC_UNROLL
        for (size_t i = 0; i < 4; i++)
            NET_AT(values, 4 * back + i) = four[i];
    }
    for (size_t i = 0; i < shape.spectral_inputs; i++)
        NET_AT(values, shape.spatial_inputs + i) = WAVE_DIFFERENCE(wave, p, (int32_t)i + 1);
    return net_forward(net, &shape, p->lane);
}

/* The slope of the L1 loss. */
LANE_CODE void csnn_learn_as_published(const Wave *wave, const void *model, const WavePixel *p)
{
    NetShape shape = csnn_shape(NULL, true);
    Real slope =
        real_of(LANE_TEST(p->error > 0) - LANE_TEST(p->error < 0)) * (1 / (float)wave->width);
    net_backward((const Net *)model, &shape, p->lane, slope);
}

/* Inputs are differences from the band before, which are far less alike than the bands are. */
LANE_CODE Real csnn_predict_with(const Wave *wave, const Net *net, NetShape shape,
                                 const WavePixel *p)
{
    float *values = net->values + p->lane;
    Real near[4];
    csnn_neighbours(wave, p, 1, false, near);
    HSC_UNROLL
    for (size_t back = 0; back <= WAVE_NEAR_BANDS; back++) {
        Real four[4];
        csnn_neighbours(wave, p, (int32_t)back, false, four);
        HSC_UNROLL
        for (size_t i = 0; i < 4; i++) {
            if (4 * back < shape.spatial_inputs)
                NET_AT(values, 4 * back + i) = back == 1 ? near[i] : four[i] - near[i];
        }
    }
    values += (size_t)shape.spatial_inputs * LANE_GROUP;
    Real before = WAVE_DIFFERENCE(wave, p, 1);
    Real quick_trend = WAVE_NOTE(wave, p, 1, WAVE_QUICK_TREND);
    NET_AT(values, 0) = quick_trend - before;
    NET_AT(values, 1) = WAVE_NOTE(wave, p, 1, WAVE_SLOW_TREND) - quick_trend;
    NET_AT(values, 2) = WAVE_NOTE(wave, p, 1, WAVE_ERROR);
    NET_AT(values, 3) = p->west_error;
    NET_AT(values, 4) = p->north_west_error + p->north_east_error;
    NET_AT(values, 5) = p->offset;
    Real later = real_all(0);
    for (size_t i = CSNN_EXTRA_INPUTS; i < shape.spectral_inputs; i++) {
        Real earlier = WAVE_DIFFERENCE(wave, p, (int32_t)(i - CSNN_EXTRA_INPUTS + 1));
        NET_AT(values, i) = earlier - later;
        later = earlier;
    }
    return before + net_forward(net, &shape, p->lane);
}

/* The presets get code of their own, with loops that are unrolled. */
LANE_CODE NetShape csnn_preset_shape(void)
{
    return csnn_default_shape(WAVE_NEAR_BANDS + 1, CSNN_PRESET_SPECTRAL_BANDS,
                              CSNN_PRESET_SPATIAL_UNITS, 0);
}

LANE_CODE bool csnn_is_preset(const NetShape *shape)
{
    if (LANES == 1)
        return false;
    NetShape preset = csnn_preset_shape();
    return shape->spatial_inputs == preset.spatial_inputs &&
           shape->spectral_inputs == preset.spectral_inputs &&
           shape->spatial_units == preset.spatial_units && shape->spectral_units == 0;
}

LANE_CODE Real csnn_predict(const Wave *wave, const void *model, const WavePixel *p)
{
    const Net *net = (const Net *)model;
    return csnn_is_preset(&net->shape) ? csnn_predict_with(wave, net, csnn_preset_shape(), p)
                                       : csnn_predict_with(wave, net, net->shape, p);
}

/* The slope of Huber's loss, in units of the expected error: close to that of the code length. */
LANE_CODE void csnn_learn(const Wave *wave, const void *model, const WavePixel *p)
{
    const Net *net = (const Net *)model;
    NetShape preset = csnn_preset_shape();
    Real slope = real_clip(p->error * p->trust, -2, 2) * -p->trust;
    (void)wave;
    if (csnn_is_preset(&net->shape))
        net_backward(net, &preset, p->lane, slope);
    else
        net_backward(net, &net->shape, p->lane, slope);
}

LANE_CODE void csnn_code_group(const LaneWork *work, uint32_t first_band, bool is_paper,
                               RangeCoder *coder, bool decodes)
{
    Wave wave = wave_of(work, csnn_extras(work->settings), first_band);
    wave.uses_rice = is_paper;
    NetShape shape = csnn_shape(work->settings, is_paper);
    bool is_shared = csnn_is_shared(work->settings);
    size_t floats = net_weights(&shape) * LANE_GROUP;
    float *values = (float *)wave.own_scratch;
    float *weights = is_shared ? values + net_values(&shape) * LANE_GROUP : (float *)wave.own;
    Net net = {shape, values, weights, weights + floats};
    Training training = {
        weights + 2 * floats, weights + 3 * floats, wave.lanes, is_shared, is_paper, 0, 0};
    FOR_RANGE (i, wave.line == 0 && (first_band == 0 || !is_shared) ? floats : 0, 1)
        weights[i] = net_first_weight(&shape, i / LANE_GROUP);
    wave_begin_group(work, &wave, decodes);
    /* The published batch has as many samples as a row. */
    int32_t batch = is_paper ? (int32_t)hsc_divide_up(wave.width, wave.lanes) : CSNN_BATCH;
    for (int32_t start = 0; start < wave.step_count; start += batch) {
        int32_t end = HSC_MIN(start + batch, wave.step_count);
        if (is_paper)
            wave_run_steps(&wave, start, end, &net, csnn_predict_as_published,
                           csnn_learn_as_published, coder, decodes);
        else
            wave_run_steps(&wave, start, end, &net, csnn_predict, csnn_learn, coder, decodes);
        float seen = (float)wave.line * (float)wave.width + (float)start;
        training.rate = 0.0078F + 0.1F / (1 + seen / 1000);
        training.share = 0.0037F + 7.3F / (12 + seen);
        training.share = HSC_MIN(training.share, 1);
        lanes_meet();
        training_update(&net, &training);
        lanes_meet();
    }
    wave_end_group(work, &wave);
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
