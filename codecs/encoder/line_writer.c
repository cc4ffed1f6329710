/* Writes a scene for a codec that takes lines as they come: each buffer is cut into packets. */
#include "encoder/loss.h"
#include "encoder/model_choice.h"
#include "encoder/packets.h"
#include "encoder/settings.h"

/* Predictors learn anew in each tile of each key unit. These sizes keep that cost small. */
#define AUTO_KEY_LINES 128
#define AUTO_KEY_PIXELS (1 << 17)
#define AUTO_KEY_SAMPLES (1 << 23)
#define AUTO_TILE_PIXELS (1 << 14)
/* A smaller scene is done before a second thread would tell. */
#define AUTO_SPLIT_SAMPLES (1 << 23)
/* A client that joins a camera's stream waits for a key unit: no longer than the greater of these.
 */
#define AUTO_LIVE_KEY_LINES 256
#define AUTO_LIVE_KEY_TIME UINT64_C(2000000000)
#define MODEL_CHECK_LINES 8

static uint64_t choose_key_interval(const HscEncoderSettings *settings, const HscCodec *model,
                                    const HscScene *scene)
{
    int32_t interval = settings->key_interval;
    if (interval > 0)
        return interval;
    if (interval == 0 && scene->line_count > 0)
        return scene->line_count;
    uint64_t pixels = model->key_pixels;
    if (model->key_lines == 0)
        pixels = HSC_MAX(pixels, HSC_MAX(AUTO_KEY_PIXELS, AUTO_KEY_SAMPLES / scene->layout.bands));
    uint64_t lines = HSC_MAX(model->key_lines > 0 ? model->key_lines : AUTO_KEY_LINES,
                             hsc_divide_up(pixels, scene->layout.width));
    uint64_t line_time = hsc_lines_to_time(&scene->layout, 1);
    if (scene->line_count > 0 || line_time == HSC_NO_TIME)
        return lines;
    return HSC_MIN(lines, HSC_MAX(AUTO_LIVE_KEY_LINES, AUTO_LIVE_KEY_TIME / HSC_MAX(line_time, 1)));
}

static HscTiling choose_tiling(const HscEncoderSettings *settings, const HscCodec *model,
                               const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;

    if (settings->tiles > 0)
        return (HscTiling){HSC_MIN(settings->tiles, layout->width), 1, HSC_TILE_BAND_UNIT};
    HscShape min_tile = model->min_tile(layout->bands);
    uint64_t lines = scene->line_count > 0 ? HSC_MIN(scene->line_count, UINT32_MAX) : UINT32_MAX;
    uint64_t key_unit_pixels =
        HSC_MIN(lines, choose_key_interval(settings, model, scene)) * layout->width;
    HscTiling tiling = {1, 1, HSC_TILE_BAND_UNIT};
    while (tiling.columns < HSC_AUTO_MAX_TILES &&
           layout->width / tiling.columns >= 2 * min_tile.width &&
           key_unit_pixels / tiling.columns >= (uint64_t)2 * AUTO_TILE_PIXELS)
        tiling.columns *= 2;
    /* Lines that are too short to cut, or key units too short to learn twice in. */
    if (tiling.columns == 1 && layout->bands >= 2 * min_tile.bands &&
        lines * layout->width * layout->bands >= AUTO_SPLIT_SAMPLES)
        tiling.bands = 2;
    if (model == hsc_codec(settings->codec)->spectral) /* whose vectors run along the rows */
        tiling.band_unit = 1;
    return tiling;
}

static HscModelRule choose_model_rule(const HscEncoder *encoder)
{
    const HscCodec *codec = hsc_codec(encoder->settings.codec);
    HscModelRule rule =
        codec->spectral ? codec->model_rule(encoder->settings.parameters) : HSC_MODEL_OWN;
    return rule == HSC_MODEL_BY_DATA && encoder->later.format_version < 2 ? HSC_MODEL_OWN : rule;
}

/* As an engine's setup has it. The rate control takes one packet at a time. */
static uint64_t key_unit_lines_of(const HscEncoder *encoder, const HscCodec *model)
{
    return encoder->settings.bitrate > 0
               ? 0
               : choose_key_interval(&encoder->settings, model, &encoder->scene);
}

/* The scene's description leaves before any line is seen, so its tiles suit the likelier model. */
static void begin(HscEncoder *encoder)
{
    const HscLayout *layout = &encoder->scene.layout;
    const HscCodec *codec = hsc_codec(encoder->settings.codec);
    encoder->lines.lines_to_next_key = 0;
    encoder->lines.model_rule = choose_model_rule(encoder);
    encoder->lines.rounds_floats = false;
    HscModelRule rule = encoder->lines.model_rule;
    bool is_spectral =
        rule == HSC_MODEL_SPECTRAL || (rule == HSC_MODEL_BY_DATA && layout->bands > 1);
    const HscCodec *model = is_spectral ? codec->spectral : codec;
    hsc_packets_begin(encoder, model, choose_tiling(&encoder->settings, model, &encoder->scene), 0,
                      HSC_MIN(layout->height, hsc_packet_lines(layout, HSC_PACKET_SAMPLES)),
                      key_unit_lines_of(encoder, model));
}

