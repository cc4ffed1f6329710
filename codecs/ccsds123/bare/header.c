#include "ccsds123/bare/header.h"

#include <stdlib.h>
#include <string.h>

void ccsds_header_init(CcsdsHeader *header)
{
    *header = (CcsdsHeader){0};
    for (size_t i = 0; i < CCSDS_PARAMETER_COUNT; i++)
        header->values[i] = CCSDS_UNSET;
}

void ccsds_header_clear(CcsdsHeader *header)
{
    for (size_t i = 0; i < CCSDS_LIST_COUNT; i++)
        ccsds_list_reset(&header->lists[i], 0);
    for (size_t i = 0; i < CCSDS_MAX_TABLES; i++)
        ccsds_list_reset(&header->tables[i].elements, 0);
    ccsds_header_init(header);
}

int64_t *ccsds_list_reset(HscList *list, size_t count)
{
    free((void *)list->values);
    int64_t *values = count > 0 ? calloc(count, sizeof *values) : NULL;
    *list = (HscList){values, values ? count : 0};
    return values;
}

bool ccsds_list_copy(HscList *to, const HscList *from)
{
    int64_t *values = ccsds_list_reset(to, from->count);
    if (values)
        memcpy(values, from->values, from->count * sizeof *values);
    return to->count == from->count;
}

bool ccsds_list_is_used(const CcsdsHeader *header, CcsdsListName name)
{
    unsigned coder = ccsds_value(header, CCSDS_ENTROPY_CODER_TYPE);
    switch (name) {
    case CCSDS_WEIGHTS:
        return ccsds_value(header, CCSDS_WEIGHT_METHOD);
    case CCSDS_EXPONENT_OFFSETS:
        return ccsds_value(header, CCSDS_EXPONENT_OFFSET_FLAG);
    case CCSDS_ABSOLUTE_LIMITS:
        return ccsds_value(header, CCSDS_FIDELITY_METHOD) & CCSDS_USES_ABSOLUTE;
    case CCSDS_RELATIVE_LIMITS:
        return ccsds_value(header, CCSDS_FIDELITY_METHOD) & CCSDS_USES_RELATIVE;
    case CCSDS_ACCUMULATORS:
        return coder == CCSDS_SAMPLE_ADAPTIVE &&
               header->values[CCSDS_ACCUMULATOR_CONSTANT] == CCSDS_UNSET;
    case CCSDS_HYBRID_ACCUMULATORS:
        return coder == CCSDS_HYBRID;
    default:
        return ccsds_value(header, CCSDS_REPRESENTATIVE_FLAG);
    }
}

size_t ccsds_list_size(const CcsdsHeader *header, CcsdsListName name)
{
    size_t bands = header->bands;
    size_t maximum = HSC_MIN(ccsds_value(header, CCSDS_PREDICTION_BANDS), bands);
    size_t spectral_weights = bands * maximum - maximum * (maximum + 1) / 2;
    size_t full_bands = ccsds_value(header, CCSDS_PREDICTION_MODE) == CCSDS_FULL ? bands : 0;
    if (!ccsds_list_is_used(header, name))
        return 0;
    switch (name) {
    case CCSDS_WEIGHTS:
        return spectral_weights + CCSDS_DIRECTIONS * full_bands;
    case CCSDS_EXPONENT_OFFSETS:
        return spectral_weights + full_bands;
    case CCSDS_ABSOLUTE_LIMITS:
        return ccsds_value(header, CCSDS_ABSOLUTE_METHOD) ? bands : 1;
    case CCSDS_RELATIVE_LIMITS:
        return ccsds_value(header, CCSDS_RELATIVE_METHOD) ? bands : 1;
    default:
        return bands;
    }
}

uint64_t ccsds_table_size(const CcsdsHeader *header, const HscTable *table)
{
    const uint64_t sizes[] = {1, header->bands, (uint64_t)header->bands * header->width,
                              (uint64_t)ccsds_value(header, CCSDS_Y_SIZE) * header->width};
    return sizes[table->structure];
}

CcsdsPredictorParameters ccsds_header_predictor(const CcsdsHeader *header)
{
    return (CcsdsPredictorParameters){
        .depth = ccsds_value(header, CCSDS_DYNAMIC_RANGE),
        .is_signed = ccsds_value(header, CCSDS_SAMPLE_TYPE),
        .prediction_bands = ccsds_value(header, CCSDS_PREDICTION_BANDS),
        .mode = ccsds_value(header, CCSDS_PREDICTION_MODE),
        .local_sum = ccsds_value(header, CCSDS_LOCAL_SUM_TYPE),
        .register_size = ccsds_value(header, CCSDS_REGISTER_SIZE),
        .weight_resolution = ccsds_value(header, CCSDS_WEIGHT_RESOLUTION),
        .interval_exponent = hsc_trailing_zeros(header->values[CCSDS_CHANGE_INTERVAL]),
        .initial_exponent = header->values[CCSDS_INITIAL_EXPONENT],
        .final_exponent = header->values[CCSDS_FINAL_EXPONENT],
        .representative_resolution = ccsds_value(header, CCSDS_REPRESENTATIVE_RESOLUTION),
    };
}

CcsdsCoderParameters ccsds_header_coder(const CcsdsHeader *header)
{
    return (CcsdsCoderParameters){ccsds_value(header, CCSDS_UNARY_LIMIT),
                                  ccsds_value(header, CCSDS_COUNT_EXPONENT),
                                  ccsds_value(header, CCSDS_COUNTER_SIZE)};
}
