#include "encoder/settings.h"

#include <inttypes.h>

#include "encoder/targets.h"
#include "format/fragments.h"
#include "format/tile_rows.h"

/* Predictors learn anew in each tile of each key unit. These sizes keep that cost small. */
#define AUTO_KEY_LINES 128
#define AUTO_KEY_PIXELS (1 << 17)
#define AUTO_KEY_SAMPLES (1 << 23)
#define AUTO_TILE_PIXELS (1 << 14)
#define AUTO_MAX_TILES 16
#define AUTO_SPLIT_SAMPLES                                                                         \
    (1 << 23) /* a smaller scene is done before a second thread would tell                         \
               */
/* A client that joins a camera's stream waits for a key unit: no longer than the greater of these.
 */
#define AUTO_LIVE_KEY_LINES 256
#define AUTO_LIVE_KEY_TIME UINT64_C(2000000000)

/* A tile row has at least this many lines, and live no more. With a target it is larger, because
 * bytes go where they are worth most only within one. */
#define ROW_LINES 64
#define ROW_SAMPLES (1 << 20)
#define ROW_SAMPLES_WITH_TARGET (1 << 22)

void hsc_encoder_settings_init(HscEncoderSettings *settings, const HscCodecInfo *codec)
{
    *settings = (HscEncoderSettings){
        .codec = codec, .key_interval = HSC_KEY_INTERVAL_AUTO, .redundancy = HSC_PRESET_REDUNDANCY};
    for (size_t i = 0; codec && i < codec->parameter_count; i++)
        settings->parameters[i] = codec->parameters[i].preset;
}

HscStatus hsc_settings_check(const HscEncoderSettings *settings, HscError *error)
{
    if (!settings->codec)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "no codec is chosen");
    for (size_t i = 0; i < settings->codec->parameter_count; i++) {
        const HscParameter *parameter = &settings->codec->parameters[i];
        int32_t value = settings->parameters[i];
        if (value < parameter->minimum || value > parameter->maximum)
            return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s is %d, but must be from %d to %d",
                            parameter->name, value, parameter->minimum, parameter->maximum);
        if (!settings->bare && value > parameter->framed_maximum)
            return hsc_fail(error, HSC_ERROR_ARGUMENT,
                            "%s%s%s is for bare streams, not for .hsc. For one of those, put the "
                            "caps %s after the encoder",
                            parameter->name, parameter->choices ? "=" : "",
                            parameter->choices ? parameter->choices[value] : "",
                            settings->codec->bare_type);
    }
    if (settings->bare && !settings->codec->bare_type)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s has no bare stream", settings->codec->title);
    if (settings->bare && (settings->bitrate > 0 || settings->packet_size > 0 ||
                           settings->key_interval > 0 || settings->tiles > 1))
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "bitrate, packet-size, key-interval and tiles need a .hsc stream: a bare "
                        "one has no packets");
    if (settings->max_error > HSC_MAX_ERROR)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "max-error is above %d", HSC_MAX_ERROR);
    if (settings->tiles > HSC_MAX_TILES)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "tiles is above %d", HSC_MAX_TILES);
    if (settings->key_interval < HSC_KEY_INTERVAL_AUTO)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "key-interval is below -1");
    if (settings->bitrate > HSC_MAX_BITRATE)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "bitrate is above %" PRIu64, HSC_MAX_BITRATE);
    if (!(settings->bits_per_sample >= 0 && settings->bits_per_sample <= 64 &&
          settings->psnr >= 0 && settings->psnr <= 400 && settings->peak >= 0))
        return hsc_fail(
            error, HSC_ERROR_ARGUMENT,
            "bits-per-sample must be from 0 to 64, psnr from 0 to 400, and peak not negative");
    if (hsc_has_target(settings) && !settings->codec->codes_tile_rows)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s takes neither bits-per-sample nor psnr",
                        settings->codec->title);
    uint32_t size = settings->packet_size;
    if (size > 0 &&
        (size < HSC_MIN_PACKET_SIZE || size > HSC_MAX_PACKET_SIZE || settings->redundancy > 100))
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "packet-size must be 0 or from %d to %d, and redundancy at most 100",
                        HSC_MIN_PACKET_SIZE, HSC_MAX_PACKET_SIZE);
    if (size > 0 && settings->redundancy > 0 && !hsc_has_parity())
        return hsc_fail(error, HSC_ERROR_BACKEND,
                        "redundancy needs a libhsc that is built with ISA-L");
    return hsc_isa_check(error);
}

