#include "files/reorder.h"

#include "files/fits.h"

/* Each band of the copy starts and ends inside a block. */
static guint64 partial_blocks(const GstHscDataFile *file, const HscLayout *layout)
{
    return (2 * (guint64)layout->bands + 4) * gst_hsc_data_file_room(file).block_bytes;
}

guint64 gst_hsc_reorder_slack(const GstHscDataFile *file, const HscLayout *layout)
{
    HscLayout by_line = *layout;
    by_line.interleave = HSC_BIL;
    return partial_blocks(file, layout) +
           gst_hsc_cube_buffer_lines(&by_line, G_MAXUINT) * hsc_line_bytes(layout);
}

gboolean gst_hsc_reorder(GstHscReordering *job, const GstHscDataFile *source,
                         const GstHscDataFile *copy, GError **error)
{
    const HscLayout *layout = &job->to.layout;
    gsize line_bytes = hsc_line_bytes(layout);
    guint64 room = gst_hsc_data_file_room(copy).free_bytes;
    room -= MIN(room, partial_blocks(copy, layout));
    gboolean cuts_back =
        job->from.layout.interleave == HSC_BIL && room / line_bytes < job->to.lines;
    guint buffer_lines = gst_hsc_cube_buffer_lines(layout, job->to.lines);
    if (cuts_back && (buffer_lines = MIN(buffer_lines, room / line_bytes)) == 0)
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_NO_SPACE_LEFT,
                                  "There is no room to put \"%s\" in the order of bands.",
                                  copy->name);
    g_autofree guint8 *in = g_malloc(buffer_lines * line_bytes);
    g_autofree guint8 *out = g_malloc(buffer_lines * line_bytes);
    for (guint64 end = job->to.lines; end > 0;) {
        guint count = MIN(buffer_lines, end);
        end -= count;
        if (!gst_hsc_cube_read(source, &job->from, end, count, in, error))
            return FALSE;
        hsc_view_copy(layout, hsc_view(layout, out, count, 0),
                      hsc_view(&job->from.layout, in, count, 0), count);
        if (job->makes_fits_samples)
            gst_hsc_fits_store_samples(job->scene, out, count * line_bytes);
        if (!gst_hsc_cube_write(copy, &job->to, end, count, out, error))
            return FALSE;
        if (!cuts_back)
            continue;
        /* At every moment, each line is on the disk in one of the two files. */
        if (!gst_hsc_data_file_sync(copy, error) ||
            !gst_hsc_data_file_resize(source, job->from.offset + end * line_bytes, error))
            return FALSE;
        job->from.lines = end;
    }
    return TRUE;
}
