/* The packed pixel formats of GenICam and GigE Vision. */
#pragma once

#include "base/caps.h"

typedef enum {
    GST_HSC_PACKING_NONE,
    GST_HSC_PACKING_MONO12P,
    GST_HSC_PACKING_MONO12_PACKED,
    GST_HSC_PACKING_MONO10P,
    GST_HSC_PACKING_MONO10_PACKED,
} GstHscPacking;

GParamSpec *gst_hsc_packing_spec(void);
/* A pixel's significant bits, and the bits that it takes. Both are 0 without a packing. */
guint gst_hsc_packing_depth(GstHscPacking packing);
guint gst_hsc_packing_bits(GstHscPacking packing);
void gst_hsc_unpack(GstHscPacking packing, const guint8 *from, guint16 *to, gsize count);
