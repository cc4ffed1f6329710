#include "encoder/rate_control.h"

/* The model: bits a sample = log2(1 + scale / (2 max_error + 1)). It need only be right near
 * the last bound, as every packet corrects its scale. Numbers are in 256ths. */
#define ONE 256
#define SECOND UINT64_C(1000000000)

/* Any one second may exceed the rate by the credit, plus what the model got wrong. */
#define CREDIT (SECOND * 3 / 100)
#define MAX_DEBT (SECOND / 4)
/* Debt and credit are evened out over this time, and over at least this many packets. */
#define HORIZON (SECOND / 20)
#define HORIZON_PACKETS 3

/* Straight between the powers of two. */
static uint64_t rough_log2(uint64_t value)
{
    unsigned whole = 63 - __builtin_clzll(value / ONE);
    return (uint64_t)whole * ONE + (value >> whole) - ONE;
}

static uint64_t rough_exp2(uint64_t exponent)
{
    return (ONE + exponent % ONE) << HSC_MIN(exponent / ONE, 52);
}

static int64_t bits_in(const HscRateDemand *demand, uint64_t duration)
{
    return (int64_t)hsc_scale(HSC_MIN(duration, 1000 * SECOND), demand->bitrate, SECOND);
}

static int64_t predict_bits(const HscRateControl *control, const HscRateDemand *demand,
                            uint32_t max_error)
{
    uint64_t bits = rough_log2(ONE + control->scale / (2 * max_error + 1));
    return (int64_t)hsc_scale(demand->samples * bits / ONE, control->overhead, 1024);
}

void hsc_rate_expect_indexes(HscRateControl *control)
{
    const uint32_t usual_scale = 256;
    if (!control->has_estimate)
        *control = (HscRateControl){.has_estimate = true, .after_key = true, .overhead = 1024};
    control->scale = (uint64_t)usual_scale * ONE;
    control->clear_scale = (uint64_t)HSC_MAX_ERROR * ONE;
    control->max_error = usual_scale;
    control->has_seen_more = false;
}

bool hsc_rate_allows(const HscRateDemand *demand, uint64_t bytes)
{
    return 8 * (int64_t)bytes <= bits_in(demand, demand->duration);
}

bool hsc_rate_fits_exactly(const HscRateControl *control, const HscRateDemand *demand)
{
    return predict_bits(control, demand, 0) <= bits_in(demand, demand->duration);
}

uint32_t hsc_rate_choose(const HscRateControl *control, const HscRateDemand *demand, uint32_t limit,
                         bool *is_over)
{
    *is_over = false;
    int64_t budget = bits_in(demand, demand->duration);
    /* While nothing was lost yet, all the credit may go to keeping it so. */
    if (!control->has_estimate ||
        (control->max_error == 0 && predict_bits(control, demand, 0) <= budget - control->debt))
        return 0;

    uint64_t packets = HSC_MAX(HORIZON / HSC_MAX(demand->duration, 1), HORIZON_PACKETS);
    int64_t allowed = budget - control->debt / (int64_t)packets;
    /* Beyond this nearly every residual is zero, and a larger bound would only ruin the data. */
    uint32_t high = HSC_MIN(limit, 2 * control->clear_scale / ONE + 1);
    uint32_t nearby = 3 * control->max_error + 15; /* the model is good only there */
    *is_over = high <= nearby && predict_bits(control, demand, high) > allowed &&
               control->debt >= bits_in(demand, MAX_DEBT);
    high = HSC_MIN(high, nearby);
    uint32_t low = 0;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (predict_bits(control, demand, middle) <= allowed)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

void hsc_rate_record(HscRateControl *control, const HscRateDemand *demand, uint32_t max_error,
                     uint64_t coded, uint64_t sent)
{
    uint64_t bits = (uint64_t)8 * ONE * coded / demand->samples;
    uint64_t scale = (rough_exp2(bits) - ONE) * (2 * max_error + 1);
    uint64_t overhead = 1024 * sent / HSC_MAX(coded, 1);
    int64_t credit = bits_in(demand, CREDIT);
    if (!control->has_estimate)
        *control = (HscRateControl){.has_estimate = true,
                                    .after_key = true,
                                    .scale = scale,
                                    .clear_scale = scale,
                                    .overhead = HSC_MIN(overhead, 2048),
                                    .debt = -credit};
    /* A key unit's first line costs more than the next will, and says little about them. */
    if (!demand->is_key || control->after_key) {
        control->scale = control->has_seen_more ? (control->scale + scale) / 2 : scale;
        control->has_seen_more |= !demand->is_key;
        bool is_at_limit = 2 * control->clear_scale / ONE <= max_error;
        bool is_in_reach = bits_in(demand, demand->duration) >
                           (int64_t)(8 * (sent - coded) + demand->samples / 16);
        if (bits >= ONE / 4)
            control->clear_scale = control->scale;
        else if (is_at_limit && bits < ONE / 16)
            control->clear_scale -= control->clear_scale / 4;
        else if (is_at_limit && is_in_reach) /* residuals are left after all */
            control->clear_scale += control->clear_scale / 8;
    }
    control->after_key = demand->is_key;
    control->overhead = (control->overhead + HSC_MIN(overhead, 2 * control->overhead)) / 2;
    control->debt =
        hsc_clip(control->debt + 8 * (int64_t)sent - bits_in(demand, demand->duration),
                 -HSC_MAX(credit, bits_in(demand, demand->duration) / 2),
                 bits_in(demand, HSC_MAX(MAX_DEBT, HORIZON_PACKETS * demand->duration)));
    control->max_error = max_error;
}
