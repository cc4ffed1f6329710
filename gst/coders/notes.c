#include "coders/notes.h"

#include <string.h>

#include "cube/input.h"

/* Input that gives no lines, as before a late join's first key unit, must not pile up. */
#define MAX_HELD_INPUTS 4096
#define MAX_BRACKETS 1024
/* A structure is searched field by field, so further records of a line go in another meta. */
#define MAX_META_FIELDS 256

static void clear_metas(GQueue *metas)
{
    g_queue_clear_full(metas, (GDestroyNotify)gst_mini_object_unref);
}

/* ---- Writing ---- */

void gst_hsc_note_writer_clear(GstHscNoteWriter *writer)
{
    gst_clear_tag_list(&writer->tags);
    clear_metas(&writer->metas);
    *writer = (GstHscNoteWriter){0};
}

void gst_hsc_note_writer_begin_scene(GstHscNoteWriter *writer)
{
    writer->has_new_tags = TRUE;
    clear_metas(&writer->metas);
}

/* These describe the stream that the samples came in, or are large and no facts of a recording. */
static const char *const unstored_tags[] = {
    GST_TAG_BITRATE,          GST_TAG_NOMINAL_BITRATE, GST_TAG_MINIMUM_BITRATE,
    GST_TAG_MAXIMUM_BITRATE,  GST_TAG_CODEC,           GST_TAG_VIDEO_CODEC,
    GST_TAG_CONTAINER_FORMAT, GST_TAG_IMAGE,           GST_TAG_PREVIEW_IMAGE,
    GST_TAG_ATTACHMENT};

void gst_hsc_note_writer_add_tags(GstHscNoteWriter *writer, GstEvent *event)
{
    GstTagList *tags = NULL;
    gst_event_parse_tag(event, &tags);
    GstTagList *all = gst_tag_list_merge(writer->tags, tags, GST_TAG_MERGE_REPLACE);
    for (gsize i = 0; i < G_N_ELEMENTS(unstored_tags); i++)
        gst_tag_list_remove_tag(all, unstored_tags[i]);
    writer->has_new_tags |= !writer->tags || !gst_tag_list_is_equal(all, writer->tags);
    gst_clear_tag_list(&writer->tags);
    writer->tags = all;
}

typedef struct {
    GstHscNoteWriter *writer;
    gpointer element;
    HscEncoder *encoder;
    guint64 line;
} Destination;

static void warn(const Destination *to, const char *name, const char *reason)
{
    if (!to->writer->has_warned)
        GST_ELEMENT_WARNING(to->element, STREAM, ENCODE,
                            ("\"%.80s\" of line %" G_GUINT64_FORMAT
                             " is not stored: %s. Whatever else cannot be stored is not reported.",
                             name, to->line, reason),
                            (NULL));
    to->writer->has_warned = TRUE;
}

static void store(const Destination *to, HscNote note)
{
    HscError error;
    note.line = to->line;
    if (hsc_encoder_add_note(to->encoder, &note, &error) == HSC_ERROR_ARGUMENT)
        warn(to, note.name, error.message);
}

static void store_text(const Destination *to, HscNoteKind kind, const char *name, const char *text)
{
    if (text)
        store(to,
              (HscNote){.kind = kind, .name = name, .data = {(const guint8 *)text, strlen(text)}});
    else
        warn(to, name, "it is neither bytes, nor text, nor a number");
}

static gboolean store_record(GQuark field, const GValue *value, gpointer to)
{
    const char *name = g_quark_to_string(field);
    if (G_VALUE_HOLDS(value, G_TYPE_BYTES) && g_value_get_boxed(value)) {
        HscNote note = {.kind = HSC_NOTE_DATA, .name = name};
        note.data.data = g_bytes_get_data(g_value_get_boxed(value), &note.data.size);
        store(to, note);
    } else if (!g_str_equal(name, GST_HSC_SIDE_DATA_LINE)) {
        g_autofree char *text =
            G_VALUE_HOLDS_STRING(value) ? g_value_dup_string(value) : gst_value_serialize(value);
        store_text(to, HSC_NOTE_DATA, name, text);
    }
    return TRUE;
}

typedef struct {
    guint line;
    const GstStructure *fields;
} SideData;

static gint compare_lines(gconstpointer a, gconstpointer b)
{
    guint first = ((const SideData *)a)->line;
    guint second = ((const SideData *)b)->line;
    return (first > second) - (first < second);
}