/* The spatial model's key units are long, so one odd line must not decide a whole one: the lines
 * after it may end the unit early. */
static const HscCodec *choose_model(HscEncoder *encoder, const HscMapping *mapping, bool *ends_unit)
{
    HscLineWriterState *own = &encoder->lines;
    const HscCodec *codec = hsc_codec(encoder->settings.codec);
    const HscCodec *model = encoder->coding.setup.codec;
    HscLayout layout = hsc_coded_layout(&mapping->head.plan, &encoder->scene.layout);
    bool may_end_unit = model == codec && encoder->settings.key_interval < 0 &&
                        mapping->first_line >= own->next_model_check;
    if (own->model_rule != HSC_MODEL_BY_DATA || !(mapping->is_key || may_end_unit))
        return model;
    own->next_model_check = mapping->first_line + MODEL_CHECK_LINES;
    bool is_spectral =
        layout.bands > 1 && hsc_spectral_model_suits(&layout, mapping->coded, model != codec);
    *ends_unit = is_spectral && !mapping->is_key;
    return is_spectral && mapping->is_key ? codec->spectral : codec;
}

static void begin_rounding(HscLineWriterState *own)
{
    own->rounds_floats = true;
    own->exact_rate = own->rate;
    hsc_rate_expect_indexes(&own->rate);
}

/* Whether the codec must lose to hold the rate. Floats are exact for as long as that fits. */
static bool must_hold_rate(HscEncoder *encoder, const HscLinesHeader *header, bool is_key)
{
    HscLineWriterState *own = &encoder->lines;
    const HscLayout *layout = &encoder->scene.layout;
    uint64_t duration = hsc_lines_header_own_duration(header);
    own->demand = (HscRateDemand){
        encoder->settings.bitrate, (uint64_t)header->line_count * layout->width * layout->bands,
        duration != HSC_NO_TIME ? duration : hsc_lines_to_time(layout, header->line_count), is_key};
    if (own->demand.bitrate == 0 || hsc_format_info(layout->format)->kind != HSC_FLOAT)
        return own->demand.bitrate > 0;
    bool is_over = false;
    if (!own->rounds_floats &&
        hsc_rate_choose(&own->rate, &own->demand, HSC_MAX_ERROR, &is_over) > 0) {
        begin_rounding(own);
    } else if (own->rounds_floats && is_key &&
               hsc_rate_fits_exactly(&own->exact_rate, &own->demand)) {
        own->rounds_floats = false;
        own->rate = own->exact_rate;
    }
    return own->rounds_floats;
}

/* Maps a packet. Where the raw bits of exact floats alone exceed the rate, it rounds them at once.
 */
static HscStatus map_packet(HscEncoder *encoder, HscMapping *mapping)
{
    HscLineWriterState *own = &encoder->lines;
    bool is_on_trial = own->demand.bitrate > 0 && !mapping->loss.codec_loses;
    if (is_on_trial)
        mapping->loss = (HscLoss){0};
    if (hsc_packets_map(encoder, mapping) != HSC_OK || !is_on_trial ||
        mapping->head.plan.values != HSC_VALUES_FIXED_POINT || !hsc_encoder_may_lose(encoder) ||
        hsc_rate_allows(&own->demand, mapping->block->size))
        return encoder->error.status;
    begin_rounding(own);
    hsc_rate_record(&own->exact_rate, &own->demand, 0, 2 * mapping->block->size,
                    2 * mapping->block->size);
    mapping->loss = hsc_loss_of_map(encoder, true);
    return hsc_packets_map(encoder, mapping);
}

static uint32_t choose_max_error(HscEncoder *encoder, const HscMapping *mapping)
{
    HscLineWriterState *own = &encoder->lines;
    uint32_t limit = hsc_loss_of_codec(encoder, mapping);
    own->exceeds_bitrate = false;
    own->demand.is_key = mapping->is_key;
    if (own->demand.bitrate == 0)
        return limit;
    return hsc_rate_choose(&own->rate, &own->demand, HSC_MIN(limit, HSC_MAX_ERROR),
                           &own->exceeds_bitrate);
}

