/* Turns scenes into packets. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "encoder/mapper.h"
#include "encoder/rate_control.h"
#include "encoder/settings.h"
#include "encoder/targets.h"
#include "engine/engine.h"
#include "format/fragments.h"
#include "format/scene.h"
#include "format/tile_rows.h"
#include "interface/bare.h"

#define SOURCE_PACKET_BYTES (1 << 20)

struct HscEncoder {
    HscEncoderSettings settings;
    HscEncoderCallbacks callbacks;
    const HscChecksums *checksums;
    HscError error;
    HscBackendReport report;
    uint64_t scene_number;
    HscFragmenter fragmenter;
    HscRateControl rate;
    HscRateDemand demand; /* of the packet in flight, if the rate is controlled */
    bool exceeds_bitrate;
    uint64_t bytes_sent; /* since the rate control was last told */

    void *bare; /* does the work, if the stream is a bare one */
    bool is_in_scene;

    /* Of the open scene: */
    HscEngine *engine;
    HscScene scene;
    HscBuffer description;
    uint32_t tag;
    HscTiling tiling;
    HscRowPool rows;
    HscOpenRow row;
    HscMapper mapper;
    uint64_t peak;
    uint64_t next_line;
    uint64_t coded_end; /* the line after the last that the codec was given */
    uint64_t lines_to_next_key;
    uint64_t source_packets;
    bool has_output_lines;
};

static HscStatus output(void *context, HscBuffer *packets, HscOutput facts);
static HscStatus output_all_lines(HscEncoder *encoder);

static const HscBareCodec *bare_codec(const HscEncoder *encoder)
{
    return hsc_codec(encoder->settings.codec)->bare;
}

HscEncoder *hsc_encoder_new(const HscEncoderSettings *settings,
                            const HscEncoderCallbacks *callbacks, HscError *error)
{
    if (hsc_settings_check(settings, error) != HSC_OK)
        return NULL;
    HscEncoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) {
        hsc_fail_memory(error);
        return NULL;
    }
    encoder->settings = *settings;
    encoder->callbacks = *callbacks;
    encoder->checksums = hsc_checksums(hsc_isa());
    encoder->fragmenter = (HscFragmenter){.packet_size = settings->packet_size,
                                          .redundancy = settings->redundancy,
                                          .codec_id = settings->codec->id};
    if (settings->bare)
        encoder->bare = bare_codec(encoder)->open_encoder(
            &(HscBareSink){encoder, output, &encoder->error, &encoder->report});
    if (settings->bare && !encoder->bare) {
        free(encoder);
        hsc_fail_memory(error);
        return NULL;
    }
    return encoder;
}

static void release(const HscEncoder *encoder, const HscLines *lines)
{
    if (encoder->callbacks.release)
        encoder->callbacks.release(encoder->callbacks.user, lines->handle);
}

static void release_if_last(void *context, const HscJob *job)
{
    HscEncoder *encoder = context;
    if (encoder->tiling.lines > 0)
        hsc_row_give_back(&encoder->rows, job->buffer.data);
    else if (job->header.lines_to_follow == 0)
        release(encoder, &job->buffer);
}

static void close_scene(HscEncoder *encoder)
{
    if (encoder->engine)
        encoder->engine->close(encoder->engine, release_if_last, encoder);
    encoder->engine = NULL;
    hsc_row_give_back(&encoder->rows, encoder->row.samples);
    hsc_row_pool_clear(&encoder->rows);
    hsc_mapper_clear(&encoder->mapper);
    hsc_buffer_free(&encoder->row.pieces);
    encoder->row = (HscOpenRow){0};
    encoder->is_in_scene = false;
    hsc_scene_clear(&encoder->scene);
    hsc_buffer_free(&encoder->description);
}

