/* Chooses each packet's error bound so that a stream holds a bit rate: none while that fits, and
 * else the least that does. All of it is integer arithmetic, because it decides bytes. */
#pragma once

#include "base/common.h"

typedef struct {
    bool has_estimate;
    bool has_seen_more; /* than first packets of key units */
    bool after_key;
    /* The residuals' size, in 256ths of a count. A packet's bits follow from it and the bound. */
    uint64_t scale;
    uint64_t clear_scale; /* the last one that was measured well above the codec's least rate */
    uint64_t overhead;    /* bytes sent for 1024 bytes of coded samples */
    int64_t debt;         /* bits sent beyond the rate */
    uint32_t max_error;   /* of the last packet */
} HscRateControl;

typedef struct {
    uint64_t bitrate;
    uint64_t samples;
    uint64_t duration; /* nanoseconds */
    bool is_key;
} HscRateDemand;

/* Sets `is_over` if no bound up to `limit` can hold the rate. */
uint32_t hsc_rate_choose(const HscRateControl *control, const HscRateDemand *demand, uint32_t limit,
                         bool *is_over);
/* `sent` counts all bytes since the last call, and `coded` those of the packet's samples. */
void hsc_rate_record(HscRateControl *control, const HscRateDemand *demand, uint32_t max_error,
                     uint64_t coded, uint64_t sent);
/* Whether packets like those that it has seen hold the rate without loss, and without credit. */
bool hsc_rate_fits_exactly(const HscRateControl *control, const HscRateDemand *demand);
/* The next packets are floats rounded to indexes, of which the exact ones before say nothing. */
void hsc_rate_expect_indexes(HscRateControl *control);
/* Whether so many bytes are within the packet's own share of the rate. */
bool hsc_rate_allows(const HscRateDemand *demand, uint64_t bytes);
