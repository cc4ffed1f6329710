#include "lanes/codec.h"

#include <stdlib.h>

/* Vectors write this far before the words that they prepend. */
#define WRITE_SLACK 64

typedef struct {
    const LaneCodec *codec;
    HscIsa isa;
    uint8_t settings[LANE_SETTINGS];
    LaneWork work;
    HscScratch memory;
    HscScratch notes;
    HscScratch bytes;
} Coder;

void *lane_codec_open(const LaneCodec *codec, const HscShape *shape, const int32_t *parameters,
                      HscIsa isa)
{
    Coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    *coder =
        (Coder){.codec = codec, .isa = isa, .work = {.shape = *shape, .settings = coder->settings}};
    for (size_t i = 0; parameters && i < codec->codec.info.parameter_count; i++)
        coder->settings[i] = (uint8_t)parameters[i];
    return coder;
}

void lane_codec_close(void *opened)
{
    Coder *coder = opened;
    free(coder->memory.data);
    free(coder->notes.data);
    free(coder->bytes.data);
    free(coder);
}

void lane_codec_reset(void *opened)
{
    ((Coder *)opened)->work.line = 0;
}

const uint8_t *lane_codec_settings(const void *opened)
{
    return ((const Coder *)opened)->work.settings;
}

/* Gives this packet's work, and moves the coder on to the next. */
static bool take_work(Coder *coder, uint32_t lines, uint32_t max_error, LaneWork *work)
{
    if (coder->work.line == 0) {
        size_t size = coder->codec->needs(&coder->work.shape, coder->settings).memory;
        if (size <= coder->memory.size)
            memset(coder->memory.data, 0, size);
        else if (!hsc_scratch_reserve(&coder->memory, size))
            return false;
    }
    *work = coder->work;
    work->memory = coder->memory.data;
    work->lines = lines;
    work->max_error = max_error;
    coder->work.line = lane_line_after(coder->work.line, lines);
    return true;
}

HscStatus lane_codec_encode(void *opened, const HscWordPlane *plane, uint32_t max_error,
                            const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = opened;
    LaneWork work;
    size_t steps = coder->codec->needs(&coder->work.shape, coder->settings).steps * plane->lines;
    size_t room = lane_max_bytes(&coder->work.shape, plane->lines) + WRITE_SLACK;
    if (!hsc_scratch_reserve(&coder->notes, steps * LANE_GROUP * sizeof(int32_t)) ||
        !hsc_scratch_reserve(&coder->bytes, room) ||
        !take_work(coder, plane->lines, max_error, &work))
        return HSC_ERROR_MEMORY;
    work.given = lane_samples_of(plane);
    work.restored = lane_samples_of(restored);
    uint8_t *bytes = coder->bytes.data;
    RangeCoder range = {.notes = coder->notes.data, .raw_out = bytes};
    const uint8_t *words =
        coder->codec->functions(work.settings, coder->isa)->encode(&work, &range, bytes + room);
    hsc_put_bytes(out, work.settings, coder->codec->codec.info.parameter_count);
    hsc_put_block(out, bytes, range.raw_out - bytes);
    hsc_put_bytes(out, words, bytes + room - words);
    return HSC_OK;
}

bool lane_codec_parse(const HscCodec *codec, HscCursor in, uint8_t *settings, HscCursor *raw,
                      HscCursor *words)
{
    bool is_legal = true;
    for (size_t i = 0; i < codec->info.parameter_count; i++) {
        const HscParameter *parameter = &codec->info.parameters[i];
        settings[i] = (uint8_t)hsc_get_fixed(&in, 1);
        is_legal &= settings[i] >= parameter->minimum && settings[i] <= parameter->maximum;
    }
    *raw = hsc_get_block(&in);
    *words = in;
    return is_legal && !in.failed;
}

HscStatus lane_codec_decode(void *opened, HscCursor in, uint32_t max_error,
                            const HscWordPlane *plane)
{
    Coder *coder = opened;
    uint8_t settings[LANE_SETTINGS] = {0};
    HscCursor raw;
    HscCursor words;
    if (!lane_codec_parse(&coder->codec->codec, in, settings, &raw, &words) ||
        (coder->work.line > 0 && memcmp(settings, coder->settings, sizeof settings) != 0))
        return HSC_ERROR_DAMAGED;
    memcpy(coder->settings, settings, sizeof settings);
    LaneWork work;
    if (!take_work(coder, plane->lines, max_error, &work))
        return HSC_ERROR_MEMORY;
    work.restored = lane_samples_of(plane);
    RangeCoder range = {.words = words.data,
                        .words_end = words.data + words.size,
                        .raw = raw.data,
                        .raw_end = raw.data + raw.size};
    return coder->codec->functions(work.settings, coder->isa)->decode(&work, &range)
               ? HSC_OK
               : HSC_ERROR_DAMAGED;
}