void hsc_encoder_free(HscEncoder *encoder)
{
    if (!encoder)
        return;
    close_scene(encoder);
    if (encoder->bare)
        bare_codec(encoder)->close_encoder(encoder->bare);
    free(encoder->fragmenter.shards.data);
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

static bool is_sound(const HscEncoder *encoder)
{
    return encoder->error.status == HSC_OK;
}

static bool require_scene(HscEncoder *encoder)
{
    if (is_sound(encoder) && !encoder->is_in_scene)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "no scene has been begun");
    return is_sound(encoder);
}

HscStatus hsc_encoder_update(HscEncoder *encoder, const HscEncoderSettings *settings)
{
    if (is_sound(encoder) &&
        (settings->codec != encoder->settings.codec || !settings->bare != !encoder->bare))
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "an encoder cannot change its codec or its kind of stream");
    if (is_sound(encoder) && hsc_settings_check(settings, &encoder->error) == HSC_OK)
        encoder->settings = *settings;
    return encoder->error.status;
}

static size_t begin_packet(const HscEncoder *encoder, HscBuffer *out)
{
    size_t start = hsc_packet_begin(out);
    hsc_put_fixed(out, encoder->tag, 4);
    return start;
}

static void seal(const HscEncoder *encoder, HscBuffer *out, size_t start, HscPacketType type,
                 bool is_first)
{
    hsc_packet_seal(encoder->checksums, out, start, type, encoder->settings.codec->id, is_first);
}

