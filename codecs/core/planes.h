/* Samples of any format as planes of 16-bit words, the only thing that codecs know.
 *
 * Plane 0 holds the least significant word. A sample of 8 or 16 bits has just that one. */
#pragma once

#include "core/codec.h"

#define HSC_MAX_PLANES 4

static inline unsigned hsc_plane_count(HscFormat format)
{
    return (hsc_format_info(format)->bytes + 1) / 2;
}

/* `layout` is that of one tile. */
HscShape hsc_plane_shape(const HscLayout *layout);

/* The words that a sample's bits split into, as one number. */
uint64_t hsc_sample_to_words(HscFormat format, uint64_t bits);
uint64_t hsc_words_to_sample(HscFormat format, uint64_t words);

typedef struct {
    HscPlane planes[HSC_MAX_PLANES];
    bool in_place; /* plane 0 is the caller's own memory */
    HscScratch memory;
} HscPlanes;

/* Points the planes at `view` itself if it already has their layout, else at scratch memory. */
bool hsc_planes_prepare(HscPlanes *planes, const HscLayout *layout, HscView view, uint32_t lines);
void hsc_planes_split(const HscPlanes *planes, const HscLayout *layout, HscView from);
/* Spoils the planes. */
void hsc_planes_join(const HscPlanes *planes, const HscLayout *layout, HscView to);