static void store_metas(Destination *to, GstBuffer *buffer, const HscLines *lines)
{
    g_autoptr(GArray) records = g_array_new(FALSE, FALSE, sizeof(SideData));
    gpointer state = NULL;
    for (GstMeta *meta; (meta = gst_buffer_iterate_meta(buffer, &state));) {
        const GstReferenceTimestampMeta *time = gst_hsc_time_of(meta);
        g_autofree char *clock = time ? gst_caps_to_string(time->reference) : NULL;
        if (time)
            store(to, (HscNote){.kind = HSC_NOTE_TIME,
                                .name = clock,
                                .time = time->timestamp,
                                .duration = time->duration});
        SideData record = {0};
        record.fields = gst_hsc_side_data_of(meta, &record.line);
        if (record.fields && record.line < lines->count)
            g_array_append_val(records, record);
        else if (record.fields)
            warn(to, "side data", "its field \"line\" names no line of the buffer");
    }
    g_array_sort(records, compare_lines);
    for (guint i = 0; i < records->len; i++) {
        to->line = lines->first_line + g_array_index(records, SideData, i).line;
        gst_structure_foreach(g_array_index(records, SideData, i).fields, store_record, to);
    }
}

void gst_hsc_note_writer_add_lines(GstHscNoteWriter *writer, gpointer element, HscEncoder *encoder,
                                   GstBuffer *buffer, const HscLines *lines)
{
    Destination to = {writer, element, encoder, lines->first_line};
    if (writer->has_new_tags && writer->tags && !gst_tag_list_is_empty(writer->tags)) {
        g_autofree char *text = gst_tag_list_to_string(writer->tags);
        store_text(&to, HSC_NOTE_TAGS, "tags", text);
    }
    writer->has_new_tags = FALSE;
    GstBuffer *holder = gst_hsc_hold_metas(buffer);
    if (!holder)
        return;
    store_metas(&to, buffer, lines);
    gst_hsc_stamp_lines(holder, lines, lines->first_line);
    g_queue_push_tail(&writer->metas, holder);
}

void gst_hsc_note_writer_mark(GstHscNoteWriter *writer, GstBuffer *buffer, const HscOutput *output)
{
    /* Flagged lines have a time, but are not counted. */
    guint64 end = output->first_line + MAX(output->line_count, output->time != HSC_NO_TIME);
    for (GstBuffer *holder; end > output->first_line &&
                            (holder = g_queue_peek_head(&writer->metas)) &&
                            GST_BUFFER_OFFSET(holder) < end;) {
        HscLines whole = gst_hsc_stamped_lines(holder);
        guint64 first = MAX(whole.first_line, output->first_line);
        if (first < GST_BUFFER_OFFSET_END(holder)) {
            HscLines part = hsc_lines_part(&whole, first, MIN(end, GST_BUFFER_OFFSET_END(holder)));
            gst_hsc_copy_metas_of_part(buffer, first - output->first_line, holder, &whole, &part);
        }
        if (GST_BUFFER_OFFSET_END(holder) > end)
            break;
        gst_buffer_unref(g_queue_pop_head(&writer->metas));
    }
}

/* ---- Reading ---- */

void gst_hsc_note_reader_clear(GstHscNoteReader *reader)
{
    g_clear_pointer(&reader->tags, g_bytes_unref);
    clear_metas(&reader->metas);
}

/* Line numbers start anew, so only the newest input can be the next scene's. */
void gst_hsc_note_reader_end_scene(GstHscNoteReader *reader)
{
    while (reader->metas.length > 1)
        gst_buffer_unref(g_queue_pop_head(&reader->metas));
}

/* GST_BUFFER_OFFSET_NONE unless the bytes are packets, with lines among them. */
static guint64 first_line_in(HscBytes bytes)
{
    HscPacket packet;
    for (gsize at = 0;
         at < bytes.size && hsc_packet_peek(bytes.data + at, bytes.size - at, &packet);
         at += packet.size) {
        if (packet.line_count > 0)
            return packet.first_line;
    }
    return GST_BUFFER_OFFSET_NONE;
}

/* The stream has these, and knows whose they are. */
static gboolean remove_side_data(GstBuffer *buffer, GstMeta **meta, gpointer unused)
{
    (void)buffer;
    (void)unused;
    guint line = 0;
    if (gst_hsc_side_data_of(*meta, &line))
        *meta = NULL;
    return TRUE;
}