static HscStatus output(void *context, HscBuffer *packets, HscOutput facts)
{
    HscEncoder *encoder = context;
    if (packets->failed) {
        hsc_buffer_free(packets);
        return hsc_fail_memory(&encoder->error);
    }
    facts.data = packets->data;
    facts.size = packets->size;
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

static HscOutput without_lines(const HscEncoder *encoder)
{
    return (HscOutput){
        .first_line = encoder->next_line, .time = HSC_NO_TIME, .duration = HSC_NO_TIME};
}

static void write_scene_packet(const HscEncoder *encoder, uint64_t line, bool opens, HscBuffer *out)
{
    size_t start = begin_packet(encoder, out);
    hsc_put_varint(out, line);
    hsc_put_varint(out, encoder->source_packets);
    hsc_put_bytes(out, encoder->description.data, encoder->description.size);
    seal(encoder, out, start, HSC_PACKET_SCENE, opens);
}

HscStatus hsc_encoder_begin_scene(HscEncoder *encoder, const HscScene *scene)
{
    if (encoder->is_in_scene)
        hsc_encoder_end_scene(encoder, true);
    if (!is_sound(encoder) || hsc_scene_check(scene, &encoder->error) != HSC_OK)
        return encoder->error.status;
    if (!hsc_scene_copy(&encoder->scene, scene))
        return hsc_fail_memory(&encoder->error);
    encoder->is_in_scene = true;
    encoder->next_line = encoder->coded_end = scene->first_line;
    if (encoder->bare) {
        bare_codec(encoder)->begin_scene(encoder->bare, &encoder->settings, scene);
        return encoder->error.status;
    }
    HscTiling tiling = encoder->tiling = hsc_choose_tiling(&encoder->settings, scene);
    encoder->peak = 0;
    encoder->lines_to_next_key = 0;
    encoder->source_packets = 0;
    encoder->has_output_lines = false;

    HscBuffer *description = &encoder->description;
    hsc_put_varint(description, encoder->scene_number++);
    hsc_put_varint(description, tiling.columns);
    hsc_put_varint(description, tiling.bands);
    if (tiling.lines > 0)
        hsc_put_varint(description, tiling.lines);
    hsc_scene_write(scene, description);
    const HscEncoderSettings *settings = &encoder->settings;
    if (description->failed)
        return hsc_fail_memory(&encoder->error);
    HscEngineSetup setup = {hsc_codec(settings->codec), settings->parameters, scene, tiling,
                            &settings->resources,       &encoder->report,     {0}};
    encoder->engine = hsc_engine_open(&setup, &encoder->error);
    if (!encoder->engine)
        return encoder->error.status;
    encoder->rows = hsc_row_pool(&setup);
    encoder->tag = (uint32_t)encoder->checksums->bytes(description->data, description->size);

    HscBuffer out = {0};
    write_scene_packet(encoder, scene->first_line, true, &out);
    HscOutput facts = without_lines(encoder);
    facts.is_entry_point = true;
    return output(encoder, &out, facts);
}

HscStatus hsc_encoder_add_source_bytes(HscEncoder *encoder, const HscSourceBytes *bytes)
{
    if (require_scene(encoder))
        output_all_lines(encoder);
    for (size_t done = 0; is_sound(encoder) && !encoder->bare && done < bytes->size;
         done += SOURCE_PACKET_BYTES) {
        HscBuffer out = {0};
        size_t start = begin_packet(encoder, &out);
        hsc_put_varint(&out, encoder->source_packets++);
        hsc_put_varint(&out, encoder->next_line);
        hsc_put_varint(&out, bytes->in_header_file);
        hsc_put_varint(&out, bytes->offset + done);
        hsc_put_bytes(&out, bytes->data + done, HSC_MIN(bytes->size - done, SOURCE_PACKET_BYTES));
        seal(encoder, &out, start, HSC_PACKET_SOURCE, false);
        output(encoder, &out, without_lines(encoder));
    }
    return encoder->error.status;
}

static void output_job(HscEncoder *encoder, const HscJob *job)
{
    const HscLayout *layout = &encoder->scene.layout;
    uint32_t tiles = hsc_tile_count(encoder->tiling);
    bool is_row = encoder->tiling.lines > 0;
    HscLinesHeader told = job->header;
    const HscLinesHeader *header = &told;
    if (is_row && !hsc_job_has_loss(job, layout, tiles))
        told.max_error = 0;
    /* The first key unit has the scene's opening packet before it already. */
    bool repeats_scene = job->is_key && encoder->has_output_lines;
    encoder->has_output_lines = true;

    size_t coded = job->map_block.size;
    for (uint32_t i = 0; i < tiles; i++)
        coded += job->chunks[i].encoded.size;
    HscBuffer out = {0};
    hsc_buffer_reserve(&out, coded + (size_t)HSC_PACKET_PEEK_BYTES * (2 + tiles) +
                                 (repeats_scene ? encoder->description.size : 0));
    if (repeats_scene)
        write_scene_packet(encoder, header->first_line, false, &out);
    size_t start = begin_packet(encoder, &out);
    hsc_lines_header_write(header, &out);
    if (is_row)
        hsc_put_block(&out, job->packet.data, job->packet.size);
    hsc_put_block(&out, job->map_block.data, job->map_block.size);
    for (uint32_t i = 0; i < tiles; i++)
        hsc_put_block(&out, job->chunks[i].encoded.data, job->chunks[i].encoded.size);
    if (out.size - start > HSC_MAX_PACKET_BYTES) {
        hsc_buffer_free(&out);
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "a line is too large for one packet");
        return;
    }
    seal(encoder, &out, start, HSC_PACKET_LINES, job->is_key);

    if (is_row)
        encoder->exceeds_bitrate =
            encoder->settings.bitrate > 0 && coded > job->target.bytes + job->target.bytes / 16;
    HscOutput facts = {
        .is_entry_point = repeats_scene,
        .first_line = header->first_line,
        .line_count = header->line_count,
        .time = header->time,
        .duration = hsc_lines_header_own_duration(header),
        .max_error = header->max_error,
        .exceeds_bitrate = encoder->exceeds_bitrate,
    };
    output(encoder, &out, facts);
    if (encoder->demand.bitrate > 0)
        hsc_rate_record(&encoder->rate, &encoder->demand, header->max_error, coded,
                        encoder->bytes_sent);
    encoder->demand.bitrate = 0;
    encoder->bytes_sent = 0;
}

