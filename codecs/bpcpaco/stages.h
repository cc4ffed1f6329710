/* The codec as a sequence of stages. A stage's tasks are independent: a CPU runs them in a loop,
 * and a GPU gives each to a warp. */
#pragma once

#include "bpcpaco/spectral_fit.h"
#include "bpcpaco/truncation.h"

/* An encoder goes through the stages up to PACO_CONTROL_RATE in rounds, until its target is met. */
typedef enum {
    PACO_PROBE,
    PACO_FIT,
    PACO_ANALYSE,
    PACO_WAVELET, /* half a level at a time */
    PACO_CLASSIFY,
    PACO_ESTIMATE_RATE,
    PACO_ENCODE,
    PACO_TRUNCATE,
    PACO_RESTORE,
    PACO_INVERSE_WAVELET,
    PACO_SYNTHESISE,
    PACO_COMPARE,
    PACO_CONTROL_RATE,
    PACO_DECODE, /* followed by PACO_INVERSE_WAVELET and PACO_SYNTHESISE */
} PacoStage;

#define PACO_MAX_ROUNDS 4
/* For a smaller error, reversible coding takes fewer bytes. */
#define PACO_MIN_ERROR_TARGET 0.2F

LANE_CODE void paco_start(Paco *paco, const PacoRequest *request)
{
    memset(paco, 0, sizeof *paco);
    paco->request = *request;
    paco_measure(&paco->geometry, &request->shape, request->lines);
    paco_lay_out(paco, (uint8_t *)paco, request->workers, request->bytes != NULL);
}

LANE_CODE void paco_start_encoding(Paco *paco, const PacoRequest *request)
{
    paco_start(paco, request);
    const HscTarget *target = &request->target;
    uint32_t bands = request->shape.bands;
    if (request->parameters[PACO_SPECTRAL_TRANSFORM] == 0 && bands > 1)
        paco->spectral = bands == 3 ? PACO_COLOUR : PACO_FITTED;
    bool has_target = request->max_error > 0 && hsc_target_is_set(target);
    paco->error_target = target->error < PACO_MIN_ERROR_TARGET ? 0 : target->error * 0.98F;
    paco->is_reversible = !has_target || paco->error_target == 0;
    paco->is_trial = has_target && paco->is_reversible && target->bytes > 0;
    paco->bound = has_target ? 0 : request->max_error;
}

LANE_CODE void paco_start_decoding(Paco *paco, const PacoRequest *request)
{
    paco_start(paco, request);
    uint64_t size = payload_read_tables(paco); /* may set has_failed itself */
    paco->has_failed |= size != request->size;
    paco->is_done = paco->has_failed;

    paco->reduction = HSC_MIN(request->preview.reduction, paco->geometry.levels);
}

/* Ends the encoding, or sets up another round. */
LANE_CODE void paco_end_round(Paco *paco, uint32_t size)
{
    const PacoRequest *request = &paco->request;
    paco->round++;
    paco->size = size;
    if (paco->is_reversible) {
        paco->is_done = paco->is_reversible =
            !paco->is_trial || (!paco->is_hopeless && paco->size <= request->target.bytes);
        paco->is_trial = paco->is_hopeless = false;
        return;
    }
    PacoErrors all = {0, 0};
    for (uint32_t task = 0; task < spectral_tasks(paco); task++) {
        all.squares += paco->errors[task].squares;
        all.violations += paco->errors[task].violations;
    }
    float error = (float)((double)all.squares / (double)truncation_samples(paco));
    paco->last_plane = 0;
    if (all.violations > 0) {
        paco->is_reversible = true;
        paco->bound = request->max_error;
        if (request->target.error > 0) { /* a bound of e leaves a mean square of e (e + 1) / 3 */
            uint32_t fine_enough = (uint32_t)(sqrtf(3 * request->target.error + 0.25F) - 0.5F);
            paco->bound = HSC_MIN(paco->bound, fine_enough);
        }
    } else if (!paco->is_cut_to_size && error > request->target.error) {
        paco->error_target *= 0.98F * request->target.error / error;
        paco->is_reversible = paco->round + 1 == PACO_MAX_ROUNDS;
    } else {
        paco->is_done = true;
    }
}

