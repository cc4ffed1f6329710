/* An image's predictor on the back end that is asked for, with what it needs from the header. */
#pragma once

#include "ccsds123/bare/order.h"
#include "interface/bare.h"

typedef struct {
    CcsdsImage image;
    CcsdsLinePredictor *predictor;
    uint32_t *mapped;
    uint32_t max_error; /* that the limits in force allow */
    bool has_new_limits;
} CcsdsPrediction;

/* It must stay in its place until it is cleared, which it also needs after a failure. */
HscStatus ccsds_prediction_open(CcsdsPrediction *prediction, const CcsdsHeader *header,
                                bool decodes, const HscResources *resources,
                                HscBareBackends back_ends, HscError *error);
void ccsds_prediction_clear(CcsdsPrediction *prediction);

/* Takes the limits from the start of a row that has them. */
void ccsds_prediction_update(CcsdsPrediction *prediction, const CcsdsOrder *order,
                             const uint32_t *limits);
HscStatus ccsds_prediction_code(CcsdsPrediction *prediction, void *samples, size_t band_stride,
                                HscError *error);
