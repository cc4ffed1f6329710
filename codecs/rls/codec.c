#include "rls/codec.h"

#include "rls/model.h"

static const char *const updates[] = {"row", "sample"};

static const HscParameter parameters[RLS_SETTING_COUNT] = {
    [RLS_UPDATE] = HSC_CHOICE(
        "update", "When the weights move: about once a row, or after every sample as published",
        updates),
    [RLS_BANDS] = HSC_NUMBER(
        "prediction-bands",
        "Earlier bands that predict a sample. With update=row, the most that effort may take", 1,
        WAVEFRONT_MAX_BANDS, 30),
    [RLS_EFFORT] =
        HSC_NUMBER("effort", "With update=row: more is smaller and slower", 1, RLS_MAX_EFFORT, 2),
};

static const LaneFunctions *functions(const uint8_t *settings, HscIsa isa)
{
    return settings[RLS_UPDATE] == RLS_BY_SAMPLE ? HSC_PICK(rls_sample_functions, isa)
                                                 : HSC_PICK(rls_row_functions, isa);
}

static void *open_coder(const HscShape *shape, const int32_t *settings, HscIsa isa)
{
    return lane_codec_open(&hsc_rls_codec, shape, settings, isa);
}

const LaneCodec hsc_rls_codec = {
    .codec = {.info = {.name = "rls",
                       .title = "RLS",
                       .id = 4,
                       .parameters = parameters,
                       .parameter_count = RLS_SETTING_COUNT},
              .skips_flat_areas = true,
              .min_tile = wavefront_min_tile,
              .open = open_coder,
              LANE_CODEC_FUNCTIONS},
    .needs = rls_needs,
    .functions = functions,
};
