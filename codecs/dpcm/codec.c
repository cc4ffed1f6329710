#include "dpcm/codec.h"

#include "dpcm/model.h"

static const char *const models[] = {"default", "paper"};

static const HscParameter parameters[DPCM_SETTING_COUNT] = {
    [DPCM_MODEL] =
        HSC_CHOICE("model", "The smaller and faster method, or the published one", models),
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
    return lane_codec_open(&hsc_dpcm_codec, shape, settings, isa);
}

const LaneCodec hsc_dpcm_codec = {
    .codec = {.info = {.name = "dpcm",
                       .title = "Online DPCM",
                       .id = 2,
                       .parameters = parameters,
                       .parameter_count = DPCM_SETTING_COUNT},
              .key_pixels = 1 << 19,
              .min_tile = min_tile,
              .open = open_coder,
              LANE_CODEC_FUNCTIONS},
    .needs = dpcm_needs,
    .functions = functions,
};
