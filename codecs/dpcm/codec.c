#include "dpcm/codec.h"

#include "dpcm/model.h"
#include "dpcm/spectral/codec.h"

static const char *const models[] = {"default", "paper", "spatial", "spectral"};

static const HscParameter parameters[DPCM_SETTING_COUNT] = {
    [DPCM_MODEL] =
        HSC_CHOICE("model",
                   "Predict from earlier bands (spectral), within each band (spatial), or as "
                   "published (paper). The default takes one of the first two, as the data suits",
                   models),
    [DPCM_ORDER] = HSC_NUMBER("order", "With model=paper: pixels that predict the next (N)", 1,
                              DPCM_MAX_ORDER, DPCM_DEFAULT_ORDER),
    [DPCM_EQUATIONS] =
        HSC_NUMBER("equations", "With model=paper: equations from each earlier row (M)", 1,
                   DPCM_MAX_EQUATIONS, DPCM_DEFAULT_EQUATIONS),
    [DPCM_THRESHOLD] = HSC_NUMBER("threshold",
                                  "With model=paper: residuals beyond the outermost that have "
                                  "occurred this often are outliers (T)",
                                  0, 255, 13),
};

static const LaneFunctions *functions(const uint8_t *settings, HscIsa isa)
{
    return settings[DPCM_MODEL] == DPCM_PAPER ? HSC_PICK(dpcm_paper_functions, isa)
                                              : HSC_PICK(dpcm_strips_functions, isa);
}

static HscShape min_tile(uint32_t bands)
{
    /* A decoder's steps wait for each other, unless there are two vectors of strips. */
    return (HscShape){.width = HSC_MAX(256, 12 * STRIP_WIDTH / bands), .bands = HSC_TILE_BAND_UNIT};
}

static void *open_coder(const HscShape *shape, const int32_t *settings, HscIsa isa)
{
    if (!settings || settings[DPCM_MODEL] == DPCM_PAPER)
        return lane_codec_open(&hsc_dpcm_codec, shape, settings, isa);
    int32_t in_stream[DPCM_SETTING_COUNT];
    memcpy(in_stream, settings, sizeof in_stream);
    in_stream[DPCM_MODEL] = DPCM_DEFAULT;
    return lane_codec_open(&hsc_dpcm_codec, shape, in_stream, isa);
}

static HscModelRule model_rule(const int32_t *settings)
{
    if (settings[DPCM_MODEL] == DPCM_DEFAULT)
        return HSC_MODEL_BY_DATA;
    return settings[DPCM_MODEL] == DPCM_SPECTRAL ? HSC_MODEL_SPECTRAL : HSC_MODEL_OWN;
}

const LaneCodec hsc_dpcm_codec = {
    .codec = {.info = {.name = "dpcm",
                       .title = "Online DPCM",
                       .id = 2,
                       .parameters = parameters,
                       .parameter_count = DPCM_SETTING_COUNT},
              .key_pixels = 1 << 19,
              .spectral = &hsc_spectral_codec,
              .model_rule = model_rule,
              .min_tile = min_tile,
              .open = open_coder,
              LANE_CODEC_FUNCTIONS},
    .needs = dpcm_needs,
    .functions = functions,
};
