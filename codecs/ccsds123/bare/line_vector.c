/* The line predictor on vectors. An image's first line has rules of its own, so the plain C
 * predictor codes that one and hands its state over. */
#include <stdlib.h>

#include "ccsds123/bare/line_plain.h"
#include "ccsds123/groups.h"

typedef struct {
    CcsdsLinePredictor base;
    const CcsdsImage *image;
    CcsdsLinePredictor *plain; /* until the first line is done */
    CcsdsGroups all;
    CcsdsLaneBands *bands; /* by group; NULL if the predictor of .hsc will do */
} Predictor;

static bool fits_vectors(const CcsdsImage *image)
{
    int min_offset = 0;
    for (uint32_t band = 0; band < image->bands; band++) {
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            min_offset = HSC_MIN(min_offset, image->by_band[band].exponent_offsets[i]);
    }
    /* The second keeps a weight's step in 32 bits. */
    const CcsdsPredictorParameters *p = &image->parameters;
    return p->depth <= 16 && (int)p->weight_resolution - p->initial_exponent - min_offset <= 29;
}

static bool has_parameters_of_hsc(const CcsdsImage *image)
{
    const CcsdsPredictorParameters *p = &image->parameters;
    bool has_them =
        p->depth == CCSDS_FRAMED_DEPTH && p->register_size == CCSDS_FRAMED_REGISTER_SIZE &&
        p->weight_resolution == CCSDS_FRAMED_WEIGHT_RESOLUTION && !ccsds_is_narrow(p->local_sum) &&
        p->representative_resolution == 0 && !image->updates_limits;
    for (const CcsdsBand *band = image->by_band; band < image->by_band + image->bands; band++) {
        has_them &= band->relative_limit == CCSDS_NO_LIMIT &&
                    band->absolute_limit == image->by_band->absolute_limit;
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            has_them &= band->exponent_offsets[i] == 0;
    }
    return has_them;
}

static void spread_bands(Predictor *predictor)
{
    const CcsdsImage *image = predictor->image;
    for (uint32_t index = 0; index < image->bands; index++) {
        const CcsdsBand *band = &image->by_band[index];
        CcsdsLaneBands *lanes = &predictor->bands[index / CCSDS_LANES];
        unsigned lane = index % CCSDS_LANES;
        lanes->has_limits = (lane > 0 && lanes->has_limits) || band->absolute_limit != 0;
        lanes->has_relative_limit = band->relative_limit != CCSDS_NO_LIMIT;
        lanes->absolute_limit[lane] =
            band->absolute_limit == CCSDS_NO_LIMIT ? UINT16_MAX : band->absolute_limit;
        lanes->relative_limit[lane] = band->relative_limit;
        lanes->damping[lane] = band->damping;
        lanes->offset[lane] = band->offset;
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            lanes->exponent_offsets[i][lane] = (int32_t)band->exponent_offsets[i];
    }
}

static void take_over(Predictor *predictor)
{
    const CcsdsImage *image = predictor->image;
    const CcsdsPredictor *plain = &((CcsdsPlainLinePredictor *)predictor->plain)->predictor;
    int64_t mid = ccsds_sample_mid(&image->parameters);
    for (size_t band = 0; band < image->bands; band++) {
        CcsdsGroup *group = &predictor->all.groups[band / CCSDS_LANES];
        size_t lane = band % CCSDS_LANES;
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            group->weights[i][lane] = plain->weights[band][i];
        for (size_t x = 0; x < image->width; x++)
            group->above[x + lane][lane] = (int16_t)(plain->above[band * image->width + x] - mid);
    }
    predictor->plain->close(predictor->plain);
    predictor->plain = NULL;
}

static HscStatus code(CcsdsLinePredictor *base, const CcsdsLine *line, HscError *error)
{
    Predictor *predictor = (Predictor *)base;
    const CcsdsImage *image = predictor->image;
    CcsdsGroups *all = &predictor->all;
    if (predictor->bands && (line->has_new_limits || all->line == 0))
        spread_bands(predictor);
    if (all->line == 0) {
        predictor->plain->code(predictor->plain, line, error);
        take_over(predictor);
    }
    CcsdsSettings settings = {.predictor = image->parameters,
                              .max_error = image->by_band->absolute_limit};
    HscWordPlane plane = {line->samples, line->band_stride, 0, 1};
    for (uint32_t index = 0; all->line > 0 && index < all->count; index++)
        ccsds_groups_predict(all, index, &settings,
                             predictor->bands ? &predictor->bands[index] : NULL,
                             (CcsdsStep *)(line->mapped + index * ccsds_group_size(image->width)),
                             image->decodes ? NULL : &plane, image->decodes ? &plane : NULL);
    all->line++;
    return HSC_OK;
}

static void close_predictor(CcsdsLinePredictor *base)
{
    Predictor *predictor = (Predictor *)base;
    if (predictor->plain)
        predictor->plain->close(predictor->plain);
    ccsds_groups_clear(&predictor->all);
    free(predictor->bands);
    free(predictor);
}

static CcsdsLinePredictor *open_predictor(const CcsdsImage *image, HscError *error)
{
    CcsdsLinePredictor *plain = ccsds_line_opener_scalar.open(image, error);
    /* Without memory for more, the plain one still gives the same result. */
    Predictor *predictor = plain && fits_vectors(image) ? calloc(1, sizeof *predictor) : NULL;
    if (!predictor)
        return plain;
    predictor->base = (CcsdsLinePredictor){code, close_predictor};
    predictor->image = image;
    HscShape shape = {
        .width = image->width, .bands = image->bands, .is_signed = image->parameters.is_signed};
    bool is_general = !has_parameters_of_hsc(image);
    if (is_general)
        predictor->bands = hsc_alloc_aligned(ccsds_group_count(&shape) * sizeof *predictor->bands);
    if ((is_general && !predictor->bands) || !ccsds_groups_init(&predictor->all, &shape, 1) ||
        !ccsds_groups_reserve(&predictor->all, 1)) {
        close_predictor(&predictor->base);
        return plain;
    }
    predictor->plain = plain;
    return &predictor->base;
}

const CcsdsLineOpener HSC_FOR_ISA(ccsds_line_opener) = {open_predictor};
