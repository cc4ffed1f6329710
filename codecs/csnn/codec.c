#include "csnn/codec.h"

#include "csnn/model.h"

static const char *const models[] = {"default", "paper"};
static const char *const sharings[] = {"per-band", "shared"};

static const HscParameter parameters[CSNN_SETTING_COUNT] = {
    [CSNN_MODEL] = HSC_CHOICE(
        "model", "The smaller and faster method, or the published one with its own sizes", models),
    [CSNN_SPATIAL_BANDS] =
        HSC_NUMBER("spatial-bands", "Bands, this one included, that each give four neighbours", 1,
                   WAVEFRONT_NEAR_BANDS + 1, WAVEFRONT_NEAR_BANDS + 1),
    [CSNN_SPECTRAL_BANDS] = HSC_NUMBER("spectral-bands", "Earlier bands that give the same pixel",
                                       1, WAVEFRONT_MAX_BANDS, CSNN_DEFAULT_SPECTRAL_BANDS),
    [CSNN_SPATIAL_UNITS] = HSC_NUMBER("spatial-units", "ReLU units of the spatial channel", 0,
                                      CSNN_MAX_UNITS, CSNN_DEFAULT_SPATIAL_UNITS),
    [CSNN_SPECTRAL_UNITS] =
        HSC_NUMBER("spectral-units", "Linear units of the spectral channel", 0, CSNN_MAX_UNITS, 0),
    [CSNN_WEIGHTS] = HSC_CHOICE("weights", "A network for each band, or one for all", sharings),
};

static const LaneFunctions *functions(const uint8_t *settings, HscIsa isa)
{
    return settings[CSNN_MODEL] == CSNN_PAPER ? HSC_PICK(csnn_paper_functions, isa)
                                              : HSC_PICK(csnn_default_functions, isa);
}

static void *open_coder(const HscShape *shape, const int32_t *settings, HscIsa isa)
{
    return lane_codec_open(&hsc_csnn_codec, shape, settings, isa);
}

const LaneCodec hsc_csnn_codec = {
    .codec = {.info = {.name = "csnn",
                       .title = "CSNN",
                       .id = 5,
                       .parameters = parameters,
                       .parameter_count = CSNN_SETTING_COUNT},
              .min_tile = wavefront_min_tile,
              .open = open_coder,
              LANE_CODEC_FUNCTIONS},
    .needs = csnn_needs,
    .functions = functions,
};
