/* The caps of raw cubes and of .hsc streams. */
#pragma once

#include <gst/gst.h>

#include "base/element_class.h"
#include "hsc.h"

#define GST_HSC_CUBE_TYPE "spectral/x-cube"
#define GST_HSC_STREAM_TYPE "video/x-hsc"

GstCaps *gst_hsc_cube_caps_any(void);
GstCaps *gst_hsc_cube_caps(const HscLayout *layout);
gboolean gst_hsc_cube_caps_parse(const GstCaps *caps, HscLayout *layout, HscError *error);
/* `codec` may be NULL. */
GstCaps *gst_hsc_stream_caps(const HscCodecInfo *codec);

/* The same, and then the codec's bare stream if it has one. */
GstCaps *gst_hsc_coder_caps(const HscCodecInfo *codec);
/* Whether the pad's peer has a codec's bare stream, and no .hsc. */
gboolean gst_hsc_peer_is_bare(GstPad *pad, const HscCodecInfo *codec);

/* Each returns its enum's COUNT for an unknown name. */
HscFormat gst_hsc_format_by_name(const char *name);
HscInterleave gst_hsc_interleave_by_name(const char *name);
