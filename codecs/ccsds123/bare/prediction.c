#include "ccsds123/bare/prediction.h"

#include <stdlib.h>

static void find_max_error(CcsdsPrediction *prediction)
{
    const CcsdsImage *image = &prediction->image;
    const CcsdsPredictorParameters *p = &image->parameters;
    int64_t farthest = p->is_signed ? ccsds_sample_min(p) : ccsds_sample_max(p);
    prediction->max_error = 0;
    for (uint32_t band = 0; band < image->bands; band++)
        prediction->max_error =
            HSC_MAX(prediction->max_error, ccsds_max_error(p, &image->by_band[band], farthest));
}

static void describe_bands(const CcsdsImage *image, const CcsdsHeader *header)
{
    const HscList *lists = header->lists;
    const CcsdsPredictorParameters *p = &image->parameters;
    bool has_absolute = ccsds_list_is_used(header, CCSDS_ABSOLUTE_LIMITS);
    bool has_relative = ccsds_list_is_used(header, CCSDS_RELATIVE_LIMITS);
    size_t next_weight = 0;
    size_t next_offset = 0;
    for (uint32_t index = 0; index < image->bands; index++) {
        CcsdsBand *band = &image->by_band[index];
        size_t limit = image->updates_limits ? 0 : index;
        band->absolute_limit = has_absolute || !has_relative
                                   ? (int32_t)ccsds_list_value(&lists[CCSDS_ABSOLUTE_LIMITS], limit)
                                   : CCSDS_NO_LIMIT;
        band->relative_limit = has_relative
                                   ? (int32_t)ccsds_list_value(&lists[CCSDS_RELATIVE_LIMITS], limit)
                                   : CCSDS_NO_LIMIT;
        band->damping = ccsds_list_value(&lists[CCSDS_DAMPINGS], index);
        band->offset = ccsds_list_value(&lists[CCSDS_OFFSETS], index);
        for (unsigned i = p->mode == CCSDS_FULL ? 0 : CCSDS_DIRECTIONS;
             i < CCSDS_DIRECTIONS + HSC_MIN(index, p->prediction_bands); i++) {
            /* The directional weights share an offset. */
            band->exponent_offsets[i] =
                (int8_t)ccsds_list_value(&lists[CCSDS_EXPONENT_OFFSETS], next_offset);
            next_offset += i + 1 >= CCSDS_DIRECTIONS;
            image->weights[index][i] =
                ccsds_list_is_used(header, CCSDS_WEIGHTS)
                    ? ccsds_custom_weight(
                          p->weight_resolution, ccsds_value(header, CCSDS_WEIGHT_TABLE_RESOLUTION),
                          (int32_t)ccsds_list_value(&lists[CCSDS_WEIGHTS], next_weight++))
                    : ccsds_default_weight(p->weight_resolution, i);
        }
    }
}

HscStatus ccsds_prediction_open(CcsdsPrediction *prediction, const CcsdsHeader *header,
                                bool decodes, const HscResources *resources,
                                HscBareBackends back_ends, HscError *error)
{
    CcsdsImage *image = &prediction->image;
    *prediction = (CcsdsPrediction){
        .image = {header->width, header->bands, decodes, ccsds_value(header, CCSDS_PERIODIC_FLAG),
                  ccsds_header_predictor(header), calloc(header->bands, sizeof *image->by_band),
                  calloc(header->bands, sizeof *image->weights)},
        .mapped = hsc_alloc_aligned(ccsds_mapped_size(header->width, header->bands) *
                                    sizeof *prediction->mapped),
    };
    if (!image->by_band || !image->weights || !prediction->mapped)
        return hsc_fail_memory(error);
    describe_bands(image, header);
    find_max_error(prediction);

    /* One line at a time is too narrow for backend=auto. */
    bool takes_gpu = resources->backend == HSC_BACKEND_CUDA;
    prediction->predictor = takes_gpu ? back_ends.gpu->open_bare_predictor(image, resources, error)
                                      : HSC_PICK(ccsds_line_opener, hsc_isa())->open(image, error);
    back_ends.report->backend =
        takes_gpu && prediction->predictor ? back_ends.gpu->id : HSC_BACKEND_CPU;
    return prediction->predictor ? HSC_OK : error->status;
}

void ccsds_prediction_clear(CcsdsPrediction *prediction)
{
    if (prediction->predictor)
        prediction->predictor->close(prediction->predictor);
    free(prediction->image.by_band);
    free(prediction->image.weights);
    free(prediction->mapped);
    *prediction = (CcsdsPrediction){0};
}

void ccsds_prediction_update(CcsdsPrediction *prediction, const CcsdsOrder *order,
                             const uint32_t *limits)
{
    const uint32_t *counts = order->limit_counts;
    for (uint32_t index = 0; index < order->bands; index++) {
        CcsdsBand *band = &prediction->image.by_band[index];
        if (counts[0] > 0)
            band->absolute_limit = (int32_t)limits[index % counts[0]];
        if (counts[1] > 0)
            band->relative_limit = (int32_t)limits[counts[0] + index % counts[1]];
    }
    find_max_error(prediction);
    prediction->has_new_limits = true;
}

HscStatus ccsds_prediction_code(CcsdsPrediction *prediction, void *samples, size_t band_stride,
                                HscError *error)
{
    CcsdsLine line = {samples, band_stride, prediction->mapped, prediction->has_new_limits};
    prediction->has_new_limits = false;
    return prediction->predictor->code(prediction->predictor, &line, error);
}
