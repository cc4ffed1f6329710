/* Writes a scene for a codec of tile rows: buffers are gathered into rows, and each is a packet. */
#include "encoder/loss.h"
#include "encoder/packets.h"
#include "encoder/settings.h"
#include "encoder/targets.h"
#include "format/tile_rows.h"

/* A tile row has at least this many lines, and live no more. With a target it is larger, because
 * bytes go where they are worth most only within one. */
#define ROW_LINES 64
#define ROW_SAMPLES (1 << 20)
#define ROW_SAMPLES_WITH_TARGET (1 << 22)
/* A larger tile is halved, because each thread needs about 8 bytes for each of its samples. */
#define MAX_TILE_SAMPLES (3 << 21)

static uint64_t usual_row_samples(const HscEncoderSettings *settings)
{
    return hsc_has_target(settings) ? ROW_SAMPLES_WITH_TARGET : ROW_SAMPLES;
}

static HscTiling requested_tiling(const HscEncoderSettings *settings, const HscLayout *layout)
{
    return (HscTiling){HSC_MIN(HSC_MAX(settings->tiles, 1), layout->width), 1, HSC_TILE_BAND_UNIT};
}

static uint64_t wanted_row_lines(const HscEncoderSettings *settings, const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;
    uint64_t max_lines = hsc_max_row_lines(layout, requested_tiling(settings, layout));
    uint64_t lines = scene->line_count;
    if (settings->key_interval > 0)
        return HSC_MIN((uint64_t)settings->key_interval, max_lines);
    if (lines == 0 ||
        (settings->key_interval < 0 && layout->rate_numerator > 0 && layout->height < lines))
        return HSC_MIN(ROW_LINES, max_lines);
    uint64_t usual = hsc_packet_lines(layout, usual_row_samples(settings));
    uint64_t rows = settings->key_interval == 0 ? 1 : HSC_MAX(lines / HSC_MAX(usual, ROW_LINES), 1);
    /* Even rows, so that the last is not a sliver. */
    rows = HSC_MAX(rows, hsc_divide_up(lines, max_lines));
    return HSC_MIN(hsc_divide_up(hsc_divide_up(lines, rows), 32) * 32, max_lines);
}

static uint32_t choose_row_lines(const HscEncoderSettings *settings, const HscScene *scene)
{
    uint64_t lines = wanted_row_lines(settings, scene);
    return scene->line_count > 0 ? HSC_MIN(lines, scene->line_count) : lines;
}

static HscTiling choose_tiling(const HscEncoderSettings *settings, const HscLayout *layout,
                               uint32_t row_lines)
{
    HscTiling tiling = requested_tiling(settings, layout);
    uint64_t samples = (uint64_t)row_lines * layout->width * layout->bands;
    uint32_t min_width = hsc_codec(settings->codec)->min_tile(layout->bands).width;
    while (settings->tiles == 0 && tiling.columns < HSC_AUTO_MAX_TILES &&
           layout->width / tiling.columns >= 2 * min_width &&
           samples / tiling.columns >= HSC_MIN(2 * usual_row_samples(settings), MAX_TILE_SAMPLES))
        tiling.columns *= 2;
    return tiling;
}

uint32_t hsc_encoder_delay(const HscEncoderSettings *settings, const HscScene *scene)
{
    uint32_t lines = settings->codec->codes_tile_rows ? choose_row_lines(settings, scene) : 0;
    uint32_t height = scene->layout.height;
    if (lines == 0 || height % lines == 0 || height == scene->line_count)
        return 0;
    return lines - (lines % height == 0 ? height : 1);
}

static void begin(HscEncoder *encoder)
{
    const HscLayout *layout = &encoder->scene.layout;
    uint32_t lines = choose_row_lines(&encoder->settings, &encoder->scene);
    encoder->rows = (HscTileRowWriterState){.max_lines = lines};
    hsc_packets_begin(encoder, hsc_codec(encoder->settings.codec),
                      choose_tiling(&encoder->settings, layout, lines), lines, lines, lines);
    if (encoder->engine)
        encoder->rows.pool = hsc_row_pool(encoder->engine, layout, lines);
}

static void close_writer(HscEncoder *encoder)
{
    HscTileRowWriterState *own = &encoder->rows;
    hsc_packets_close(encoder);
    hsc_row_give_back(&own->pool, own->open.samples);
    hsc_row_pool_clear(&own->pool);
    hsc_buffer_free(&own->open.pieces);
    own->open = (HscOpenRow){0};
}

