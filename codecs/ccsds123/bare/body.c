#include "ccsds123/bare/body.h"

#include <stdlib.h>

bool ccsds_body_init(CcsdsBody *body, const CcsdsHeader *header)
{
    *body = (CcsdsBody){
        .order = ccsds_order(header),
        .type = ccsds_value(header, CCSDS_ENTROPY_CODER_TYPE),
        .parameters = ccsds_header_coder(header),
        .statistics = calloc(header->bands, sizeof *body->statistics),
        .hybrid_bands = calloc(header->bands, sizeof *body->hybrid_bands),
    };
    if (!body->statistics || !body->hybrid_bands)
        return false;
    unsigned depth = body->order.depth;
    for (int32_t band = 0; band < header->bands; band++) {
        unsigned constant = ccsds_value(header, CCSDS_ACCUMULATOR_CONSTANT) +
                            ccsds_list_value(&header->lists[CCSDS_ACCUMULATORS], band);
        body->statistics[band] = ccsds_initial_statistics(body->parameters, depth, constant);
        body->hybrid_bands[band].accumulator =
            ccsds_list_value(&header->lists[CCSDS_HYBRID_ACCUMULATORS], band);
    }
    for (int64_t counter = 1; counter < ccsds_power(body->parameters.counter_size); counter++)
        body->reciprocals[counter] = (ccsds_power(CCSDS_RECIPROCAL_BITS) + counter - 1) / counter;
    if (body->type == CCSDS_HYBRID) {
        CcsdsHybrid hybrid = ccsds_body_hybrid(body);
        ccsds_hybrid_start(&hybrid);
    }
    body->blocks = ccsds_blocks(depth, ccsds_value(header, CCSDS_BLOCK_SIZE),
                                ccsds_value(header, CCSDS_REFERENCE_INTERVAL),
                                ccsds_value(header, CCSDS_RESTRICTED_FLAG));
    return true;
}

void ccsds_body_clear(CcsdsBody *body)
{
    free(body->statistics);
    free(body->hybrid_bands);
    *body = (CcsdsBody){0};
}

uint64_t ccsds_min_body_bytes(const CcsdsBody *body, uint32_t lines)
{
    const uint64_t longest_input_word = 256;
    const CcsdsOrder *o = &body->order;
    const CcsdsBlocks *b = &body->blocks;
    uint64_t samples = (uint64_t)o->width * o->bands * lines;
    if (body->type == CCSDS_BLOCK_ADAPTIVE) /* a run of zero blocks ends with its segment */
        return samples / b->size / HSC_MIN(b->interval, CCSDS_SEGMENT_BLOCKS) *
               (b->identifier_bits + 2) / 8;
    uint64_t others = (samples - o->bands) / (body->type == CCSDS_HYBRID ? longest_input_word : 1);
    return ((uint64_t)o->bands * o->depth + others) / 8;
}

void ccsds_hold(const CcsdsOrder *order, void *held, uint64_t first, const uint32_t *values,
                size_t count)
{
    if (ccsds_held_size(order) == sizeof *values) {
        memcpy((uint32_t *)held + first, values, count * sizeof *values);
        return;
    }
    for (size_t i = 0; i < count; i++)
        ((uint16_t *)held)[first + i] = (uint16_t)values[i];
}

void ccsds_recall(const CcsdsOrder *order, const void *held, uint64_t first, uint32_t *values,
                  size_t count)
{
    if (ccsds_held_size(order) == sizeof *values) {
        memcpy(values, (const uint32_t *)held + first, count * sizeof *values);
        return;
    }
    for (size_t i = 0; i < count; i++)
        values[i] = ((const uint16_t *)held)[first + i];
}