static HscStatus output_finished_jobs(HscEncoder *encoder, bool wait)
{
    while (is_sound(encoder) && encoder->engine) {
        HscError outcome;
        const HscJob *job = encoder->engine->take(encoder->engine, wait, &outcome);
        if (!job)
            break;
        release_if_last(encoder, job);
        if (outcome.status == HSC_OK)
            output_job(encoder, job);
        else
            encoder->error = outcome;
    }
    if (!is_sound(encoder))
        close_scene(encoder); /* no thread may read a buffer after its release */
    return encoder->error.status;
}

/* A FITS file's later images may be masks or flags, which loss would ruin. */
static bool may_lose(const HscEncoder *encoder)
{
    return (encoder->settings.max_error > 0 || encoder->settings.bitrate > 0 ||
            hsc_has_target(&encoder->settings)) &&
           encoder->scene.origin.part == 0;
}

static uint32_t choose_max_error(HscEncoder *encoder, const HscJob *job)
{
    const HscLinesHeader *header = &job->header;
    const HscEncoderSettings *settings = &encoder->settings;
    const HscLayout *layout = &encoder->scene.layout;
    encoder->exceeds_bitrate = false;
    if (settings->bitrate == 0)
        return may_lose(encoder) ? settings->max_error : 0;
    uint64_t duration = hsc_lines_header_own_duration(header);
    if (duration == HSC_NO_TIME)
        duration = hsc_lines_to_time(layout, header->line_count);
    encoder->demand = (HscRateDemand){settings->bitrate,
                                      (uint64_t)header->line_count * layout->width * layout->bands,
                                      duration, job->is_key};
    uint32_t limit = settings->max_error > 0 ? settings->max_error : HSC_MAX_ERROR;
    return hsc_rate_choose(&encoder->rate, &encoder->demand, may_lose(encoder) ? limit : 0,
                           &encoder->exceeds_bitrate);
}

static bool check_lines(HscEncoder *encoder, const HscLines *lines)
{
    if (!require_scene(encoder))
        return false;
    const HscScene *scene = &encoder->scene;
    uint64_t end = scene->line_count > 0 ? scene->first_line + scene->line_count : HSC_MAX_LINES;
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
    else if (may_lose(encoder) && hsc_format_info(scene->layout.format)->kind == HSC_FLOAT)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "%s are for integer samples, and these are floating point (%s)",
                 encoder->settings.codec->codes_tile_rows
                     ? "bits-per-sample, psnr, max-error and bitrate"
                     : "max-error and bitrate",
                 hsc_format_info(scene->layout.format)->name);
    else if (encoder->settings.bitrate > 0 && lines->duration == HSC_NO_TIME &&
             scene->layout.rate_numerator == 0)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "bitrate needs to know how fast lines come, and these have no frame rate");
    return is_sound(encoder);
}

/* Loss is measured in samples, not in indexes. */
static void submit(HscEncoder *encoder, HscJob *job)
{
    job->map_block.size = 0;
    if (!may_lose(encoder))
        hsc_mapper_run(&encoder->mapper, &encoder->scene, job);
    encoder->engine->submit(encoder->engine);
}

/* Submits the next packet of a buffer, and returns its number of lines. */
static uint32_t submit_packet(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscLayout *layout = &encoder->scene.layout;
    HscJob *job = encoder->engine->vacant(encoder->engine);
    job->is_key = encoder->lines_to_next_key == 0;
    if (job->is_key)
        encoder->lines_to_next_key = hsc_choose_key_interval(&encoder->settings, &encoder->scene);

    uint32_t max_lines = hsc_packet_lines(layout, HSC_PACKET_SAMPLES);
    HscLines rest =
        hsc_lines_part(lines, lines->first_line + done, lines->first_line + lines->count);
    uint32_t left = rest.count;
    uint32_t count = HSC_MIN(HSC_MIN(left, max_lines), encoder->lines_to_next_key);
    job->header = (HscLinesHeader){
        .first_line = rest.first_line,
        .line_count = count,
        .dropped_before = rest.first_line - encoder->coded_end,
        .lines_to_follow = left - count,
        .time = rest.time,
        .duration = rest.duration,
    };
    job->header.max_error = choose_max_error(encoder, job);
    job->view = hsc_view(layout, lines->data, lines->count, done);
    job->buffer = *lines;
    encoder->next_line = encoder->coded_end = job->header.first_line + count;
    encoder->lines_to_next_key -= count;
    submit(encoder, job);
    return count;
}

