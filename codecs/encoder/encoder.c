/* The public encoder. It checks each call, and passes it to the open scene's writer. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "encoder/back_ends.h"
#include "encoder/codecs.h"
#include "encoder/options.h"
#include "encoder/settings.h"
#include "encoder/state.h"
#include "format/scene.h"

static const HscSceneWriter *choose_writer(const HscEncoderSettings *settings)
{
    if (settings->bare)
        return &hsc_bare_writer;
    return settings->codec->codes_tile_rows ? &hsc_tile_row_writer : &hsc_line_writer;
}

static HscEncoder *new_encoder(const HscEncoderSettings *settings, HscLaterSettings later,
                               const HscEncoderCallbacks *callbacks, HscError *error)
{
    if (hsc_settings_check(settings, later, error) != HSC_OK)
        return NULL;
    HscEncoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) {
        hsc_fail_memory(error);
        return NULL;
    }
    encoder->settings = *settings;
    encoder->later = later;
    encoder->callbacks = *callbacks;
    encoder->checksums = hsc_checksums(hsc_isa());
    encoder->fragmenter = (HscFragmenter){.packet_size = settings->packet_size,
                                          .redundancy = settings->redundancy,
                                          .codec_id = settings->codec->id};
    if (settings->bare)
        encoder->bare =
            hsc_bare_codec(settings->codec)
                ->open_encoder(&(HscBareSink){encoder, hsc_encoder_output, &encoder->error,
                                              hsc_bare_back_ends(&encoder->report)});
    if (settings->bare && !encoder->bare) {
        free(encoder);
        hsc_fail_memory(error);
        return NULL;
    }
    return encoder;
}

HscEncoder *hsc_encoder_new(const HscEncoderSettings *settings,
                            const HscEncoderCallbacks *callbacks, HscError *error)
{
    return new_encoder(settings, HSC_DEFAULT_LATER_SETTINGS, callbacks, error);
}

HscEncoder *hsc_encoder_open(const HscOptions *options, const HscEncoderCallbacks *callbacks,
                             HscError *error)
{
    HscEncoderSettings settings = {0};
    HscLaterSettings later = HSC_DEFAULT_LATER_SETTINGS;
    if (hsc_options_for_encoder(options, &settings, &later, error) != HSC_OK)
        return NULL;
    if (!callbacks || !callbacks->output) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "an encoder needs the callback output");
        return NULL;
    }
    return new_encoder(&settings, later, callbacks, error);
}

void hsc_encoder_release(const HscEncoder *encoder, const HscLines *lines)
{
    if (encoder->callbacks.release)
        encoder->callbacks.release(encoder->callbacks.user, lines->handle);
}

HscStatus hsc_encoder_output(void *context, HscBuffer *bytes, HscOutput facts)
{
    HscEncoder *encoder = context;
    if (bytes->failed) {
        hsc_buffer_free(bytes);
        return hsc_fail_memory(&encoder->error);
    }
    facts.data = bytes->data;
    facts.size = bytes->size;
    encoder->offset += bytes->size;
    HscStatus status = HSC_OK;
    if (encoder->fragmenter.packet_size > 0) {
        bool ends_stream = encoder->scene_number == 0;
        status = hsc_fragmenter_output(&encoder->fragmenter, encoder->checksums, &facts,
                                       ends_stream, &encoder->callbacks, &encoder->bytes_sent);
    } else {
        encoder->bytes_sent += facts.size;
        status = encoder->callbacks.output(encoder->callbacks.user, &facts) ? HSC_OK : HSC_STOPPED;
    }
    if (status == HSC_STOPPED)
        return hsc_fail(&encoder->error, status, "the output callback stopped the encoder");
    return status == HSC_OK ? HSC_OK : hsc_fail_memory(&encoder->error);
}

static void close_scene(HscEncoder *encoder)
{
    if (encoder->writer && encoder->writer->close)
        encoder->writer->close(encoder);
    encoder->writer = NULL;
    hsc_scene_clear(&encoder->scene);
}

void hsc_encoder_free(HscEncoder *encoder)
{
    if (!encoder)
        return;
    close_scene(encoder);
    if (encoder->bare)
        hsc_bare_codec(encoder->settings.codec)->close_encoder(encoder->bare);
    free(encoder->fragmenter.shards.data);
    hsc_buffer_free(&encoder->index.entries);
    free(encoder);
}

const HscError *hsc_encoder_error(const HscEncoder *encoder)
{
    return &encoder->error;
}

const HscBackendReport *hsc_encoder_backend(const HscEncoder *encoder)
{
    return &encoder->report;
}

double hsc_encoder_tolerance(const HscEncoder *encoder)
{
    return encoder->tolerance;
}

static bool require_scene(HscEncoder *encoder)
{
    if (hsc_encoder_is_sound(encoder) && !encoder->writer)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "no scene has been begun");
    return hsc_encoder_is_sound(encoder);
}

static HscStatus check_change(const HscEncoder *encoder, const HscEncoderSettings *settings,
                              HscLaterSettings later, HscError *error)
{
    if (settings->codec != encoder->settings.codec || !settings->bare != !encoder->bare)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "an encoder cannot change its codec or its kind of stream");
    return hsc_settings_check(settings, later, error);
}

/* A rate that follows a link may change often, and rows should not end each time. */
static bool allows_other_loss(const HscEncoderSettings *a, const HscEncoderSettings *b)
{
    return a->max_error != b->max_error || !a->bitrate != !b->bitrate ||
           a->bits_per_sample != b->bits_per_sample || a->psnr != b->psnr || a->peak != b->peak;
}

