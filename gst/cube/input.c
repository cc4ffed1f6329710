#include "cube/input.h"

#include <stdlib.h>
#include <string.h>

#include "files/origin.h"

void gst_hsc_cube_input_init(GstHscCubeInput *input, gpointer element,
                             const GstHscCubeHandlers *handlers)
{
    *input = (GstHscCubeInput){.element = element, .handlers = handlers};
}

void gst_hsc_cube_input_reset(GstHscCubeInput *input)
{
    hsc_scene_clear(&input->scene);
    gst_clear_event(&input->description);
    gst_hsc_cube_input_init(input, input->element, input->handlers);
}

static gboolean is_flowing(const GstHscCubeInput *input)
{
    return input->flow == GST_FLOW_OK;
}

void gst_hsc_warn_of_no_image(GstElement *element, const HscScene *scene)
{
    const char *name = scene->texts[HSC_TEXT_DATA_NAME];
    g_autofree char *shown = g_utf8_make_valid(name ? name : "", -1);
    GST_ELEMENT_WARNING(element, STREAM, FORMAT,
                        ("\"%s\" has no plain image to work on, but only tables, random groups or "
                         "compressed tiles (funpack unpacks those).",
                         shown),
                        (NULL));
}

/* The sensor is still the same, but this is no longer the file that the event told of. */
static void forget_origin(HscScene *scene, guint64 first_line)
{
    scene->first_line = first_line;
    scene->line_count = 0;
    scene->origin = (HscOrigin){0};
    for (HscText text = HSC_TEXT_MAP_INFO; text < HSC_TEXT_COUNT; text++)
        g_clear_pointer(&scene->texts[text], free);
}

/* The description is sticky, so a branch that opens late gets that of the whole run. */
static void start_late(HscScene *scene, guint64 first_line)
{
    guint64 missed = first_line - scene->first_line;
    if (scene->line_count > 0 && missed >= scene->line_count)
        return;
    scene->first_line = first_line;
    scene->line_count -= scene->line_count > 0 ? missed : 0;
    scene->origin = (HscOrigin){0};
}

/* `first_line` is that of the buffer which begins the scene, or 0. */
static gboolean ensure_scene(GstHscCubeInput *input, guint64 first_line)
{
    if (input->is_in_scene || !is_flowing(input))
        return is_flowing(input);
    if (input->layout.width == 0) {
        GST_ELEMENT_ERROR(input->element, CORE, NEGOTIATION,
                          ("Samples came without " GST_HSC_CUBE_TYPE " caps that describe them."),
                          (NULL));
        input->flow = GST_FLOW_NOT_NEGOTIATED;
        return FALSE;
    }
    hsc_scene_clear(&input->scene);
    input->scene.layout = input->layout;
    if (input->description)
        gst_hsc_scene_event_parse(input->description, &input->scene);
    if (!input->description_is_new)
        forget_origin(&input->scene, first_line);
    else if (first_line > input->scene.first_line)
        start_late(&input->scene, first_line);
    input->description_is_new = FALSE;
    input->next_line = input->scene.first_line;
    input->is_in_scene = TRUE;
    if (!input->handlers->source_bytes && gst_hsc_scene_has_no_image(&input->scene))
        gst_hsc_warn_of_no_image(input->element, &input->scene);
    if (input->handlers->begin_scene)
        input->flow = input->handlers->begin_scene(input->element, &input->scene);
    return is_flowing(input);
}

gboolean gst_hsc_cube_input_begin(GstHscCubeInput *input)
{
    return ensure_scene(input, 0);
}

static void end_scene(GstHscCubeInput *input, gboolean complete)
{
    const HscScene *scene = &input->scene;
    if (input->is_in_scene && is_flowing(input) && input->handlers->end_scene)
        input->flow = input->handlers->end_scene(
            input->element, complete && input->next_line - scene->first_line >= scene->line_count);
    input->is_in_scene = FALSE;
}

/* A file's scene always ends with an event, after its last source bytes. */
void gst_hsc_cube_input_end_scene(GstHscCubeInput *input)
{
    end_scene(input, input->scene.origin.container == HSC_CONTAINER_NONE);
}

/* No later line shows this gap. */
static void warn_of_missing_tail(const GstHscCubeInput *input, guint64 end_line)
{
    if (input->is_in_scene && end_line > input->next_line)
        GST_ELEMENT_WARNING(input->element, STREAM, FAILED,
                            ("The camera's last %" G_GUINT64_FORMAT
                             " lines were dropped on the way "
                             "here, as a full leaky queue does.",
                             end_line - input->next_line),
                            (NULL));
}

