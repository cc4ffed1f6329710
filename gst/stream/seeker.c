#include "stream/seeker.h"

void gst_hsc_seeker_reset(GstHscSeeker *seeker)
{
    g_mutex_lock(&seeker->lock);
    g_clear_pointer(&seeker->reader, hsc_reader_free);
    g_mutex_unlock(&seeker->lock);
}

static bool pull(void *pad, uint64_t offset, void *data, size_t size)
{
    g_autoptr(GstBuffer) buffer = NULL;
    return gst_pad_pull_range(pad, offset, size, &buffer) == GST_FLOW_OK &&
           gst_buffer_extract(buffer, 0, data, size) == size;
}

/* Follows a file that is still being written. */
static HscReader *current_reader(GstHscSeeker *seeker, GstPad *pad)
{
    gint64 size = 0;
    if (!gst_pad_peer_query_duration(pad, GST_FORMAT_BYTES, &size) || size < 0)
        return NULL;
    if (seeker->reader && hsc_reader_grow(seeker->reader, size, NULL) != HSC_OK)
        g_clear_pointer(&seeker->reader, hsc_reader_free);
    if (!seeker->reader)
        seeker->reader = hsc_reader_new(pull, pad, size, NULL, NULL);
    return seeker->reader;
}

/* 0 for one that cannot be decoded. */
static guint64 end_of_scene(HscReader *reader, gsize scene)
{
    const HscSceneInfo *info = hsc_reader_scene(reader, scene, NULL);
    return info ? info->end_line : 0;
}

static gboolean find_position(HscReader *reader, guint64 position, HscPlace *place)
{
    gsize scene = G_MAXSIZE;
    guint64 line = 0;
    for (gsize next = 0; next < hsc_reader_scene_count(reader); next++) {
        guint64 end = end_of_scene(reader, next);
        if (end > 0) {
            scene = next;
            line = position;
        }
        if (position < end)
            break;
        position -= end;
    }
    return hsc_reader_find_line(reader, scene, line, place, NULL) == HSC_OK;
}

gboolean gst_hsc_seeker_locate(GstHscSeeker *seeker, GstPad *pad, GstFormat format, guint64 target,
                               GstHscLocation *location)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&seeker->lock);
    HscReader *reader = current_reader(seeker, pad);
    HscPlace place;
    if (!reader ||
        !(format == GST_FORMAT_TIME ? hsc_reader_find_time(reader, target, &place, NULL) == HSC_OK
                                    : find_position(reader, target, &place)))
        return FALSE;
    guint64 base = 0;
    for (gsize scene = 0; scene < place.scene; scene++)
        base += end_of_scene(reader, scene);
    *location =
        (GstHscLocation){place.entry_offset, base, base + place.line, place.time, place.time_base};
    return TRUE;
}

void gst_hsc_seeker_find_skips(GstHscSeeker *seeker, GstPad *pad, guint64 scene, HscLineRange lines,
                               GstHscSkip skips[2])
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&seeker->lock);
    HscReader *reader = current_reader(seeker, pad);
    const guint64 targets[] = {0, lines.first_line, lines.first_line + MAX(lines.count, 1) - 1,
                               G_MAXUINT64};
    HscPlace places[G_N_ELEMENTS(targets)];
    for (gsize i = 0; i < G_N_ELEMENTS(targets); i++) {
        if (!reader || hsc_reader_find_line(reader, scene, targets[i], &places[i], NULL) != HSC_OK)
            return;
    }
    skips[0] = (GstHscSkip){places[0].key_offset,
                            lines.count > 0 ? places[1].key_offset : places[3].end_offset};
    skips[1] = (GstHscSkip){places[2].end_offset, places[3].end_offset};
}