HscStatus hsc_encoder_update(HscEncoder *encoder, const HscEncoderSettings *settings)
{
    if (!hsc_encoder_is_sound(encoder) ||
        check_change(encoder, settings, encoder->later, &encoder->error) != HSC_OK)
        return encoder->error.status;
    if (encoder->writer && encoder->writer->submit_waiting_lines &&
        allows_other_loss(settings, &encoder->settings))
        encoder->writer->submit_waiting_lines(encoder);
    encoder->settings = *settings;
    return encoder->error.status;
}

HscStatus hsc_encoder_set_options(HscEncoder *encoder, const HscOptions *options, HscError *error)
{
    HscEncoderSettings settings = encoder->settings;
    HscLaterSettings later = encoder->later;
    HscStatus status = hsc_options_for_encoder(options, &settings, &later, error);
    if (status == HSC_OK)
        status = check_change(encoder, &settings, later, error);
    if (status != HSC_OK)
        return status;
    if (settings.packet_size != encoder->settings.packet_size ||
        settings.redundancy != encoder->settings.redundancy)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "an open encoder cannot change its packet-size or redundancy");
    if (later.format_version != encoder->later.format_version && encoder->scene_number > 0)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "format-version cannot change within a stream");
    if (hsc_encoder_is_sound(encoder) && encoder->writer && encoder->writer->submit_waiting_lines &&
        (later.tolerance != encoder->later.tolerance ||
         later.noise_tolerance != encoder->later.noise_tolerance))
        encoder->writer->submit_waiting_lines(encoder);
    encoder->later = later;
    if (hsc_encoder_update(encoder, &settings) != HSC_OK && error)
        *error = encoder->error;
    return encoder->error.status;
}

HscStatus hsc_encoder_begin_scene(HscEncoder *encoder, const HscScene *scene)
{
    if (encoder->writer)
        hsc_encoder_end_scene(encoder, true);
    if (!hsc_encoder_is_sound(encoder) || hsc_scene_check(scene, &encoder->error) != HSC_OK)
        return encoder->error.status;
    if (!hsc_scene_copy(&encoder->scene, scene))
        return hsc_fail_memory(&encoder->error);
    encoder->next_line = scene->first_line;
    encoder->writer = choose_writer(&encoder->settings);
    encoder->writer->begin(encoder);
    return encoder->error.status;
}

HscStatus hsc_encoder_add_source_bytes(HscEncoder *encoder, const HscSourceBytes *bytes)
{
    if (require_scene(encoder) && encoder->writer->add_source_bytes)
        encoder->writer->add_source_bytes(encoder, bytes);
    return encoder->error.status;
}