/* A mosaic's key unit has as many coded lines as another, and ends with a whole one. */
static uint64_t count_key_unit_lines(const HscEncoder *encoder, uint64_t first_line)
{
    const HscCoding *coding = &encoder->coding;
    uint64_t lines = choose_key_interval(&encoder->settings, coding->setup.codec, &encoder->scene);
    if (coding->plan.arrangement != HSC_MOSAIC || encoder->settings.key_interval >= 0)
        return lines;
    lines *= encoder->scene.line_count > 0 ? coding->plan.down : 1;
    return lines - (first_line + lines) % coding->plan.down;
}

/* Submits the next packet of a buffer, and returns its number of lines, or 0 after a failure. */
static uint32_t submit_packet(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    HscLineWriterState *own = &encoder->lines;
    const HscLayout *layout = &encoder->scene.layout;
    HscLines rest =
        hsc_lines_part(lines, lines->first_line + done, lines->first_line + lines->count);
    bool is_key = own->lines_to_next_key == 0;
    uint64_t unit_lines =
        is_key ? count_key_unit_lines(encoder, rest.first_line) : own->lines_to_next_key;
    uint32_t count =
        HSC_MIN(HSC_MIN(rest.count, hsc_packet_lines(layout, HSC_PACKET_SAMPLES)), unit_lines);
    HscLinesHeader header = {
        .first_line = rest.first_line,
        .line_count = count,
        .dropped_before = rest.first_line - encoder->coded_end,
        .lines_to_follow = rest.count - count,
        .time = rest.time,
        .duration = rest.duration,
    };
    HscMapping mapping = {
        .source = {*layout, hsc_view(layout, lines->data, lines->count, done), count, 0},
        .first_line = rest.first_line,
        .has_more = count < HSC_MIN(rest.count, unit_lines) && encoder->settings.bitrate == 0,
        .is_key = is_key,
        .loss = hsc_loss_of_map(encoder, must_hold_rate(encoder, &header, is_key))};
    if (map_packet(encoder, &mapping) != HSC_OK)
        return 0;
    bool ends_unit = false;
    const HscCodec *model = choose_model(encoder, &mapping, &ends_unit);
    is_key |= model != encoder->coding.setup.codec && encoder->settings.key_interval < 0;
    if (model != encoder->coding.setup.codec)
        encoder->coding.source.key_unit_lines = key_unit_lines_of(encoder, model);
    HscJob *job = hsc_packets_begin_job(encoder, model, &mapping);
    if (!job)
        return 0;
    header.line_count = count = mapping.source.lines;
    header.lines_to_follow = rest.count - count;
    header.max_error = choose_max_error(encoder, &mapping);
    job->header = header;
    job->buffer = *lines;
    encoder->next_line = encoder->coded_end = rest.first_line + count;
    unit_lines = is_key ? count_key_unit_lines(encoder, rest.first_line) : unit_lines;
    own->lines_to_next_key = ends_unit ? 0 : unit_lines - HSC_MIN(count, unit_lines);
    job->ends_key_unit = own->lines_to_next_key == 0;
    hsc_packets_submit(encoder, job);
    return count;
}

static void add_lines(HscEncoder *encoder, const HscLines *lines)
{
    if (lines->concealed) {
        hsc_packets_add_flagged_lines(encoder, lines);
        return;
    }
    /* The rate control must know of all earlier packets, however many threads there are. */
    bool is_serial = encoder->settings.bitrate > 0;
    uint32_t done = 0;
    while (hsc_packets_output_finished(encoder, is_serial) == HSC_OK && done < lines->count)
        done += submit_packet(encoder, lines, done);
    if (done < lines->count) /* else its last job releases it */
        hsc_encoder_release(encoder, lines);
}

static void start_key_unit(HscEncoder *encoder)
{
    encoder->lines.lines_to_next_key = 0;
    hsc_packets_end_key_unit(encoder);
}

static void release_job(void *encoder, const HscJob *job)
{
    if (job->header.lines_to_follow == 0)
        hsc_encoder_release(encoder, &job->buffer);
}

static void output_job(HscEncoder *encoder, const HscJob *job)
{
    HscLineWriterState *own = &encoder->lines;
    hsc_packets_output_job(encoder, job, &job->header, NULL, own->exceeds_bitrate);
    if (own->demand.bitrate > 0)
        hsc_rate_record(&own->rate, &own->demand, job->header.max_error,
                        hsc_packets_coded_size(encoder, job), encoder->bytes_sent);
    own->demand.bitrate = 0;
    encoder->bytes_sent = 0;
}

const HscSceneWriter hsc_line_writer = {
    .begin = begin,
    .add_source_bytes = hsc_packets_add_source_bytes,
    .add_lines = add_lines,
    .drain = hsc_packets_drain,
    .start_key_unit = start_key_unit,
    .end = hsc_packets_end,
    .close = hsc_packets_close,
    .end_stream = hsc_packets_end_stream,
    .release_job = release_job,
    .output_job = output_job,
};
