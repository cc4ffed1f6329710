#include "cube/packing.h"

GParamSpec *gst_hsc_packing_spec(void)
{
    static const char *const names[] = {"none", "mono12p", "mono12packed", "mono10p",
                                        "mono10packed"};
    return g_param_spec_enum(
        "packing", "Packing",
        "How the camera packs 10-bit or 12-bit pixels, which its caps do not say",
        gst_hsc_enum_type("GstHscPacking", names, G_N_ELEMENTS(names)), GST_HSC_PACKING_NONE,
        GST_HSC_PARAM_READY);
}

guint gst_hsc_packing_depth(GstHscPacking packing)
{
    return packing == GST_HSC_PACKING_NONE ? 0 : packing >= GST_HSC_PACKING_MONO10P ? 10 : 12;
}

guint gst_hsc_packing_bits(GstHscPacking packing)
{
    return packing == GST_HSC_PACKING_MONO10_PACKED ? 12 : gst_hsc_packing_depth(packing);
}

/* GenICam: one run of bits, the least significant first. A pixel always lies in two bytes. */
static inline void unpack_run(guint depth, const guint8 *from, guint16 *to, gsize count)
{
    for (gsize i = 0, bit = 0; i < count; i++, bit += depth)
        to[i] = (from[bit / 8] | from[bit / 8 + 1] << 8) >> bit % 8 & ((1 << depth) - 1);
}

/* GigE Vision: two pixels have a byte each for their high bits, and share the one between. */
static inline void unpack_pairs(guint depth, const guint8 *from, guint16 *to, gsize count)
{
    guint low_bits = depth - 8;
    guint low_mask = (1 << low_bits) - 1;
    for (gsize i = 0; i < count; i += 2, from += 3) {
        to[i] = from[0] << low_bits | (from[1] & low_mask);
        if (i + 1 < count)
            to[i + 1] = from[2] << low_bits | (from[1] >> 4 & low_mask);
    }
}

void gst_hsc_unpack(GstHscPacking packing, const guint8 *from, guint16 *to, gsize count)
{
    if (packing == GST_HSC_PACKING_MONO12P || packing == GST_HSC_PACKING_MONO10P)
        unpack_run(gst_hsc_packing_depth(packing), from, to, count);
    else if (packing != GST_HSC_PACKING_NONE)
        unpack_pairs(gst_hsc_packing_depth(packing), from, to, count);
}
