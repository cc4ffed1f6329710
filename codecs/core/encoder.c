/* Turns scenes into packets. */
#include <inttypes.h>
#include <stdlib.h>

#include "core/engine.h"
#include "core/scene.h"

/* A packet's samples, and what a codec makes of them, should fit a core's own cache. */
#define PACKET_SAMPLES (1 << 17)
#define SOURCE_PACKET_BYTES (1 << 20)

/* Predictors learn anew in each tile of each key unit. These sizes keep that cost small. */
#define AUTO_KEY_LINES 128
#define AUTO_KEY_PIXELS (1 << 17)
#define AUTO_KEY_SAMPLES (1 << 23)
#define AUTO_TILE_PIXELS (1 << 14)
#define AUTO_MAX_TILES 16
#define AUTO_SPLIT_SAMPLES                                                                         \
    (1 << 23) /* a smaller scene is done before a second thread would tell                         \
               */

struct HscEncoder {
    HscEncoderSettings settings;
    HscEncoderCallbacks callbacks;
    const HscChecksums *checksums;
    HscError error;
    uint64_t scene_number;

    /* Of the open scene: */
    HscEngine *engine;
    HscScene scene;
    HscBuffer description;
    uint32_t tag;
    uint32_t tiles;
    uint64_t next_line;
    uint64_t lines_to_next_key;
    uint64_t source_packets;
    bool has_output_lines;
};

void hsc_encoder_settings_init(HscEncoderSettings *settings, const HscCodecInfo *codec)
{
    *settings = (HscEncoderSettings){.codec = codec, .key_interval = HSC_KEY_INTERVAL_AUTO};
    for (size_t i = 0; codec && i < codec->parameter_count; i++)
        settings->parameters[i] = codec->parameters[i].preset;
}

static HscStatus check_settings(const HscEncoderSettings *settings, HscError *error)
{
    if (!settings->codec)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "no codec is chosen");
    for (size_t i = 0; i < settings->codec->parameter_count; i++) {
        const HscParameter *parameter = &settings->codec->parameters[i];
        int32_t value = settings->parameters[i];
        if (value < parameter->minimum || value > parameter->maximum)
            return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s is %d, but must be from %d to %d",
                            parameter->name, value, parameter->minimum, parameter->maximum);
    }
    if (settings->max_error > HSC_MAX_ERROR)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "max-error is above %d", HSC_MAX_ERROR);
    if (settings->tiles > HSC_MAX_TILES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "tiles is above %d", HSC_MAX_TILES);
    if (settings->key_interval < HSC_KEY_INTERVAL_AUTO)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "key-interval is below -1");
    return hsc_resources_check(&settings->resources, error);
}

HscEncoder *hsc_encoder_new(const HscEncoderSettings *settings,
                            const HscEncoderCallbacks *callbacks, HscError *error)
{
    if (check_settings(settings, error) != HSC_OK)
        return NULL;
    HscEncoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) {
        hsc_fail_memory(error);
        return NULL;
    }
    encoder->settings = *settings;
    encoder->callbacks = *callbacks;
    encoder->checksums = hsc_checksums(hsc_isa());
    return encoder;
}

static void release(const HscEncoder *encoder, const HscLines *lines)
{
    if (encoder->callbacks.release)
        encoder->callbacks.release(encoder->callbacks.user, lines->handle);
}

static void release_if_last(void *encoder, const HscJob *job)
{
    if (job->header.lines_to_follow == 0)
        release(encoder, &job->buffer);
}

static void close_scene(HscEncoder *encoder)
{
    hsc_engine_free(encoder->engine, release_if_last, encoder);
    encoder->engine = NULL;
    hsc_scene_clear(&encoder->scene);
    hsc_buffer_free(&encoder->description);
}

void hsc_encoder_free(HscEncoder *encoder)
{
    if (encoder)
        close_scene(encoder);
    free(encoder);
}

const HscError *hsc_encoder_error(const HscEncoder *encoder)
{
    return &encoder->error;
}

static bool is_sound(const HscEncoder *encoder)
{
    return encoder->error.status == HSC_OK;
}

static bool require_scene(HscEncoder *encoder)
{
    if (is_sound(encoder) && !encoder->engine)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "no scene has been begun");
    return is_sound(encoder);
}

HscStatus hsc_encoder_update(HscEncoder *encoder, const HscEncoderSettings *settings)
{
    if (is_sound(encoder) && settings->codec != encoder->settings.codec)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "an encoder cannot change its codec");
    if (is_sound(encoder) && check_settings(settings, &encoder->error) == HSC_OK)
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

