#include "check.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/samples.h"
#include "report.h"
#include "streams.h"

typedef struct {
    Job *job;
    HscDecoder *decoder;
    HscLayout layout; /* of the open scene */
    guint64 stream_bytes;
    guint64 plain_bytes;
    guint64 damage_count;

    const GstHscSceneFile *source;
    gboolean allows_loss;
    guint parts; /* that have begun */
    GByteArray *original;
    GError *error;
} Check;

static gboolean feed(gpointer context, HscBytes block)
{
    Check *check = context;
    check->stream_bytes += block.size;
    job_advance(check->job,
                check->source ? (check->job->size + check->plain_bytes) / 2 : check->stream_bytes);
    return (block.size > 0 ? hsc_decoder_feed(check->decoder, block.data, block.size)
                           : hsc_decoder_finish(check->decoder)) == HSC_OK;
}

/* `error` has the status HSC_OK if the file could not be read, which has been reported. */
static gboolean decode(Check *check, const char *path, const HscDecoderCallbacks *callbacks,
                       HscError *error)
{
    HscDecoderSettings settings = {.conceal = !check->source,
                                   .resources.threads = check->job->threads};
    if (!(check->decoder = hsc_decoder_new(&settings, callbacks, error)))
        return FALSE;
    gboolean is_decoded = read_blocks(path, feed, check);
    *error = *hsc_decoder_error(check->decoder);
    hsc_decoder_free(check->decoder);
    return is_decoded;
}

/* ---- Alone ---- */

static bool note_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    Check *check = user;
    check->layout = scene->layout;
    check->parts++;
    return true;
}

static bool count_bytes(void *user, const HscSourceBytes *bytes)
{
    ((Check *)user)->plain_bytes += bytes->size;
    return true;
}

static bool count_lines(void *user, const HscLines *lines)
{
    Check *check = user;
    check->plain_bytes += lines->count * hsc_line_bytes(&check->layout);
    free(lines->handle);
    return true;
}

static bool note_end(void *user, bool complete)
{
    const Check *check = user;
    if (!complete && check->damage_count == 0)
        report_warning(check->job->path, "the source of scene %u ended early", check->parts - 1);
    return true;
}

static void tell_of_warning(void *user, const HscError *warning, uint64_t first_line,
                            uint64_t count)
{
    (void)first_line;
    Check *check = user;
    g_autofree char *scene = count > 0 && check->parts > 1
                                 ? g_strdup_printf("in scene %u, ", check->parts - 1)
                                 : g_strdup("");
    if (hsc_decoder_damage_count(check->decoder) > check->damage_count)
        report_error(check->job->path, "%s%s", scene, warning->message);
    else
        report_warning(check->job->path, "%s%s", scene, warning->message);
    check->damage_count = hsc_decoder_damage_count(check->decoder);
}

gboolean check_stream(Job *job)
{
    Check check = {.job = job};
    HscDecoderCallbacks callbacks = {.user = &check,
                                     .begin_scene = note_scene,
                                     .source_bytes = count_bytes,
                                     .lines = count_lines,
                                     .end_scene = note_end,
                                     .warning = tell_of_warning};
    HscError error;
    gboolean is_decoded = decode(&check, job->path, &callbacks, &error);
    if (error.status != HSC_OK)
        report_error(job->path, "%s", error.message);
    job->plain_bytes = check.plain_bytes;
    job->stream_bytes = check.stream_bytes;
    return is_decoded && check.damage_count == 0;
}

/* ---- Against its source ---- */

static bool compare_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    Check *check = user;
    if (check->parts == check->source->scenes->len)
        return false;
    const HscScene *own = gst_hsc_scene_file_part(check->source, check->parts);
    const HscLayout *a = &own->layout;
    const HscLayout *b = &scene->layout;
    note_scene(check, scene, first_line);
    return g_strcmp0(own->texts[HSC_TEXT_DATA_NAME], scene->texts[HSC_TEXT_DATA_NAME]) == 0 &&
           g_strcmp0(own->texts[HSC_TEXT_HEADER_NAME], scene->texts[HSC_TEXT_HEADER_NAME]) == 0 &&
           first_line == 0 && own->line_count == scene->line_count &&
           own->origin.cube_offset == scene->origin.cube_offset &&
           (own->line_count == 0 || (a->format == b->format && a->interleave == b->interleave &&
                                     a->width == b->width && a->bands == b->bands));
}

static bool compare_bytes(void *user, const HscSourceBytes *bytes)
{
    Check *check = user;
    count_bytes(check, bytes);
    if (bytes->in_header_file) {
        gsize size = 0;
        const guint8 *header =
            check->source->header ? g_bytes_get_data(check->source->header, &size) : NULL;
        return header && bytes->offset + bytes->size <= size &&
               memcmp(header + bytes->offset, bytes->data, bytes->size) == 0;
    }
    guint8 *original = g_byte_array_set_size(check->original, bytes->size)->data;
    return gst_hsc_data_file_read(check->source->data, bytes->offset, original, bytes->size,
                                  &check->error) &&
           (bytes->size == 0 || memcmp(original, bytes->data, bytes->size) == 0);
}

static gboolean are_within(const HscFormatInfo *format, const guint8 *a, const guint8 *b,
                           gsize count, double tolerance)
{
    GstHscValue rows[2][256];
    for (gsize done = 0; done < count; done += G_N_ELEMENTS(rows[0])) {
        gsize length = MIN(count - done, G_N_ELEMENTS(rows[0]));
        gst_hsc_read_row(format, a + done * format->bytes, format->bytes, length, rows[0]);
        gst_hsc_read_row(format, b + done * format->bytes, format->bytes, length, rows[1]);
        for (gsize i = 0; i < length; i++) {
            if (!isnan(rows[0][i]) != !isnan(rows[1][i]) ||
                fabsl(rows[0][i] - rows[1][i]) > tolerance)
                return FALSE;
        }
    }
    return TRUE;
}

static bool compare_lines(void *user, const HscLines *lines)
{
    Check *check = user;
    const HscFormatInfo *format = hsc_format_info(check->layout.format);
    gsize size = lines->count * hsc_line_bytes(&check->layout);
    guint8 *original = g_byte_array_set_size(check->original, size)->data;
    double tolerance = check->allows_loss ? hsc_decoder_tolerance(check->decoder) : 0;
    bool is_same =
        !lines->concealed &&
        gst_hsc_scene_file_read(check->source, check->parts - 1, lines->first_line, lines->count,
                                original, &check->error) &&
        (tolerance > 0 ? are_within(format, original, lines->data, size / format->bytes, tolerance)
                       : memcmp(original, lines->data, size) == 0);
    count_lines(check, lines);
    return is_same;
}

gboolean check_against_source(Job *job, const char *path, const GstHscSceneFile *source,
                              gboolean allows_loss, char **reason)
{
    g_autoptr(GByteArray) original = g_byte_array_new();
    Check check = {.job = job, .source = source, .allows_loss = allows_loss, .original = original};
    HscDecoderCallbacks callbacks = {.user = &check,
                                     .begin_scene = compare_scene,
                                     .source_bytes = compare_bytes,
                                     .lines = compare_lines};
    HscError error;
    if (decode(&check, path, &callbacks, &error) && check.parts == source->scenes->len &&
        check.plain_bytes == source->size + (source->header ? g_bytes_get_size(source->header) : 0))
        return TRUE;
    *reason = g_strdup(check.error                  ? check.error->message
                       : error.status > HSC_STOPPED ? error.message
                                                    : "it differs from the source");
    g_clear_error(&check.error);
    return FALSE;
}
