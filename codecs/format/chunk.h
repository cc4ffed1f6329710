/* The rules of a tile's chunk of a packet, for the CPU and for kernels. */
#pragma once

#include "interface/codec.h"

typedef enum {
    HSC_PLANE_CONSTANT, /* one word; the codec's state stays */
    HSC_PLANE_STORED,   /* the words themselves; a codec without side blocks starts anew */
    HSC_PLANE_EXACT,
    HSC_PLANE_BOUNDED, /* within the packet's max_error, followed by the loss guard's block */
} HscPlaneForm;

/* A plane starts with 32 bits: its form in the top two, then the size of its bytes. */
#define HSC_FORM_SHIFT 30

HSC_FORMULA uint32_t hsc_plane_head(HscPlaneForm form, uint32_t size)
{
    return (uint32_t)form << HSC_FORM_SHIFT | size;
}

/* Sets `bytes` to the plane's, which have failed if they are not all there. */
static inline HscPlaneForm hsc_read_plane(HscCursor *chunk, HscCursor *bytes)
{
    uint32_t head = (uint32_t)hsc_get_fixed(chunk, 4);
    bytes->size = head & ((1U << HSC_FORM_SHIFT) - 1);
    bytes->data = hsc_get_bytes(chunk, bytes->size);
    bytes->failed = !bytes->data;
    return (HscPlaneForm)(head >> HSC_FORM_SHIFT);
}

HSC_FORMULA size_t hsc_stored_size(const HscShape *shape, uint32_t lines, unsigned sample_bytes)
{
    return (size_t)shape->width * shape->bands * lines * HSC_MIN(sample_bytes, 2);
}

/* In few samples a codec's start-up cost can outweigh its gain, and storing them would make it
 * start anew for ever. */
HSC_FORMULA bool hsc_may_be_stored(const HscShape *shape, uint32_t lines)
{
    uint64_t pixels = (uint64_t)shape->width * lines;
    return pixels >= 64 && pixels * shape->bands >= 4096;
}

/* The low words of floats are noise packet after packet, and not worth a try each time. */
#define HSC_PACKETS_BETWEEN_TRIES 7

#define HSC_CHECKSUM_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)

/* XXH3 is several times faster than XXH64. For up to 16 bytes it has four more methods, which
 * kernels are spared. */
HSC_FORMULA bool hsc_rows_take_xxh3(unsigned version, uint32_t width)
{
    return version >= 2 && width > 8;
}