static HscStatus output(HscEncoder *encoder, HscBuffer *packets, HscOutput facts)
{
    if (packets->failed) {
        hsc_buffer_free(packets);
        return hsc_fail_memory(&encoder->error);
    }
    facts.data = packets->data;
    facts.size = packets->size;
    if (!encoder->callbacks.output(encoder->callbacks.user, &facts))
        return hsc_fail(&encoder->error, HSC_STOPPED, "the output callback stopped the encoder");
    return HSC_OK;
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

static uint64_t key_interval(const HscEncoder *encoder)
{
    const HscScene *scene = &encoder->scene;
    int32_t interval = encoder->settings.key_interval;
    if (interval > 0)
        return interval;
    if (interval == 0 && scene->line_count > 0)
        return scene->line_count;
    uint64_t pixels = HSC_MAX(AUTO_KEY_PIXELS, AUTO_KEY_SAMPLES / scene->layout.bands);
    return HSC_MAX(AUTO_KEY_LINES, hsc_divide_up(pixels, scene->layout.width));
}

static HscTiling choose_tiling(const HscEncoder *encoder)
{
    const HscScene *scene = &encoder->scene;
    const HscLayout *layout = &scene->layout;
    if (encoder->settings.tiles > 0)
        return (HscTiling){HSC_MIN(encoder->settings.tiles, layout->width), 1};
    HscShape least = hsc_codec(encoder->settings.codec)->least_tile(layout->bands);
    uint64_t lines = scene->line_count > 0 ? HSC_MIN(scene->line_count, UINT32_MAX) : UINT32_MAX;
    uint64_t key_unit_pixels = HSC_MIN(lines, key_interval(encoder)) * layout->width;
    HscTiling tiling = {1, 1};
    while (tiling.columns < AUTO_MAX_TILES && layout->width / tiling.columns >= 2 * least.width &&
           key_unit_pixels / tiling.columns >= (uint64_t)2 * AUTO_TILE_PIXELS)
        tiling.columns *= 2;
    /* Lines that are too short to cut, or key units too short to learn twice in. */
    if (tiling.columns == 1 && layout->bands >= 2 * least.bands &&
        lines * layout->width * layout->bands >= AUTO_SPLIT_SAMPLES)
        tiling.bands = 2;
    return tiling;
}

HscStatus hsc_encoder_begin_scene(HscEncoder *encoder, const HscScene *scene)
{
    if (encoder->engine)
        hsc_encoder_end_scene(encoder, true);
    if (!is_sound(encoder) || hsc_scene_check(scene, &encoder->error) != HSC_OK)
        return encoder->error.status;
    if (!hsc_scene_copy(&encoder->scene, scene))
        return hsc_fail_memory(&encoder->error);
    HscTiling tiling = choose_tiling(encoder);
    encoder->tiles = hsc_tile_count(tiling);
    encoder->next_line = scene->first_line;
    encoder->lines_to_next_key = 0;
    encoder->source_packets = 0;
    encoder->has_output_lines = false;

    HscBuffer *description = &encoder->description;
    hsc_put_varint(description, encoder->scene_number++);
    hsc_put_varint(description, tiling.columns);
    hsc_put_varint(description, tiling.bands);
    hsc_scene_write(scene, description);
    const HscEncoderSettings *settings = &encoder->settings;
    encoder->engine = hsc_engine_new(hsc_codec(settings->codec), settings->parameters, scene,
                                     tiling, &settings->resources);
    if (!encoder->engine || description->failed)
        return hsc_fail_memory(&encoder->error);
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
        hsc_encoder_drain(encoder);
    for (size_t done = 0; is_sound(encoder) && done < bytes->size; done += SOURCE_PACKET_BYTES) {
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
    const HscLinesHeader *header = &job->header;
    /* The first key unit has the scene's opening packet before it already. */
    bool repeats_scene = job->is_key && encoder->has_output_lines;
    encoder->has_output_lines = true;

    size_t size = 2 * HSC_PACKET_PEEK_BYTES + (repeats_scene ? encoder->description.size : 0);
    for (uint32_t i = 0; i < encoder->tiles; i++)
        size += job->chunks[i].encoded.size + sizeof(uint64_t);
    HscBuffer out = {0};
    hsc_buffer_reserve(&out, size);
    if (repeats_scene)
        write_scene_packet(encoder, header->first_line, false, &out);
    size_t start = begin_packet(encoder, &out);
    hsc_lines_header_write(header, &out);
    for (uint32_t i = 0; i < encoder->tiles; i++)
        hsc_put_block(&out, job->chunks[i].encoded.data, job->chunks[i].encoded.size);
    if (out.size - start > HSC_MAX_PACKET_BYTES) {
        hsc_buffer_free(&out);
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT, "a line is too large for one packet");
        return;
    }
    seal(encoder, &out, start, HSC_PACKET_LINES, job->is_key);

    HscOutput facts = {
        .is_entry_point = repeats_scene,
        .first_line = header->first_line,
        .line_count = header->line_count,
        .time = header->time,
        .duration = hsc_lines_header_own_duration(header),
        .max_error = header->max_error,
    };
    output(encoder, &out, facts);
}

static HscStatus output_finished_jobs(HscEncoder *encoder, bool wait)
{
    while (is_sound(encoder) && encoder->engine) {
        HscStatus status = HSC_OK;
        const HscJob *job = hsc_engine_take(encoder->engine, wait, &status);
        if (!job)
            break;
        release_if_last(encoder, job);
        if (status == HSC_OK)
            output_job(encoder, job);
        else
            hsc_fail_memory(&encoder->error);
    }
    if (!is_sound(encoder))
        close_scene(encoder); /* no thread may read a buffer after its release */
    return encoder->error.status;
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
    else if (encoder->settings.max_error > 0 && scene->origin.part == 0 &&
             hsc_format_info(scene->layout.format)->kind == HSC_FLOAT)
        hsc_fail(&encoder->error, HSC_ERROR_ARGUMENT,
                 "max-error is for integer samples, and these are floating point (%s)",
                 hsc_format_info(scene->layout.format)->name);
    return is_sound(encoder);
}

/* Submits the next packet of a buffer, and returns its number of lines. */
static uint32_t submit_packet(HscEncoder *encoder, const HscLines *lines, uint32_t done)
{
    const HscLayout *layout = &encoder->scene.layout;
    HscJob *job = hsc_engine_vacant(encoder->engine);
    job->is_key = encoder->lines_to_next_key == 0;
    if (job->is_key)
        encoder->lines_to_next_key = key_interval(encoder);

    uint64_t most = PACKET_SAMPLES / ((uint64_t)layout->width * layout->bands);
    most = hsc_clip((int64_t)most, 1, HSC_MAX_PACKET_LINES);
    uint32_t left = lines->count - done;
    uint32_t count = HSC_MIN(HSC_MIN(left, most), encoder->lines_to_next_key);
    job->header = (HscLinesHeader){
        .first_line = lines->first_line + done,
        .line_count = count,
        .dropped_before = lines->first_line + done - encoder->next_line,
        .lines_to_follow = left - count,
        /* A FITS file's later images may be masks or flags, which loss would ruin. */
        .max_error = encoder->scene.origin.part == 0 ? encoder->settings.max_error : 0,
        .time = lines->time,
        .duration = lines->duration,
    };
    if (lines->duration != HSC_NO_TIME) {
        uint64_t elapsed = hsc_scale(lines->duration, done, lines->count);
        job->header.duration -= elapsed;
        job->header.time += lines->time != HSC_NO_TIME ? elapsed : 0;
    }
    job->view = hsc_view(layout, lines->data, lines->count, done);
    job->buffer = *lines;
    encoder->next_line = job->header.first_line + count;
    encoder->lines_to_next_key -= count;
    hsc_engine_submit(encoder->engine);
    return count;
}

HscStatus hsc_encoder_add_lines(HscEncoder *encoder, const HscLines *lines)
{
    uint32_t done = 0;
    bool is_valid = check_lines(encoder, lines);
    while (is_valid && is_sound(encoder) && done < lines->count) {
        done += submit_packet(encoder, lines, done);
        output_finished_jobs(encoder, false);
    }
    if (!is_valid || done < lines->count)
        release(encoder, lines);
    return encoder->error.status;
}

HscStatus hsc_encoder_drain(HscEncoder *encoder)
{
    return output_finished_jobs(encoder, true);
}

HscStatus hsc_encoder_end_scene(HscEncoder *encoder, bool complete)
{
    if (!require_scene(encoder) || hsc_encoder_drain(encoder) != HSC_OK)
        return encoder->error.status;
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
    if (encoder->engine)
        hsc_encoder_end_scene(encoder, true);
    if (!is_sound(encoder))
        return encoder->error.status;
    HscBuffer out = {0};
    size_t start = hsc_packet_begin(&out);
    hsc_put_varint(&out, encoder->scene_number);
    seal(encoder, &out, start, HSC_PACKET_STREAM_END, false);
    encoder->scene_number = 0;
    return output(encoder, &out, without_lines(encoder));
}