uint64_t hsc_choose_key_interval(const HscEncoderSettings *settings, const HscScene *scene)
{
    int32_t interval = settings->key_interval;
    if (interval > 0)
        return interval;
    if (interval == 0 && scene->line_count > 0)
        return scene->line_count;
    uint64_t pixels = HSC_MAX(AUTO_KEY_PIXELS, AUTO_KEY_SAMPLES / scene->layout.bands);
    pixels = HSC_MAX(pixels, hsc_codec(settings->codec)->key_pixels);
    uint64_t lines = HSC_MAX(AUTO_KEY_LINES, hsc_divide_up(pixels, scene->layout.width));
    uint64_t line_time = hsc_lines_to_time(&scene->layout, 1);
    if (scene->line_count > 0 || line_time == HSC_NO_TIME)
        return lines;
    return HSC_MIN(lines, HSC_MAX(AUTO_LIVE_KEY_LINES, AUTO_LIVE_KEY_TIME / HSC_MAX(line_time, 1)));
}

static uint64_t choose_row_lines(const HscEncoderSettings *settings, const HscScene *scene,
                                 uint64_t max_lines)
{
    const HscLayout *layout = &scene->layout;
    uint64_t lines = scene->line_count;
    if (settings->key_interval > 0)
        return HSC_MIN((uint64_t)settings->key_interval, max_lines);
    if (lines == 0 ||
        (settings->key_interval < 0 && layout->rate_numerator > 0 && layout->height < lines))
        return HSC_MIN(ROW_LINES, max_lines);
    uint64_t usual =
        hsc_packet_lines(layout, hsc_has_target(settings) ? ROW_SAMPLES_WITH_TARGET : ROW_SAMPLES);
    uint64_t rows = settings->key_interval == 0 ? 1 : HSC_MAX(lines / HSC_MAX(usual, ROW_LINES), 1);
    /* Even rows, so that the last is not a sliver. */
    rows = HSC_MAX(rows, hsc_divide_up(lines, max_lines));
    return HSC_MIN(hsc_divide_up(hsc_divide_up(lines, rows), 32) * 32, max_lines);
}

static HscTiling choose_tile_rows(const HscEncoderSettings *settings, const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;
    HscTiling tiling = {HSC_MIN(HSC_MAX(settings->tiles, 1), layout->width), 1, 0};
    uint64_t lines = choose_row_lines(settings, scene, hsc_max_row_lines(layout, tiling));
    tiling.lines = scene->line_count > 0 ? HSC_MIN(lines, scene->line_count) : lines;
    uint64_t samples = (uint64_t)tiling.lines * layout->width * layout->bands;
    uint32_t min_width = hsc_codec(settings->codec)->min_tile(layout->bands).width;
    while (settings->tiles == 0 && tiling.columns < AUTO_MAX_TILES &&
           layout->width / tiling.columns >= 2 * min_width &&
           samples / tiling.columns >=
               2 * (uint64_t)(hsc_has_target(settings) ? ROW_SAMPLES_WITH_TARGET : ROW_SAMPLES))
        tiling.columns *= 2;
    return tiling;
}

uint32_t hsc_encoder_delay(const HscEncoderSettings *settings, const HscScene *scene)
{
    uint32_t lines = hsc_choose_tiling(settings, scene).lines;
    uint32_t height = scene->layout.height;
    if (lines == 0 || height % lines == 0 || height == scene->line_count)
        return 0;
    return lines - (lines % height == 0 ? height : 1);
}

HscTiling hsc_choose_tiling(const HscEncoderSettings *settings, const HscScene *scene)
{
    const HscLayout *layout = &scene->layout;
    if (settings->codec->codes_tile_rows)
        return choose_tile_rows(settings, scene);
    if (settings->tiles > 0)
        return (HscTiling){HSC_MIN(settings->tiles, layout->width), 1, 0};
    HscShape min_tile = hsc_codec(settings->codec)->min_tile(layout->bands);
    uint64_t lines = scene->line_count > 0 ? HSC_MIN(scene->line_count, UINT32_MAX) : UINT32_MAX;
    uint64_t key_unit_pixels =
        HSC_MIN(lines, hsc_choose_key_interval(settings, scene)) * layout->width;
    HscTiling tiling = {1, 1, 0};
    while (tiling.columns < AUTO_MAX_TILES &&
           layout->width / tiling.columns >= 2 * min_tile.width &&
           key_unit_pixels / tiling.columns >= (uint64_t)2 * AUTO_TILE_PIXELS)
        tiling.columns *= 2;
    /* Lines that are too short to cut, or key units too short to learn twice in. */
    if (tiling.columns == 1 && layout->bands >= 2 * min_tile.bands &&
        lines * layout->width * layout->bands >= AUTO_SPLIT_SAMPLES)
        tiling.bands = 2;
    return tiling;
}