static void submit_row(HscEncoder *encoder)
{
    const HscEncoderSettings *settings = &encoder->settings;
    const HscLayout *layout = &encoder->scene.layout;
    HscOpenRow *row = &encoder->row;
    if (row->samples && row->pieces.failed)
        hsc_fail_memory(&encoder->error);
    if (!row->samples || !is_sound(encoder))
        return;
    HscJob *job = encoder->engine->vacant(encoder->engine);
    job->is_key = true;
    job->header = row->header;
    job->header.max_error = may_lose(encoder) ? settings->max_error : 0;
    job->buffer = (HscLines){.data = row->samples};
    job->view = hsc_view(layout, row->samples, encoder->tiling.lines, 0);
    job->target = (HscTarget){0};
    if (may_lose(encoder) && hsc_has_target(settings)) {
        uint64_t bytes = hsc_row_allowance(settings, layout, &row->header);
        uint64_t framing =
            2 * HSC_PACKET_HEADER_BYTES + 32 + encoder->description.size + row->pieces.size;
        if (row->header.first_line == encoder->scene.first_line)
            framing += (uint64_t)5 * HSC_PACKET_HEADER_BYTES; /* for the scene's other packets */
        job->target.bytes = bytes > 0 ? HSC_MAX(bytes, framing + 1) - framing : 0;
        job->target.error = hsc_row_error(settings, layout, job, &encoder->peak);
        job->header.max_error = settings->max_error > 0 ? settings->max_error : HSC_UNBOUNDED_ERROR;
    }
    HscBuffer emptied = job->packet;
    emptied.size = 0;
    job->packet = row->pieces;
    *row = (HscOpenRow){.pieces = emptied};
    submit(encoder, job);
    output_finished_jobs(encoder, false);
}

/* Adds the next lines of a buffer to a tile row, and returns their number. */
static uint32_t gather_lines(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscScene *scene = &encoder->scene;
    HscOpenRow *row = &encoder->row;
    uint64_t first = lines->first_line + done;
    if (first != encoder->next_line)
        submit_row(encoder);
    if (is_sound(encoder) && !row->samples) {
        int32_t interval = encoder->settings.key_interval;
        row->samples = hsc_row_take(&encoder->rows);
        row->lines = HSC_MIN(encoder->tiling.lines, interval > 0 ? (uint32_t)interval : UINT32_MAX);
        row->header =
            (HscLinesHeader){.first_line = first, .dropped_before = first - encoder->coded_end};
        if (!row->samples)
            hsc_fail_memory(&encoder->error);
    }
    if (!is_sound(encoder))
        return 0;
    uint32_t count = hsc_row_gather(row, &scene->layout, encoder->tiling, lines, done);
    encoder->next_line = encoder->coded_end = first + count;
    if (row->header.line_count == row->lines ||
        encoder->next_line == scene->first_line + scene->line_count)
        submit_row(encoder);
    return count;
}

static HscStatus output_all_lines(HscEncoder *encoder)
{
    submit_row(encoder);
    return output_finished_jobs(encoder, true);
}

/* Flagged lines bypass the codec, so that a reader which skips their packet sees a gap, and never
 * takes them for exact. Returns the packet's number of lines. */