static void submit_row(HscEncoder *encoder)
{
    const HscEncoderSettings *settings = &encoder->settings;
    const HscLayout *layout = &encoder->scene.layout;
    HscOpenRow *row = &encoder->rows.open;
    if (row->samples && row->pieces.failed)
        hsc_fail_memory(&encoder->error);
    if (!row->samples || !hsc_encoder_is_sound(encoder))
        return;
    HscMapping mapping = {.source = {*layout,
                                     hsc_view(layout, row->samples, encoder->rows.max_lines, 0),
                                     row->header.line_count, 0},
                          .first_line = row->header.first_line,
                          .is_key = true,
                          .loss = hsc_loss_of_map(encoder, hsc_has_target(settings)),
                          .wants_peak = settings->psnr > 0 && settings->peak == 0};
    HscJob *job = hsc_packets_map(encoder, &mapping) == HSC_OK
                      ? hsc_packets_begin_job(encoder, hsc_codec(settings->codec), &mapping)
                      : NULL;
    if (!job)
        return;
    job->header = row->header;
    job->ends_key_unit = true;
    job->header.max_error = hsc_loss_of_codec(encoder, &mapping);
    job->buffer = (HscLines){.data = row->samples};
    job->target = (HscTarget){0};
    if (hsc_encoder_may_lose(encoder) && hsc_has_target(settings)) {
        uint64_t bytes = hsc_row_allowance(settings, layout, &row->header);
        uint64_t framing = 2 * HSC_PACKET_HEADER_BYTES + 32 + encoder->description.size +
                           row->pieces.size + job->map_block.size;
        if (row->header.first_line ==
            encoder->scene.first_line) /* the other packets and the index */
            framing +=
                (uint64_t)(encoder->later.format_version >= 2 ? 8 : 5) * HSC_PACKET_HEADER_BYTES;
        job->target.bytes = bytes > 0 ? HSC_MAX(bytes, framing + 1) - framing : 0;
        job->target.error = hsc_row_error(settings, &mapping, &encoder->rows.peak);
    }
    HscBuffer emptied = job->packet;
    emptied.size = 0;
    job->packet = row->pieces;
    *row = (HscOpenRow){.pieces = emptied};
    hsc_packets_submit(encoder, job);
    hsc_packets_output_finished(encoder, false);
}

/* Copies as much of a buffer as fits, from its line `done` on, and returns how many lines. */
static uint32_t copy_lines(HscOpenRow *row, const HscLayout *layout, uint32_t max_lines,
                           const HscLines *buffer, uint32_t done)
{
    HscLinesHeader *header = &row->header;
    HscLines rest =
        hsc_lines_part(buffer, buffer->first_line + done, buffer->first_line + buffer->count);
    uint32_t count = HSC_MIN(rest.count, row->lines - header->line_count);
    HscLinesHeader piece = {.line_count = count,
                            .lines_to_follow = rest.count - count,
                            .time = rest.time,
                            .duration = rest.duration};
    hsc_piece_write(&piece, &row->pieces);
    hsc_view_copy(layout, hsc_view(layout, row->samples, max_lines, header->line_count),
                  hsc_view(layout, buffer->data, buffer->count, done), count);
    if (header->line_count == 0)
        header->time = rest.time;
    uint64_t duration = hsc_lines_header_own_duration(&piece);
    header->duration = duration == HSC_NO_TIME || header->duration == HSC_NO_TIME
                           ? HSC_NO_TIME
                           : header->duration + duration;
    header->line_count += count;
    return count;
}

/* Adds the next lines of a buffer to a tile row, and returns their number. */
static uint32_t gather_lines(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscScene *scene = &encoder->scene;
    HscOpenRow *row = &encoder->rows.open;
    uint64_t first = lines->first_line + done;
    if (first != encoder->next_line)
        submit_row(encoder);
    if (hsc_encoder_is_sound(encoder) && !row->samples) {
        int32_t interval = encoder->settings.key_interval;
        row->samples = hsc_row_take(&encoder->rows.pool);
        row->lines =
            HSC_MIN(encoder->rows.max_lines, interval > 0 ? (uint32_t)interval : UINT32_MAX);
        row->header =
            (HscLinesHeader){.first_line = first, .dropped_before = first - encoder->coded_end};
        if (!row->samples)
            hsc_fail_memory(&encoder->error);
    }
    if (!hsc_encoder_is_sound(encoder))
        return 0;
    uint32_t count = copy_lines(row, &scene->layout, encoder->rows.max_lines, lines, done);
    encoder->next_line = encoder->coded_end = first + count;
    if (row->header.line_count == row->lines ||
        encoder->next_line == scene->first_line + scene->line_count)
        submit_row(encoder);
    return count;
}

static void add_lines(HscEncoder *encoder, const HscLines *lines)
{
    if (lines->concealed) {
        hsc_packets_add_flagged_lines(encoder, lines);
        return;
    }
    uint32_t done = 0;
    while (hsc_packets_output_finished(encoder, false) == HSC_OK && done < lines->count)
        done += gather_lines(encoder, lines, done);
    hsc_encoder_release(encoder, lines);
}

static void release_job(void *encoder, const HscJob *job)
{
    hsc_row_give_back(&((HscEncoder *)encoder)->rows.pool, job->buffer.data);
}

static void output_job(HscEncoder *encoder, const HscJob *job)
{
    HscLinesHeader header = job->header;
    if (!hsc_job_has_loss(job, &encoder->coding.scene.layout,
                          hsc_tile_count(encoder->coding.setup.tiling)))
        header.max_error = 0;
    uint64_t allowed = job->target.bytes + job->target.bytes / 16;
    hsc_packets_output_job(encoder, job, &header, &job->packet,
                           encoder->settings.bitrate > 0 &&
                               hsc_packets_coded_size(encoder, job) > allowed);
}

const HscSceneWriter hsc_tile_row_writer = {
    .begin = begin,
    .add_source_bytes = hsc_packets_add_source_bytes,
    .add_lines = add_lines,
    .drain = hsc_packets_drain,
    .start_key_unit = hsc_packets_end_key_unit,
    .end = hsc_packets_end,
    .close = close_writer,
    .end_stream = hsc_packets_end_stream,
    .submit_waiting_lines = submit_row,
    .release_job = release_job,
    .output_job = output_job,
};
