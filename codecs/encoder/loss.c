#include "encoder/loss.h"

#include "encoder/targets.h"

/* The tighter of max-error and tolerance, or 0 if neither is set. */
static double tolerance_of(const HscEncoder *encoder)
{
    double whole = encoder->settings.max_error;
    double any = encoder->later.tolerance;
    return whole > 0 && any > 0 ? HSC_MIN(whole, any) : HSC_MAX(whole, any);
}

HscLoss hsc_loss_of_map(const HscEncoder *encoder, bool has_rate)
{
    if (!hsc_encoder_may_lose(encoder))
        return (HscLoss){0};
    double tolerance = tolerance_of(encoder);
    if (encoder->later.noise_tolerance > 0)
        return (HscLoss){tolerance, encoder->later.noise_tolerance, false, 0};
    /* A codec bounds integers better than rounding does, as it rounds what it could not predict. */
    if (hsc_format_info(encoder->scene.layout.format)->kind != HSC_FLOAT)
        return (HscLoss){.codec_loses = tolerance >= 1 || (tolerance == 0 && has_rate)};
    return (HscLoss){tolerance, 0, has_rate, hsc_relative_error(&encoder->settings)};
}

uint32_t hsc_loss_of_codec(const HscEncoder *encoder, const HscMapping *mapping)
{
    const HscMapHead *head = &mapping->head;
    double tolerance = tolerance_of(encoder);
    if (!mapping->loss.codec_loses)
        return 0;
    if (tolerance == 0)
        return HSC_UNBOUNDED_ERROR;
    if (!head->plan.is_rounded)
        return (uint32_t)HSC_MIN(tolerance, HSC_MAX_ERROR);
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    /* Volatile, so that the work stays between the changes of mode. */
    volatile double steps = (tolerance - head->bound) / head->step * (1 - 0x1p-40);
    hsc_floats_leave(&mode);
    return steps > 0 ? (uint32_t)HSC_MIN(steps, HSC_MAX_ERROR) : 0;
}
