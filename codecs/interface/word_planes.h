/* Samples of any format as planes of 16-bit words, the only thing that codecs know.
 *
 * Plane 0 holds the least significant word. A sample of 8 or 16 bits has just that one. */
#pragma once

#include "interface/codec.h"

#define HSC_MAX_WORD_PLANES 4

static inline unsigned hsc_plane_count(HscFormat format)
{
    return (hsc_format_info(format)->bytes + 1) / 2;
}

/* `layout` is that of one tile. */
HscShape hsc_plane_shape(const HscLayout *layout);

bool hsc_plane_is_constant(const HscShape *shape, const HscWordPlane *plane);

/* Wide signed integers are offset, so that values around zero leave the upper words constant.
 * A float's top word is put in the order of its values. Its other words are noise to a predictor
 * whatever is done to them, and left alone they keep any trailing zeros. */
HSC_FORMULA uint64_t hsc_remap(uint64_t value, HscNumberKind kind, unsigned bytes, bool forward)
{
    if (bytes <= 2 || kind == HSC_UNSIGNED)
        return value;
    if (kind == HSC_SIGNED)
        return (forward ? value + 0x8000 : value - 0x8000) & (UINT64_MAX >> (64 - 8 * bytes));
    unsigned top = 8 * bytes - 16;
    bool negative = (value >> (top + 15) & 1) == forward;
    return value ^ (uint64_t)(negative ? 0xffff : 0x8000) << top;
}

/* The words that a sample's bits split into, as one number. */
uint64_t hsc_sample_to_words(HscFormat format, uint64_t bits);

typedef struct {
    HscWordPlane planes[HSC_MAX_WORD_PLANES];
    bool in_place; /* plane 0 is the caller's own memory */
    HscScratch memory;
    HscIsa isa; /* for the copies */
} HscWordPlanes;

/* Points the planes at `view` itself if it already has their layout, else at scratch memory. */
bool hsc_planes_prepare(HscWordPlanes *planes, const HscLayout *layout, HscView view,
                        uint32_t lines);
void hsc_planes_split(const HscWordPlanes *planes, const HscLayout *layout, HscView from);
/* Spoils the planes. */
void hsc_planes_join(const HscWordPlanes *planes, const HscLayout *layout, HscView to);
