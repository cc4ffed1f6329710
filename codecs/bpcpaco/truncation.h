/* Where to cut each group, so that a size is met with the least error, or an error with the least
 * size. A slope is the squared error that one byte is worth. */
#pragma once

#include "bpcpaco/payload.h"

/* Slopes are searched by the bits of their floats, between these. */
#define SLOPE_MIN 0x30000000U
#define SLOPE_MAX 0x68000000U
#define SLOPE_PRECISION 0x2000U

LANE_CODE uint64_t truncation_samples(const Paco *paco)
{
    return (uint64_t)paco->geometry.width * paco->geometry.height * paco->geometry.components;
}

/* Fewer bytes than coding down to `bit_plane` will take, from the code-blocks' scales alone. */
LANE_CODE uint64_t truncation_underestimate(const Paco *paco, uint32_t bit_plane)
{
    uint64_t steps = 0;
    FOR_EACH (group, paco->geometry.group_count) {
        PacoSpan span = paco_span(&paco->geometry, group);
        for (uint32_t i = 0; i < span.blocks; i++) {
            PacoArea area = paco_area(&paco->geometry, &span, i);
            uint32_t scale = paco->blocks[span.first_block + i].scale;
            steps += (uint64_t)area.width * area.height *
                     (scale - HSC_MIN(scale, PACO_SCALE_STEPS * bit_plane));
        }
    }
    return warp_count(steps) / PACO_SCALE_STEPS / 8;
}

/* Spares the passes that would surely be cut off. */
LANE_CODE void truncation_estimate_rate(Paco *paco)
{
    const HscTarget *target = &paco->request.target;
    uint32_t bit_plane = 0;
    bool is_hopeless = paco->is_trial && truncation_underestimate(paco, 0) > target->bytes;
    while (!paco->is_reversible && bit_plane + 1 < PACO_MAX_BIT_PLANES) {
        float step = (float)(2U << bit_plane) / (1 << PACO_FRACTION_BITS);
        if (step * step > paco->error_target &&
            (target->bytes == 0 || truncation_underestimate(paco, bit_plane + 1) < target->bytes))
            break;
        bit_plane++;
    }
    warp_meet();
    if (IS_FIRST_LANE) {
        paco->is_hopeless = is_hopeless;
        paco->last_plane = bit_plane;
    }
}

typedef struct {
    uint64_t bytes;
    uint64_t error;
} Outcome;

/* Cuts each group at its best point for a slope. */
LANE_CODE Outcome truncation_cut(const Paco *paco, uint32_t slope_bits)
{
    float slope = 0;
    memcpy(&slope, &slope_bits, sizeof slope);
    Outcome outcome = {0, 0};
    FOR_EACH (index, paco->geometry.group_count) {
        PacoSpan span = paco_span(&paco->geometry, index);
        const PacoPoint *points = group_points(paco, &span);
        PacoGroup *group = &paco->groups[index];
        uint32_t best = 0;
        double minimum = HUGE_VAL;
        for (uint32_t i = 0; i <= group->coded_passes; i++) {
            double cost = points[i].error + (double)slope * points[i].bytes;
            best = cost < minimum ? i : best;
            minimum = HSC_MIN(cost, minimum);
        }
        group->passes = best;
        group->words = points[best].words;
        outcome.bytes += points[best].bytes;
        outcome.error += (uint64_t)HSC_MIN(points[best].error, 1e18F);
    }
    outcome.bytes = warp_count(outcome.bytes);
    outcome.error = warp_count(outcome.error);
    return outcome;
}

/* Cuts at the gentlest slope that gives at most `bytes`, or the steepest with at most `error`. */
LANE_CODE Outcome truncation_search(const Paco *paco, bool is_for_size, uint64_t limit)
{
    uint32_t gentle = SLOPE_MIN;
    uint32_t steep = SLOPE_MAX;
    while (steep - gentle > SLOPE_PRECISION) {
        uint32_t middle = gentle + (steep - gentle) / 2;
        Outcome outcome = truncation_cut(paco, middle);
        if (is_for_size ? outcome.bytes <= limit : outcome.error > limit)
            steep = middle;
        else
            gentle = middle;
    }
    return truncation_cut(paco, is_for_size ? steep : gentle);
}

/* Spends the bytes that no slope could, on the best extensions that fit. */
LANE_CODE void truncation_fill(const Paco *paco, uint64_t spare)
{
    for (int round = 0; round < 16; round++) {
        PacoGroup *best = NULL;
        const PacoPoint *from = NULL;
        uint32_t extension = 0;
        float best_worth = 0;
        FOR_EACH (index, paco->geometry.group_count) {
            PacoSpan span = paco_span(&paco->geometry, index);
            PacoGroup *group = &paco->groups[index];
            const PacoPoint *now = group_points(paco, &span) + group->passes;
            for (uint32_t i = 1;
                 group->passes + i <= group->coded_passes && now[i].bytes - now->bytes <= spare;
                 i++) {
                /* By the root of the cost, or small steps would use up the rounds. */
                float worth =
                    (now->error - now[i].error) / sqrtf((float)(now[i].bytes - now->bytes + 1));
                if (worth > best_worth) {
                    best_worth = worth;
                    best = group;
                    from = now;
                    extension = i;
                }
            }
        }
        /* Of the threads' own, the one that is worth most, and of equals the first. */
        uint32_t worth_bits = 0;
        memcpy(&worth_bits, &best_worth, sizeof worth_bits);
        uint64_t rank =
            best ? (uint64_t)worth_bits << 32 | (UINT32_MAX - (best - paco->groups)) : 0;
        uint64_t top = warp_max(rank);
        if (top == 0)
            return;
        uint64_t cost = 0;
        if (best && rank == top) {
            best->passes += extension;
            best->words = from[extension].words;
            cost = from[extension].bytes - from->bytes;
        }
        spare -= warp_count(cost);
    }
}

LANE_CODE void truncation_choose(Paco *paco)
{
    const float rounding = 1.0F / 12; /* to whole samples */
    uint64_t bytes = paco->request.target.bytes;
    uint64_t tables = 1 + 2 * (paco->geometry.components + spectral_number_count(paco));
    uint64_t room = bytes - HSC_MIN(bytes, tables);
    bool is_cut_to_size = paco->error_target == 0;
    if (!is_cut_to_size) {
        double error = HSC_MAX(paco->error_target - rounding, 0) *
                       (double)truncation_samples(paco) * (1 << 2 * PACO_FRACTION_BITS);
        is_cut_to_size = truncation_search(paco, false, (uint64_t)error).bytes > room && bytes > 0;
    }
    uint64_t used = is_cut_to_size ? truncation_search(paco, true, room).bytes : 0;
    warp_meet();
    if (IS_FIRST_LANE)
        paco->is_cut_to_size = is_cut_to_size;
    if (is_cut_to_size && used < room)
        truncation_fill(paco, room - used);
}
