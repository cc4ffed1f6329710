/* The order in which the entropy coder sees an image (5.4.2), and that in which predictors hold a
 * line. */
#pragma once

#include "ccsds123/bare/header.h"
#include "ccsds123/bare/line.h"

/* A row is what is coded in one go: in band-interleaved order a line, after its error limits if
 * they are updated there; in band-sequential order a line of one band. */
typedef struct {
    uint32_t width, lines, bands;
    uint32_t interleaving_depth; /* 1 in band-sequential order */
    bool is_sequential;
    unsigned depth;
    uint32_t period;          /* lines between updates */
    uint32_t limit_counts[2]; /* absolute and relative, in an update; 0 if there are no updates */
    unsigned limit_bits[2];
} CcsdsOrder;

static inline CcsdsOrder ccsds_order(const CcsdsHeader *h)
{
    bool is_periodic = ccsds_value(h, CCSDS_PERIODIC_FLAG);
    return (CcsdsOrder){
        .width = h->width,
        .lines = ccsds_value(h, CCSDS_Y_SIZE),
        .bands = h->bands,
        .interleaving_depth = HSC_MAX(ccsds_value(h, CCSDS_INTERLEAVING_DEPTH), 1),
        .is_sequential = ccsds_value(h, CCSDS_ENCODING_ORDER),
        .depth = ccsds_value(h, CCSDS_DYNAMIC_RANGE),
        .period = 1U << ccsds_value(h, CCSDS_PERIOD_EXPONENT),
        .limit_counts = {is_periodic ? ccsds_list_size(h, CCSDS_ABSOLUTE_LIMITS) : 0,
                         is_periodic ? ccsds_list_size(h, CCSDS_RELATIVE_LIMITS) : 0},
        .limit_bits = {ccsds_value(h, CCSDS_ABSOLUTE_DEPTH), ccsds_value(h, CCSDS_RELATIVE_DEPTH)},
    };
}

static inline uint64_t ccsds_row_count(const CcsdsOrder *o)
{
    return (uint64_t)o->lines * (o->is_sequential ? o->bands : 1);
}

static inline size_t ccsds_limits_in_row(const CcsdsOrder *o, uint64_t row)
{
    return row % o->period == 0 ? o->limit_counts[0] + o->limit_counts[1] : 0;
}

/* How many values come before a row. */
static inline uint64_t ccsds_row_start(const CcsdsOrder *o, uint64_t row)
{
    return row * o->width * (o->is_sequential ? 1 : o->bands) +
           hsc_divide_up(row, o->period) * ccsds_limits_in_row(o, 0);
}

static inline size_t ccsds_row_size(const CcsdsOrder *o, uint64_t row)
{
    return ccsds_row_start(o, row + 1) - ccsds_row_start(o, row);
}

/* The most values of a line. */
static inline size_t ccsds_line_size(const CcsdsOrder *o)
{
    return (size_t)o->width * o->bands + ccsds_limits_in_row(o, 0);
}

/* Values of a row that are coded alike: pixel after pixel of some bands, or plain numbers. */
typedef struct {
    size_t first; /* in the row */
    size_t count;
    unsigned raw_bits; /* of error limits and of the samples at t = 0; else 0 */
    uint32_t first_band;
    uint32_t bands;
    uint64_t first_t;
} CcsdsRun;

static inline uint32_t ccsds_runs_in_row(const CcsdsOrder *o)
{
    return 2 + 2 * (o->is_sequential ? 1 : hsc_divide_up(o->bands, o->interleaving_depth));
}

/* The two kinds of limits; then for each sub-frame, its samples at t = 0 and its others. */
HSC_INLINE CcsdsRun ccsds_run(const CcsdsOrder *o, uint32_t line, uint32_t band, uint32_t index)
{
    size_t limits = ccsds_limits_in_row(o, line);
    if (index < 2)
        return (CcsdsRun){limits > 0 ? index * o->limit_counts[0] : 0,
                          limits > 0 ? o->limit_counts[index] : 0,
                          o->limit_bits[index],
                          0,
                          1,
                          0};
    uint32_t before = (index / 2 - 1) * o->interleaving_depth;
    uint32_t bands = HSC_MIN(o->interleaving_depth, o->bands - before);
    size_t first = limits + (size_t)before * o->width;
    size_t plain = line == 0 ? bands : 0;
    if (index % 2 == 0)
        return (CcsdsRun){first, plain, o->depth, band + before, bands, 0};
    return (CcsdsRun){first + plain, (size_t)bands * o->width - plain,       0, band + before,
                      bands,         (uint64_t)line * o->width + (line == 0)};
}

/* A whole image's values, when they must be held: in 16 bits if that is enough. */
static inline size_t ccsds_held_size(const CcsdsOrder *o)
{
    return o->depth <= 16 ? 2 : 4;
}

/* Roughly what coding a line takes, with every buffer of the encoder or the decoder. */
static inline uint64_t ccsds_line_memory(const CcsdsOrder *o)
{
    return 56 * ((uint64_t)o->width + CCSDS_LANES) * (o->bands + CCSDS_LANES);
}
