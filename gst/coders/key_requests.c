#include "coders/key_requests.h"

#include <gst/video/video.h>

void gst_hsc_key_requests_clear(GstHscKeyRequests *requests, gpointer element)
{
    GST_OBJECT_LOCK(element);
    g_clear_slist(&requests->waiting, (GDestroyNotify)gst_mini_object_unref);
    GST_OBJECT_UNLOCK(element);
}

gboolean gst_hsc_key_requests_take(GstHscKeyRequests *requests, gpointer element, GstEvent *event)
{
    if (!gst_video_event_is_force_key_unit(event))
        return FALSE;
    GST_OBJECT_LOCK(element);
    requests->waiting = g_slist_prepend(requests->waiting, event);
    GST_OBJECT_UNLOCK(element);
    return TRUE;
}

/* multifilesink ignores an event with the count of the last one, so each gets a higher count. */
GstEvent *gst_hsc_key_requests_due(GstHscKeyRequests *requests, gpointer element,
                                   const GstSegment *segment, GstClockTime time, gboolean is_forced)
{
    GstClockTime now = gst_segment_to_running_time(segment, GST_FORMAT_TIME, time);
    gboolean is_due = is_forced;
    GST_OBJECT_LOCK(element);
    guint count = requests->count + 1;
    for (GSList *next = requests->waiting; next;) {
        GstEvent *event = next->data;
        next = next->next;
        GstClockTime wanted = GST_CLOCK_TIME_NONE;
        guint wanted_count = 0;
        gst_structure_get_clock_time(gst_event_get_structure(event), "running-time", &wanted);
        gst_structure_get_uint(gst_event_get_structure(event), "count", &wanted_count);
        if (GST_CLOCK_TIME_IS_VALID(wanted) && now < wanted)
            continue;
        is_due = TRUE;
        count = MAX(count, wanted_count);
        requests->waiting = g_slist_remove(requests->waiting, event);
        gst_event_unref(event);
    }
    requests->count = is_due ? count : requests->count;
    GST_OBJECT_UNLOCK(element);
    return is_due ? gst_video_event_new_downstream_force_key_unit(
                        time, gst_segment_to_stream_time(segment, GST_FORMAT_TIME, time), now, TRUE,
                        count)
                  : NULL;
}
