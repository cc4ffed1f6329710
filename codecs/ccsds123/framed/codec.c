#include "ccsds123/framed/codec.h"

#include <stdlib.h>

#include "ccsds123/framed/tuner.h"
#include "ccsds123/parameters.h"

typedef struct {
    HscShape shape;
    const CcsdsFramedCoder *functions;
    void *state;
    CcsdsTuner *tuner;
    CcsdsSettings settings;
} Coder;

static HscShape min_tile(uint32_t bands)
{
    /* Each line of a tile costs fifteen steps in which lanes rest. A tile's first band has no
     * earlier one to predict it, which costs about half of what a band takes. */
    return (HscShape){.width = HSC_MAX(256, CCSDS_LANES / bands * CCSDS_MIN_STRIP_WIDTH),
                      .bands = 3 * CCSDS_LANES};
}

static void close_coder(void *opened)
{
    Coder *coder = opened;
    if (coder->state)
        coder->functions->close(coder->state);
    ccsds_tuner_free(coder->tuner);
    free(coder);
}

/* The exponents hold until the tuner has seen two lines. */
static CcsdsSettings default_settings(const HscShape *shape)
{
    return (CcsdsSettings){
        .predictor = {.depth = CCSDS_FRAMED_DEPTH,
                      .is_signed = shape->is_signed,
                      .mode = shape->width > 1 ? CCSDS_FULL : CCSDS_REDUCED,
                      .local_sum = shape->width > 1 ? CCSDS_WIDE_NEIGHBOR : CCSDS_WIDE_COLUMN,
                      .register_size = CCSDS_FRAMED_REGISTER_SIZE,
                      .weight_resolution = CCSDS_FRAMED_WEIGHT_RESOLUTION,
                      .interval_exponent = 6,
                      .initial_exponent = -3,
                      .final_exponent = 3},
    };
}

static bool apply_parameters(Coder *coder, const int32_t *parameters)
{
    CcsdsPredictorParameters *predictor = &coder->settings.predictor;
    int32_t bands = ccsds_given(parameters, CCSDS_PREDICTION_BANDS);
    int32_t type = ccsds_given(parameters, CCSDS_ENTROPY_CODER_TYPE);
    int32_t mode = ccsds_given(parameters, CCSDS_PREDICTION_MODE);
    int32_t sum = ccsds_given(parameters, CCSDS_LOCAL_SUM_TYPE);
    predictor->prediction_bands = bands == CCSDS_UNSET ? CCSDS_DEFAULT_PREDICTION_BANDS : bands;
    coder->settings.coder = type == CCSDS_UNSET ? CCSDS_ANY_CODER : type;
    if (coder->shape.width == 1) /* the standard allows only reduced mode and column sums */
        return true;
    bool picks_mode = mode == CCSDS_UNSET;
    bool picks_sum = sum == CCSDS_UNSET;
    if (!picks_mode)
        predictor->mode = mode;
    if (!picks_sum)
        predictor->local_sum = sum;
    coder->tuner = ccsds_tuner_new(&coder->shape, coder->functions, picks_mode, picks_sum);
    return coder->tuner != NULL;
}

static void *open_coder(const HscShape *shape, const int32_t *parameters, HscIsa isa)
{
    Coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    coder->shape = *shape;
    coder->functions = HSC_PICK(ccsds_framed_coder, isa);
    coder->state = coder->functions->open(shape);
    coder->settings = default_settings(shape);
    if (!coder->state || (parameters && !apply_parameters(coder, parameters))) {
        close_coder(coder);
        return NULL;
    }
    return coder;
}

static void reset_coder(void *opened)
{
    Coder *coder = opened;
    coder->functions->reset(coder->state);
}

void ccsds_parameters_write(const CcsdsPredictorParameters *p, HscBuffer *out)
{
    HscBitWriter writer = {.buffer = out};
    hsc_put_bits(&writer, p->prediction_bands, 4);
    hsc_put_bits(&writer, p->mode, 2);
    hsc_put_bits(&writer, p->local_sum, 2);
    hsc_put_bits(&writer, p->initial_exponent + 6, 4);
    hsc_put_bits(&writer, p->final_exponent + 6, 4);
    hsc_put_bits(&writer, p->interval_exponent - 4, 4);
    hsc_align_bits(&writer);
}

bool ccsds_parameters_read(const HscShape *shape, CcsdsPredictorParameters *p, HscCursor *in)
{
    *p = default_settings(shape).predictor;
    HscBitReader reader = {.cursor = in};
    p->prediction_bands = hsc_get_bits(&reader, 4);
    p->mode = hsc_get_bits(&reader, 2);
    p->local_sum = hsc_get_bits(&reader, 2);
    p->initial_exponent = (int)hsc_get_bits(&reader, 4) - 6;
    p->final_exponent = (int)hsc_get_bits(&reader, 4) - 6;
    p->interval_exponent = hsc_get_bits(&reader, 4) + 4;
    return !in->failed && p->mode <= CCSDS_REDUCED && p->local_sum <= CCSDS_WIDE_COLUMN &&
           p->initial_exponent <= p->final_exponent && p->interval_exponent <= 11 &&
           hsc_get_bits(&reader, 4) == 0 && (shape->width > 1 || p->local_sum == CCSDS_WIDE_COLUMN);
}

static bool needs_analysis(const void *opened, uint32_t lines)
{
    const Coder *coder = opened;
    return coder->tuner && ccsds_tuner_needs_analysis(coder->tuner, lines);
}

static HscStatus analyse(void *opened, const HscWordPlane *plane)
{
    Coder *coder = opened;
    return coder->tuner ? ccsds_tuner_analyse(coder->tuner, plane, &coder->settings) : HSC_OK;
}

const CcsdsSettings *ccsds_chosen_settings(const void *coder)
{
    return &((const Coder *)coder)->settings;
}

static HscStatus encode(void *opened, const HscWordPlane *plane, uint32_t max_error,
                        const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = opened;
    coder->settings.max_error = max_error;
    ccsds_parameters_write(&coder->settings.predictor, out);
    return coder->functions->encode(coder->state, &coder->settings, plane, restored, out);
}

static HscStatus decode(void *opened, HscCursor in, uint32_t max_error, const HscWordPlane *plane)
{
    Coder *coder = opened;
    if (!ccsds_parameters_read(&coder->shape, &coder->settings.predictor, &in))
        return HSC_ERROR_DAMAGED;
    coder->settings.max_error = max_error;
    HscStatus status = coder->functions->decode(coder->state, &coder->settings, &in, plane);
    return status == HSC_OK && !hsc_cursor_finished(&in) ? HSC_ERROR_DAMAGED : status;
}

const HscCodec hsc_ccsds123_codec = {
    .info = {"ccsds123", "CCSDS 123", 1, ccsds_parameters, CCSDS_PARAMETER_COUNT,
             "video/x-ccsds123", ccsds_lists, CCSDS_LIST_COUNT, false},
    .min_tile = min_tile,
    .open = open_coder,
    .reset = reset_coder,
    .needs_analysis = needs_analysis,
    .analyse = analyse,
    .encode = encode,
    .decode = decode,
    .close = close_coder,
};
