/* hsc view */
#include <gst/video/video.h>
#include <png.h>

#include "arguments.h"
#include "files/names.h"
#include "files/origin.h"
#include "files/scene_file.h"
#include "pipeline.h"
#include "report.h"
#include "streams.h"
#include "tree.h"
#include "verbs.h"

/* Keeps the first picture after so many scenes. */
typedef struct {
    GstElement *bin;
    gint scenes_to_pass;
    GstSample *picture;
} Catch;

static GstPadProbeReturn catch_picture(GstPad *pad, GstPadProbeInfo *probe, gpointer context)
{
    Catch *self = context;
    if (!self->picture && self->scenes_to_pass-- == 0) {
        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
        self->picture = gst_sample_new(GST_PAD_PROBE_INFO_BUFFER(probe), caps, NULL, NULL);
        gst_element_post_message(self->bin, gst_message_new_eos(GST_OBJECT(self->bin)));
    }
    return GST_PAD_PROBE_OK;
}

static gboolean add_stream(Pipeline *pipeline, StoredStream *stream)
{
    if (!stored_stream_open(stream, pipeline->path))
        return FALSE;
    HscError error;
    gsize number = MAX(arguments.scene, 0);
    const HscSceneInfo *info = hsc_reader_scene(stream->reader, number, &error);
    while (info && info->end_line == 0 && arguments.scene < 0 &&
           number + 1 < hsc_reader_scene_count(stream->reader))
        info = hsc_reader_scene(stream->reader, ++number, &error);
    if (!info || info->end_line == 0) {
        report_error(pipeline->path, "%s", info ? "there is no image to show" : error.message);
        return FALSE;
    }
    if (hsc_reader_fault(stream->reader)->status == HSC_ERROR_CUT)
        report_warning(pipeline->path, "%s", hsc_reader_fault(stream->reader)->message);
    /* A recording's scene does not state its length, and would be shown in pieces. */
    if (arguments.lines.end == 0 && arguments.lines.first < info->end_line)
        arguments.lines =
            (Range){MAX(arguments.lines.first, info->scene.first_line), info->end_line};
    GstElement *decoder = pipeline_add_decoder(pipeline, stream->path, (gint)number, 0);
    gst_util_set_object_arg(G_OBJECT(decoder), "on-error", "conceal");
    return TRUE;
}

static GstSample *draw(const char *path)
{
    g_auto(Pipeline) pipeline = {.path = path};
    g_auto(StoredStream) stream = {0};
    Catch catch = {0};
    if (is_standard_stream(path) || gst_hsc_has_extension(path, ".hsc") ||
        starts_with(path, "\x89HSC")) {
        if (!add_stream(&pipeline, &stream))
            return NULL;
    } else {
        pipeline_add(&pipeline, "hscfilesrc", "location", path, NULL);
        catch.scenes_to_pass = MAX(arguments.scene, 0);
    }
    /* It tells of what a crop drops from the file, which no picture has. */
    pipeline.muted = pipeline_add_crop(&pipeline, NULL);
    GstElement *view = pipeline_add(&pipeline, "hscview", "bands", arguments.bands, NULL);
    gst_util_set_object_arg(G_OBJECT(view), "mode", "picture");
    g_autoptr(GstPad) pad = gst_element_get_static_pad(
        pipeline_add(&pipeline, "fakesink", "sync", FALSE, NULL), "sink");
    catch.bin = pipeline.bin;
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, catch_picture, &catch, NULL);
    if (pipeline_run(&pipeline) && !catch.picture)
        report_error(path,
                     arguments.scene < 0 ? "there is no image to show" : "there is no such scene");
    return catch.picture;
}

static gboolean write_png(GstSample *picture, const char *path, const char *shown_path)
{
    GstVideoInfo video;
    GstMapInfo map;
    GstBuffer *buffer = gst_sample_get_buffer(picture);
    if (!gst_video_info_from_caps(&video, gst_sample_get_caps(picture)) ||
        !gst_buffer_map(buffer, &map, GST_MAP_READ))
        g_error("hscview's picture cannot be read");
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = video.width,
                       .height = video.height,
                       .format = PNG_FORMAT_RGB};
    gboolean is_written =
        png_image_write_to_file(&image, path, FALSE, map.data, video.stride[0], NULL);
    if (!is_written)
        report_error(shown_path, "cannot write it: %s", image.message);
    gst_buffer_unmap(buffer, &map);
    return is_written;
}

void run_view(void)
{
    const char *path = arguments.paths[0];
    const char *output = arguments.output;
    if (arguments.paths[1])
        usage_error("view takes one file");
    if (output && !output_folder() && !is_standard_stream(output) &&
        !gst_hsc_has_extension(output, ".png"))
        usage_error("the picture is a PNG, so its name must end in .png");
    check_standard_output();
    g_autofree char *usual = g_strconcat(is_standard_stream(path) ? "stdin" : path, ".png", NULL);
    g_autofree char *name = g_path_get_basename(output && !output_folder() ? output : usual);
    g_autofree char *folder =
        output_folder() ? g_strdup(output) : g_path_get_dirname(output ? output : usual);
    g_autofree char *target = path_in(folder, name);
    gboolean is_piped = is_standard_stream(output);
    g_autoptr(GstSample) picture = is_piped || check_name_is_free(target) ? draw(path) : NULL;
    if (!picture)
        return;
    g_autoptr(Staging) staging = is_piped ? staging_new_temporary() : staging_new(folder, name);
    g_autofree char *staged = staging ? g_strconcat(staging->files, name, NULL) : NULL;
    if (!staging || !write_png(picture, staged, target))
        return;
    if (is_piped)
        copy_file(staged, "-");
    else if (staging_sync(staged, FALSE) && staging_publish(staging, FALSE) == JOB_DONE && !output)
        report_line("Wrote \"%s\"", target);
}
