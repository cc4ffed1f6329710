#include "encoder/settings.h"

#include <inttypes.h>

#include "encoder/targets.h"
#include "format/fragments.h"

void hsc_encoder_settings_init(HscEncoderSettings *settings, const HscCodecInfo *codec)
{
    *settings = (HscEncoderSettings){
        .codec = codec, .key_interval = HSC_KEY_INTERVAL_AUTO, .redundancy = HSC_PRESET_REDUNDANCY};
    if (codec)
        hsc_default_parameters(codec, settings->parameters);
}

static HscStatus check_later_settings(const HscEncoderSettings *settings, HscLaterSettings later,
                                      HscError *error)
{
    const HscCodec *codec = hsc_codec(settings->codec);
    if (later.format_version < 2 && codec->spectral &&
        codec->model_rule(settings->parameters) == HSC_MODEL_SPECTRAL)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "model=spectral needs format-version=2");
    if (settings->bare && (later.tolerance > 0 || later.noise_tolerance > 0))
        return hsc_fail(
            error, HSC_ERROR_ARGUMENT,
            "tolerance and noise-tolerance need a .hsc stream: a bare one takes max-error");
    if (later.noise_tolerance > 0 && later.format_version < 2)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "noise-tolerance needs format-version=2");
    if (later.attributes[0] && (later.format_version < 2 || settings->bare))
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "attributes need a .hsc stream of format-version=2");
    if (later.noise_tolerance > 0 && hsc_has_target(settings))
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "noise-tolerance does not go with bitrate, bits-per-sample or psnr: limit "
                        "those with tolerance");
    return HSC_OK;
}

HscStatus hsc_settings_check(const HscEncoderSettings *settings, HscLaterSettings later,
                             HscError *error)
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
                            "caps %s after the encoder, or in C set HscBareSettings",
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
    if ((settings->bits_per_sample > 0 || settings->psnr > 0) && !settings->codec->codes_tile_rows)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "%s takes neither bits-per-sample nor psnr, which need the codec bpcpaco",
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
    HscStatus status = check_later_settings(settings, later, error);
    return status == HSC_OK ? hsc_isa_check(error) : status;
}