void gst_hsc_note_reader_add_input(GstHscNoteReader *reader, GstBuffer *buffer, HscBytes bytes)
{
    GstBuffer *holder = gst_hsc_hold_metas(buffer);
    if (!holder)
        return;
    gst_buffer_foreach_meta(holder, remove_side_data, NULL);
    GST_BUFFER_OFFSET(holder) = first_line_in(bytes);
    GstBuffer *last = g_queue_peek_tail(&reader->metas);
    if (last && !GST_BUFFER_OFFSET_IS_VALID(last))
        gst_buffer_unref(g_queue_pop_tail(&reader->metas));
    else if (reader->metas.length == MAX_HELD_INPUTS)
        gst_buffer_unref(g_queue_pop_head(&reader->metas));
    g_queue_push_tail(&reader->metas, holder);
}

/* GStreamer's parser takes a malformed name for a fault of the program, and may abort. */
static gboolean starts_with_media_type(const char *text)
{
    const char *end = text;
    while (*end && (g_ascii_isalnum(*end) || strchr("/-_.:+", *end)))
        end++;
    return g_ascii_isalpha(*text) && (*end == '\0' || *end == ',') && !strchr(end, ';');
}

static void add_time(GstBuffer *buffer, const HscNote *note)
{
    if (note->time == HSC_NO_TIME || note->line != GST_BUFFER_OFFSET(buffer) ||
        !starts_with_media_type(note->name))
        return;
    g_autoptr(GstCaps) clock = gst_caps_from_string(note->name);
    if (clock)
        gst_buffer_add_reference_timestamp_meta(buffer, clock, note->time, note->duration);
}

/* GStreamer's parser recurses at each bracket, even a quoted one, until its stack overflows. */
static gboolean is_safe_to_parse(const char *text)
{
    guint brackets = 0;
    for (const char *at = text; (at = strpbrk(at, "{<[")); at++)
        brackets++;
    return brackets <= MAX_BRACKETS;
}

static void push_tags(GstHscNoteReader *reader, GstPad *source_pad, HscBytes text)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text.data, text.size);
    if (reader->tags && g_bytes_equal(reader->tags, bytes))
        return;
    g_clear_pointer(&reader->tags, g_bytes_unref);
    reader->tags = g_steal_pointer(&bytes);
    g_autofree char *string = g_strndup((const char *)text.data, text.size);
    GstTagList *tags = string && g_str_has_prefix(string, "taglist") && is_safe_to_parse(string)
                           ? gst_tag_list_new_from_string(string)
                           : NULL;
    if (tags)
        gst_pad_push_event(source_pad, gst_event_new_tag(tags));
}

static void add_held_metas(GstHscNoteReader *reader, GstBuffer *buffer)
{
    if (GST_BUFFER_FLAG_IS_SET(buffer, GST_BUFFER_FLAG_CORRUPTED))
        return; /* filled lines come with a later packet */
    for (GstBuffer *holder; (holder = g_queue_peek_head(&reader->metas));) {
        guint64 line = GST_BUFFER_OFFSET_IS_VALID(holder) ? GST_BUFFER_OFFSET(holder)
                                                          : GST_BUFFER_OFFSET(buffer);
        if (line >= GST_BUFFER_OFFSET_END(buffer))
            break;
        if (line == GST_BUFFER_OFFSET(buffer))
            gst_hsc_copy_metas(buffer, holder);
        gst_buffer_unref(g_queue_pop_head(&reader->metas));
    }
}

void gst_hsc_note_reader_mark(GstHscNoteReader *reader, GstPad *source_pad,
                              const HscDecoder *decoder, GstBuffer *buffer)
{
    gsize count = 0;
    const HscNote *notes = hsc_decoder_notes(decoder, &count);
    GstStructure *fields = NULL;
    guint64 line_of_fields = 0;
    for (const HscNote *note = notes; count > 0; count--, note++) {
        if (note->kind == HSC_NOTE_TIME) {
            add_time(buffer, note);
        } else if (note->kind == HSC_NOTE_TAGS) {
            push_tags(reader, source_pad, note->data);
        } else {
            /* A library's user may give a record the one name that a meta has another use for. */
            const char *name =
                g_str_equal(note->name, GST_HSC_SIDE_DATA_LINE) ? "line-data" : note->name;
            if (!fields || note->line != line_of_fields ||
                gst_structure_n_fields(fields) >= MAX_META_FIELDS ||
                gst_structure_has_field(fields, name))
                fields = gst_hsc_add_side_data(buffer, note->line - GST_BUFFER_OFFSET(buffer));
            line_of_fields = note->line;
            g_autoptr(GBytes) bytes = g_bytes_new(note->data.data, note->data.size);
            gst_structure_set(fields, name, G_TYPE_BYTES, bytes, NULL);
        }
    }
    add_held_metas(reader, buffer);
}
