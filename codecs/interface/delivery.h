/* The decoder's way to its user. */
#pragma once

#include "base/common.h"

typedef struct {
    HscDecoderCallbacks callbacks;
    bool conceal;
    bool skims;                /* lines come without data */
    const HscCodecInfo *codec; /* of the open scene */
    double tolerance;          /* of the last lines */
    HscError error;            /* once set, nothing more is delivered */
} HscDelivery;

static inline bool hsc_delivery_is_sound(const HscDelivery *delivery)
{
    return delivery->error.status == HSC_OK;
}

/* Records a callback's answer. */
void hsc_delivery_answer(HscDelivery *delivery, bool go_on);
/* Warns if damage is to be concealed, and else fails. */
void hsc_delivery_damage(HscDelivery *delivery, const HscError *damage, uint64_t first_line,
                         uint64_t count);
/* Gives `lines` memory for their count. Returns false after a failure. */
bool hsc_delivery_allocate(HscDelivery *delivery, const HscLayout *layout, HscLines *lines);
void hsc_delivery_release(const HscDelivery *delivery, const HscLines *lines);
/* Gives `part`, which is some of `buffer`'s lines, a copy of them in memory of its own. */
bool hsc_delivery_copy(HscDelivery *delivery, const HscLayout *layout, const HscLines *buffer,
                       HscLines *part);
