/* The entropy coding of a bare image, a row at a time. */
#pragma once

#include "ccsds123/bare/order.h"
#include "ccsds123/block_adaptive.h"
#include "ccsds123/hybrid.h"

/* Up to this depth, multiplying by a counter's reciprocal gives the exact code parameter. */
#define CCSDS_RECIPROCAL_DEPTH 20
#define CCSDS_RECIPROCAL_BITS 42
#define CCSDS_COUNTER_LIMIT 2048

typedef struct {
    CcsdsOrder order;
    CcsdsCoderType type;
    CcsdsCoderParameters parameters;
    CcsdsStatistics *statistics; /* by band */
    CcsdsHybridBand *hybrid_bands;
    uint16_t pending[CCSDS_LOW_ENTROPY_CODES];
    CcsdsBlocks blocks;
    uint32_t block[CCSDS_MAX_BLOCK];
    unsigned in_block; /* values that wait to be written, or at the block's end to be given */
    /* How far a row has been read: */
    uint32_t run;
    size_t done;
    uint64_t reciprocals[CCSDS_COUNTER_LIMIT]; /* rounded up */
} CcsdsBody;

/* Returns false without memory. It must be cleared either way. */
bool ccsds_body_init(CcsdsBody *body, const CcsdsHeader *header);
void ccsds_body_clear(CcsdsBody *body);

/* The most bytes that writing `values` takes, or the end. */
static inline size_t ccsds_body_bound(const CcsdsBody *body, size_t values)
{
    return 11 * (values + CCSDS_MAX_BLOCK + body->order.bands);
}

/* No body of this header is shorter. */
uint64_t ccsds_min_body_bytes(const CcsdsBody *body, uint32_t lines);

static inline CcsdsHybrid ccsds_body_hybrid(CcsdsBody *body)
{
    return (CcsdsHybrid){ccsds_hybrid_codes(), body->parameters, body->order.depth, body->pending};
}

typedef struct {
    /* From the predictors' layout to a line's samples in their order. */
    void (*gather)(const CcsdsOrder *order, const uint32_t *mapped, uint32_t *values);
    void (*put_row)(CcsdsBody *body, uint64_t row, const uint32_t *values, HscPacker *out);
    /* Does both, in band-interleaved order. `values` has the row's limits, and room for the rest.
     * Spoils `mapped`. */
    void (*put_line)(CcsdsBody *body, uint32_t line, uint32_t *mapped, uint32_t *values,
                     HscPacker *out);
    void (*end)(CcsdsBody *body, HscPacker *out);
} CcsdsBodyWriter;

typedef struct {
    void (*scatter)(const CcsdsOrder *order, const uint32_t *values, uint32_t *mapped);
    /* Returns HSC_ERROR_CUT when the input runs out; call it again with more. The hybrid coder's
     * rows come from the last to the first, after take_tail(). */
    HscStatus (*take_row)(CcsdsBody *body, uint64_t row, uint32_t *values, HscUnpacker *in);
    void (*take_tail)(CcsdsBody *body, HscUnpacker *in);
} CcsdsBodyReader;

HSC_DECLARE_FOR_EACH_ISA(CcsdsBodyWriter, ccsds_body_writer);
HSC_DECLARE_FOR_EACH_ISA(CcsdsBodyReader, ccsds_body_reader);

/* Between values and their held form, from place `first` on. */
void ccsds_hold(const CcsdsOrder *order, void *held, uint64_t first, const uint32_t *values,
                size_t count);
void ccsds_recall(const CcsdsOrder *order, const void *held, uint64_t first, uint32_t *values,
                  size_t count);
