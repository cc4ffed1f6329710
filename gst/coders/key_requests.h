/* The key units that an encoder has been asked for, and that are not due yet. */
#pragma once

#include <gst/gst.h>

/* Starts as zeros. All calls take the element's object lock. */
typedef struct {
    GSList *waiting; /* GstForceKeyUnit events */
    guint count;     /* of the last one that was announced */
} GstHscKeyRequests;

void gst_hsc_key_requests_clear(GstHscKeyRequests *requests, gpointer element);
/* Takes the event over and returns TRUE if it is a GstForceKeyUnit of either direction. */
gboolean gst_hsc_key_requests_take(GstHscKeyRequests *requests, gpointer element, GstEvent *event);
/* If a key unit is due with the buffer at `time`, or `is_forced`: the event that announces it. */
GstEvent *gst_hsc_key_requests_due(GstHscKeyRequests *requests, gpointer element,
                                   const GstSegment *segment, GstClockTime time,
                                   gboolean is_forced);