static uint32_t output_flagged_lines(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscLayout *layout = &encoder->scene.layout;
    uint32_t count = HSC_MIN(lines->count - done, hsc_packet_lines(layout, HSC_PACKET_SAMPLES));
    HscLines part =
        hsc_lines_part(lines, lines->first_line + done, lines->first_line + done + count);
    if (output_all_lines(encoder) != HSC_OK)
        return 0;
    HscBuffer out = {0};
    size_t start = begin_packet(encoder, &out);
    hsc_lines_header_write(&(HscLinesHeader){.first_line = part.first_line,
                                             .line_count = count,
                                             .dropped_before = part.first_line - encoder->coded_end,
                                             .time = part.time,
                                             .duration = part.duration},
                           &out);
    /* A camera's frame may be nearly whole, and is worth keeping unless the link is short of room.
     */
    size_t size = count * hsc_line_bytes(layout);
    if (encoder->settings.bitrate == 0 && hsc_buffer_reserve(&out, 2 * size)) {
        uint8_t *samples = out.data + out.size;
        hsc_view_copy(layout, hsc_view(layout, samples, count, 0),
                      hsc_view(layout, lines->data, lines->count, done), count);
        hsc_scene_fill(&encoder->scene, samples + size, count);
        out.size += memcmp(samples, samples + size, size) == 0 ? 0 : size;
    }
    seal(encoder, &out, start, HSC_PACKET_FLAGGED_LINES, false);
    encoder->next_line = part.first_line + count;
    output(
        encoder, &out,
        (HscOutput){.first_line = part.first_line, .time = part.time, .duration = part.duration});
    return count;
}

HscStatus hsc_encoder_add_lines(HscEncoder *encoder, const HscLines *lines)
{
    uint32_t done = 0;
    /* The rate control must know of all earlier packets, however many threads there are. */
    bool gathers = encoder->settings.codec->codes_tile_rows;
    bool is_serial = encoder->settings.bitrate > 0 && !gathers;
    bool is_valid =
        check_lines(encoder, lines) && output_finished_jobs(encoder, is_serial) == HSC_OK;
    if (is_valid && encoder->bare) {
        bare_codec(encoder)->add_lines(encoder->bare, lines);
        encoder->next_line = lines->first_line + lines->count;
    }
    while (is_valid && !encoder->bare && is_sound(encoder) && done < lines->count) {
        done += lines->concealed ? output_flagged_lines(encoder, lines, done)
                : gathers        ? gather_lines(encoder, lines, done)
                                 : submit_packet(encoder, lines, done);
        output_finished_jobs(encoder, is_serial);
    }
    if (!is_valid || gathers || lines->concealed || done < lines->count)
        release(encoder, lines);
    return encoder->error.status;
}

HscStatus hsc_encoder_drain(HscEncoder *encoder)
{
    return output_finished_jobs(encoder, true);
}

HscStatus hsc_encoder_end_scene(HscEncoder *encoder, bool complete)
{
    if (!require_scene(encoder) || output_all_lines(encoder) != HSC_OK)
        return encoder->error.status;
    if (encoder->bare) {
        bare_codec(encoder)->end_scene(encoder->bare);
        close_scene(encoder);
        return encoder->error.status;
    }
    const HscScene *scene = &encoder->scene;
    HscBuffer out = {0};
    size_t start = begin_packet(encoder, &out);
    hsc_put_varint(&out, encoder->source_packets);
    hsc_put_varint(&out, encoder->next_line);
    hsc_put_varint(&out, complete && encoder->next_line - scene->first_line >= scene->line_count);
    seal(encoder, &out, start, HSC_PACKET_SCENE_END, false);
    close_scene(encoder);
    return output(encoder, &out, without_lines(encoder));
}

HscStatus hsc_encoder_finish(HscEncoder *encoder)
{
    if (encoder->is_in_scene)
        hsc_encoder_end_scene(encoder, true);
    if (!is_sound(encoder) || encoder->bare)
        return encoder->error.status;
    HscBuffer out = {0};
    size_t start = hsc_packet_begin(&out);
    hsc_put_varint(&out, encoder->scene_number);
    seal(encoder, &out, start, HSC_PACKET_STREAM_END, false);
    encoder->scene_number = 0;
    return output(encoder, &out, without_lines(encoder));
}