static HscStatus check_note(const HscEncoder *encoder, const HscNote *note, HscError *error)
{
    if (!encoder->writer || encoder->bare)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s",
                        encoder->bare ? "a bare stream has no place for it"
                                      : "no scene has been begun");
    if ((unsigned)note->kind > HSC_NOTE_TAGS || !note->name ||
        strlen(note->name) > HSC_MAX_NOTE_NAME_BYTES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "a note needs a known kind, and a name of at most %d bytes",
                        HSC_MAX_NOTE_NAME_BYTES);
    if (note->kind != HSC_NOTE_TIME && note->data.size > HSC_MAX_NOTE_BYTES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "it has %zu bytes, and the limit is %d",
                        note->data.size, HSC_MAX_NOTE_BYTES);
    uint64_t earliest = HSC_MAX(encoder->next_line, encoder->notes.last_line);
    if (note->line < earliest || note->line >= HSC_MAX_LINES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "a note is for line %" PRIu64 ", but the next can be from %" PRIu64
                        " to below 2^48",
                        note->line, earliest);
    if (hsc_note_queue_size(&encoder->notes) > HSC_MAX_WAITING_NOTE_BYTES - 2 * HSC_MAX_NOTE_BYTES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%d MiB of notes wait for their lines already",
                        HSC_MAX_WAITING_NOTE_BYTES >> 20);
    return HSC_OK;
}

HscStatus hsc_encoder_add_note(HscEncoder *encoder, const HscNote *note, HscError *error)
{
    if (hsc_encoder_is_sound(encoder)) {
        HscStatus status = check_note(encoder, note, error);
        if (status != HSC_OK || hsc_note_queue_add(&encoder->notes, note))
            return status;
        hsc_fail_memory(&encoder->error);
    }
    return hsc_fail(error, encoder->error.status, "%s", encoder->error.message);
}

HscStatus hsc_encoder_start_key_unit(HscEncoder *encoder)
{
    if (hsc_encoder_is_sound(encoder) && encoder->writer && encoder->writer->start_key_unit)
        encoder->writer->start_key_unit(encoder);
    return encoder->error.status;
}

static bool check_lines(HscEncoder *encoder, const HscLines *lines)
{
    if (!require_scene(encoder))
        return false;
    const HscScene *scene = &encoder->scene;
    uint64_t end = scene->line_count > 0 ? scene->first_line + scene->line_count : HSC_MAX_LINES;
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    bool loses_floats = hsc_encoder_may_lose(encoder) && format->kind == HSC_FLOAT;
    if (lines->count < 1 || lines->count > scene->layout.height)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "a buffer holds %u lines, but must hold from 1 to %u", lines->count,
                 scene->layout.height);
    else if (lines->first_line < encoder->next_line)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "line %" PRIu64 " comes after line %" PRIu64,
                 lines->first_line, encoder->next_line - 1);
    else if (lines->first_line > end || lines->count > end - lines->first_line)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "more lines came than the %" PRIu64 " of the scene's description",
                 scene->line_count);
    else if (loses_floats && encoder->settings.max_error > 0)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "max-error is for integer samples, and these are floating point (%s): set "
                 "tolerance instead",
                 format->name);
    else if (loses_floats && encoder->later.format_version < 2)
        hsc_fail(
            &encoder->error, HSC_ERROR_ARGUMENT,
            "format-version=1 has loss only for integer samples, and these are floating point (%s)",
            format->name);
    else if (encoder->settings.bitrate > 0 && lines->duration == HSC_NO_TIME &&
             scene->layout.rate_numerator == 0)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "bitrate needs to know how fast lines come, and these have no frame rate");
    return hsc_encoder_is_sound(encoder);
}

HscStatus hsc_encoder_add_lines(HscEncoder *encoder, const HscLines *lines)
{
    if (check_lines(encoder, lines))
        encoder->writer->add_lines(encoder, lines);
    else
        hsc_encoder_release(encoder, lines);
    return encoder->error.status;
}

HscStatus hsc_encoder_drain(HscEncoder *encoder)
{
    if (encoder->writer && encoder->writer->drain)
        encoder->writer->drain(encoder);
    return encoder->error.status;
}

HscStatus hsc_encoder_end_scene(HscEncoder *encoder, bool complete)
{
    if (require_scene(encoder)) {
        encoder->writer->end(encoder, complete);
        close_scene(encoder);
    }
    return encoder->error.status;
}

HscStatus hsc_encoder_finish(HscEncoder *encoder)
{
    if (encoder->writer)
        hsc_encoder_end_scene(encoder, true);
    const HscSceneWriter *writer = choose_writer(&encoder->settings);
    if (hsc_encoder_is_sound(encoder) && writer->end_stream)
        writer->end_stream(encoder);
    return encoder->error.status;
}
