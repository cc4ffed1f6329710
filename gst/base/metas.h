/* Metas: how they follow their lines from buffer to buffer, and our own for side data. */
#pragma once

#include "base/caps.h"

/* A custom meta. Its fields are an application's records for one line of the buffer: the first,
 * unless the field "line" says how many come before it. */
#define GST_HSC_SIDE_DATA_META "GstHscSideDataMeta"
#define GST_HSC_SIDE_DATA_LINE "line"

void gst_hsc_register_side_data(void);
/* Adds an empty meta, and returns its fields. */
GstStructure *gst_hsc_add_side_data(GstBuffer *buffer, guint line);
/* NULL for any other meta. */
const GstStructure *gst_hsc_side_data_of(GstMeta *meta, guint *line);
/* NULL for any other meta. */
const GstReferenceTimestampMeta *gst_hsc_time_of(const GstMeta *meta);

/* The signal need-side-data is for languages whose bindings cannot write a meta. */
guint gst_hsc_side_data_signal_new(gpointer klass);
/* Takes the buffer over, and returns it with what the signal's handler gives. */
GstBuffer *gst_hsc_ask_for_side_data(gpointer element, guint signal, GstBuffer *buffer);

/* Copies the metas that have no tags, and so do not depend on the samples or their memory. Of
 * several times by one clock, `to` keeps the first. */
void gst_hsc_copy_metas(GstBuffer *to, GstBuffer *from);
/* The same for a part of `from`'s lines, which has `place` lines before it in `to`. */
void gst_hsc_copy_metas_of_part(GstBuffer *to, guint place, GstBuffer *from, const HscLines *whole,
                                const HscLines *part);
/* An empty buffer with those metas, or NULL if there are none. */
GstBuffer *gst_hsc_hold_metas(GstBuffer *buffer);