static void set_caps(GstHscCubeInput *input, GstEvent *event)
{
    GstCaps *caps = NULL;
    gst_event_parse_caps(event, &caps);
    HscLayout layout;
    HscError error;
    if (!gst_hsc_cube_caps_parse(caps, &layout, &error)) {
        GST_ELEMENT_ERROR(input->element, STREAM, FORMAT,
                          ("These cubes cannot be taken: %s.", error.message),
                          ("%" GST_PTR_FORMAT, caps));
        input->flow = GST_FLOW_NOT_NEGOTIATED;
    } else if (memcmp(&layout, &input->layout, sizeof layout) != 0) {
        gst_hsc_cube_input_end_scene(input);
        input->layout = layout;
    }
}

gboolean gst_hsc_cube_input_event(GstHscCubeInput *input, GstEvent *event)
{
    HscSourceBytes bytes;
    if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
        set_caps(input, event);
    } else if (gst_event_has_name(event, GST_HSC_SCENE_EVENT)) {
        if (event != input->description) {
            gst_hsc_cube_input_end_scene(input);
            gst_event_replace(&input->description, event);
            input->description_is_new = TRUE;
        }
    } else if (gst_event_has_name(event, GST_HSC_SOURCE_BYTES_EVENT)) {
        if (gst_hsc_source_bytes_event_parse(event, &bytes) && ensure_scene(input, 0) &&
            input->handlers->source_bytes)
            input->flow = input->handlers->source_bytes(input->element, &bytes);
    } else if (gst_event_has_name(event, GST_HSC_SCENE_END_EVENT)) {
        if (input->description_is_new)
            ensure_scene(input, 0); /* so that one which lost all its lines is not overlooked */
        warn_of_missing_tail(input, gst_hsc_scene_end_event_line(event));
        end_scene(input, gst_hsc_scene_end_event_is_complete(event));
    } else {
        if (GST_EVENT_TYPE(event) == GST_EVENT_EOS)
            gst_hsc_cube_input_end_scene(input);
        if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP) {
            input->is_in_scene = FALSE;
            input->flow = GST_FLOW_OK;
        }
        return FALSE;
    }
    return TRUE;
}

GstFlowReturn gst_hsc_cube_input_buffer(GstHscCubeInput *input, GstBuffer *buffer)
{
    gsize size = gst_buffer_get_size(buffer);
    gsize line_bytes = hsc_line_bytes(&input->layout);
    /* Other sources' offsets count bytes, or are not set. */
    guint64 number = GST_BUFFER_OFFSET(buffer);
    if (number > HSC_MAX_LINES || (GST_BUFFER_OFFSET_END(buffer) - number) * line_bytes != size)
        number = 0;
    if (size == 0 || !ensure_scene(input, number))
        return input->flow;
    if (size % line_bytes != 0 || size / line_bytes > input->layout.height) {
        GST_ELEMENT_ERROR(input->element, STREAM, FORMAT,
                          ("A buffer has %zu bytes, but the caps call for up to %u whole lines of "
                           "%zu bytes.",
                           size, input->layout.height, line_bytes),
                          (NULL));
        return GST_FLOW_ERROR;
    }
    HscLines lines = {
        .first_line = MAX(input->next_line, number),
        .count = size / line_bytes,
        .time = GST_BUFFER_PTS(buffer),
        .duration = GST_BUFFER_DURATION(buffer),
        .concealed = GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_CORRUPTED),
    };

    GstMapInfo map;
    if (!gst_buffer_map(buffer, &map, GST_MAP_READ)) {
        GST_ELEMENT_ERROR(input->element, RESOURCE, READ, ("A buffer cannot be read."), (NULL));
        return GST_FLOW_ERROR;
    }
    lines.data = map.data;
    GstFlowReturn flow = input->handlers->lines(input->element, buffer, &lines);
    gst_buffer_unmap(buffer, &map);
    input->next_line = lines.first_line + lines.count;
    return flow;
}

void gst_hsc_stamp_lines(GstBuffer *buffer, const HscLines *lines, guint64 expected_line)
{
    GST_BUFFER_PTS(buffer) = lines->time;
    GST_BUFFER_DURATION(buffer) = lines->duration;
    GST_BUFFER_OFFSET(buffer) = lines->first_line;
    GST_BUFFER_OFFSET_END(buffer) = lines->first_line + lines->count;
    if (lines->first_line != expected_line)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    if (lines->concealed)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_CORRUPTED);
}

HscLines gst_hsc_stamped_lines(GstBuffer *buffer)
{
    return (HscLines){.first_line = GST_BUFFER_OFFSET(buffer),
                      .count = GST_BUFFER_OFFSET_END(buffer) - GST_BUFFER_OFFSET(buffer),
                      .time = GST_BUFFER_PTS(buffer),
                      .duration = GST_BUFFER_DURATION(buffer)};
}