LANE_CODE void paco_control_rate(Paco *paco)
{
    uint32_t size = paco->is_hopeless ? UINT32_MAX : (uint32_t)payload_measure(paco);
    warp_meet();
    if (IS_FIRST_LANE)
        paco_end_round(paco, size);
}

LANE_CODE uint32_t paco_tasks(const Paco *paco, PacoStage stage, WaveletHalf half)
{
    const PacoGeometry *geometry = &paco->geometry;
    bool is_truncated = !paco->is_reversible;
    bool goes_back = is_truncated || paco->request.bytes;
    if (paco->is_done)
        return 0;
    switch (stage) {
    case PACO_PROBE:
        return geometry->components;
    case PACO_FIT:
        return paco->spectral != PACO_FITTED ? 0 : is_truncated ? 1 : geometry->components - 1;
    case PACO_ANALYSE:
        return spectral_tasks(paco);
    case PACO_WAVELET:
        return geometry->components * wavelet_parts(paco, half);
    case PACO_CLASSIFY:
        return paco->is_trial || (is_truncated && paco->request.target.bytes > 0)
                   ? geometry->group_count
                   : 0;
    case PACO_ESTIMATE_RATE:
        return paco->is_trial || is_truncated;
    case PACO_ENCODE:
    case PACO_DECODE:
        return paco->is_hopeless ? 0 : geometry->group_count;
    case PACO_TRUNCATE:
        return is_truncated;
    case PACO_RESTORE:
        return is_truncated ? geometry->group_count : 0;
    case PACO_INVERSE_WAVELET:
        return goes_back ? geometry->components * wavelet_parts(paco, half) : 0;
    case PACO_SYNTHESISE:
        return goes_back ? spectral_tasks(paco) : 0;
    case PACO_COMPARE:
        return is_truncated ? spectral_tasks(paco) : 0;
    default:
        return 1;
    }
}

LANE_CODE void paco_run_task(Paco *paco, PacoStage stage, WaveletHalf half, uint32_t task,
                             uint32_t worker)
{
    uint8_t *scratch = paco->scratch + worker * paco->scratch_stride;
    switch (stage) {
    case PACO_PROBE:
        spectral_probe(paco, task);
        break;
    case PACO_FIT:
        if (paco->is_reversible)
            spectral_fit_weights(paco, task + 1);
        else
            spectral_fit_rotations(paco);
        break;
    case PACO_ANALYSE:
        spectral_analyse(paco, task);
        break;
    case PACO_WAVELET:
    case PACO_INVERSE_WAVELET: {
        uint32_t parts = HSC_MAX(wavelet_parts(paco, half), 1);
        wavelet_run(paco, stage == PACO_INVERSE_WAVELET, half, task / parts, task % parts, scratch);
        break;
    }
    case PACO_CLASSIFY: {
        PacoSpan span = paco_span(&paco->geometry, task);
        group_load(paco, &span, scratch);
        break;
    }
    case PACO_ESTIMATE_RATE:
        truncation_estimate_rate(paco);
        break;
    case PACO_ENCODE:
        group_encode(paco, task, scratch);
        break;
    case PACO_TRUNCATE:
        truncation_choose(paco);
        break;
    case PACO_RESTORE:
        group_restore(paco, task, scratch);
        break;
    case PACO_SYNTHESISE:
        spectral_synthesise(paco, task);
        break;
    case PACO_COMPARE:
        spectral_compare(paco, task);
        break;
    case PACO_CONTROL_RATE:
        paco_control_rate(paco);
        break;
    case PACO_DECODE:
        group_decode(paco, task, scratch);
        break;
    }
}
