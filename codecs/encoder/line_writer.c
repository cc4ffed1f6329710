/* Writes a scene for a codec that takes lines as they come: each buffer is cut into packets. */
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
    bool has_choice = encoder->later.format_version >= 2 && encoder->scene.layout.bands > 1;
    return rule == HSC_MODEL_BY_DATA && !has_choice ? HSC_MODEL_OWN : rule;
}

/* The scene's description leaves before any line is seen, so its tiles suit the likelier model. */
static void begin(HscEncoder *encoder)
{
    const HscLayout *layout = &encoder->scene.layout;
    const HscCodec *codec = hsc_codec(encoder->settings.codec);
    encoder->lines.lines_to_next_key = 0;
    encoder->lines.model_rule = choose_model_rule(encoder);
    const HscCodec *model = encoder->lines.model_rule == HSC_MODEL_OWN ? codec : codec->spectral;
    hsc_packets_begin(encoder, model, choose_tiling(&encoder->settings, model, &encoder->scene), 0,
                      HSC_MIN(layout->height, hsc_packet_lines(layout, HSC_PACKET_SAMPLES)));
}

/* The spatial model's key units are long, so one odd line must not decide a whole one. */
static HscStatus choose_model(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    HscLineWriterState *own = &encoder->lines;
    const HscLayout *layout = &encoder->scene.layout;
    const HscCodec *codec = hsc_codec(encoder->settings.codec);
    uint64_t line = lines->first_line + done;
    bool was_spectral = hsc_packets_are_spectral(encoder);
    bool may_end_unit =
        !was_spectral && encoder->settings.key_interval < 0 && line >= own->next_model_check;
    if (own->model_rule != HSC_MODEL_BY_DATA || (own->lines_to_next_key > 0 && !may_end_unit))
        return HSC_OK;
    own->next_model_check = line + MODEL_CHECK_LINES;
    bool is_spectral = hsc_spectral_model_suits(
        layout, hsc_view(layout, lines->data, lines->count, done), was_spectral);
    if (is_spectral != was_spectral)
        own->lines_to_next_key = 0;
    return hsc_packets_change_model(encoder, is_spectral ? codec->spectral : codec);
}

static uint32_t choose_max_error(HscEncoder *encoder, const HscJob *job)
{
    HscLineWriterState *own = &encoder->lines;
    const HscLinesHeader *header = &job->header;
    const HscEncoderSettings *settings = &encoder->settings;
    const HscLayout *layout = &encoder->scene.layout;
    own->exceeds_bitrate = false;
    if (settings->bitrate == 0)
        return hsc_encoder_may_lose(encoder) ? settings->max_error : 0;
    uint64_t duration = hsc_lines_header_own_duration(header);
    if (duration == HSC_NO_TIME)
        duration = hsc_lines_to_time(layout, header->line_count);
    own->demand = (HscRateDemand){settings->bitrate,
                                  (uint64_t)header->line_count * layout->width * layout->bands,
                                  duration, job->is_key};
    uint32_t limit = settings->max_error > 0 ? settings->max_error : HSC_MAX_ERROR;
    return hsc_rate_choose(&own->rate, &own->demand, hsc_encoder_may_lose(encoder) ? limit : 0,
                           &own->exceeds_bitrate);
}

/* Submits the next packet of a buffer, and returns its number of lines. */
static uint32_t submit_packet(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    HscLineWriterState *own = &encoder->lines;
    const HscLayout *layout = &encoder->scene.layout;
    HscJob *job = encoder->engine->vacant(encoder->engine);
    job->is_key = own->lines_to_next_key == 0;
    if (job->is_key)
        own->lines_to_next_key =
            choose_key_interval(&encoder->settings, encoder->setup.codec, &encoder->scene);

    uint32_t max_lines = hsc_packet_lines(layout, HSC_PACKET_SAMPLES);
    HscLines rest =
        hsc_lines_part(lines, lines->first_line + done, lines->first_line + lines->count);
    uint32_t left = rest.count;
    uint32_t count = HSC_MIN(HSC_MIN(left, max_lines), own->lines_to_next_key);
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
    own->lines_to_next_key -= count;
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
    while (hsc_packets_output_finished(encoder, is_serial) == HSC_OK && done < lines->count &&
           choose_model(encoder, lines, done) == HSC_OK)
        done += submit_packet(encoder, lines, done);
    if (done < lines->count) /* else its last job releases it */
        hsc_encoder_release(encoder, lines);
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
    .end = hsc_packets_end,
    .close = hsc_packets_close,
    .end_stream = hsc_packets_end_stream,
    .loss_settings = "max-error and bitrate",
    .release_job = release_job,
    .output_job = output_job,
};
