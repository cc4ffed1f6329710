/* A *map* turns a packet's samples into others that any codec predicts better, and back. It first
 * *arranges* the pixels, and then swaps their *values* for 16-bit indexes. It runs on the host,
 * whatever the back end. docs/maps.md defines its bytes.
 *
 * Its plan holds for a key unit, and says what the codec is given. */
#pragma once

#include <math.h>

#include "format/tiling.h"

#define HSC_MAX_MOSAIC 5

typedef enum {
    HSC_IN_PLACE,
    HSC_PACKED, /* without the pixels that a mask covers, in narrow lines */
    HSC_MOSAIC, /* each filter of a mosaic is a band */
} HscArrangement;

typedef enum {
    HSC_VALUES_KEPT,
    HSC_VALUES_LINEAR,      /* a count times a gain, plus an offset */
    HSC_VALUES_FIXED_POINT, /* a float's upper bits on one scale, and the rest as it is */
    HSC_VALUES_TABLE,       /* a rank among the values so far */
} HscValueKind;

typedef struct {
    HscArrangement arrangement;
    uint32_t across; /* the packed lines' width, or a mosaic's period */
    uint32_t down;   /* a mosaic's period */
    HscValueKind values;
    bool is_by_band; /* else all bands are one *group*, with the same map of values */
    bool is_widened; /* see HscSampleType */
    bool is_rounded;
} HscMapPlan;

/* What a map block starts with. An empty block is a head of zeros. */
typedef struct {
    HscMapPlan plan;
    uint32_t lines;    /* that the codec is given */
    bool has_checksum; /* of the restored samples, at the block's end. Only an exact packet has one
                        */
    /* If it is rounded, a sample moves by at most `bound`, plus `step` for each that the codec
     * moves its index. */
    double bound;
    double step;
} HscMapHead;

static inline bool hsc_plan_is_empty(const HscMapPlan *plan)
{
    return plan->arrangement == HSC_IN_PLACE && plan->values == HSC_VALUES_KEPT;
}

bool hsc_arrangements_are_equal(const HscMapPlan *a, const HscMapPlan *b);
bool hsc_plans_are_equal(const HscMapPlan *a, const HscMapPlan *b);

/* Of the samples once they are arranged, and of what the codec is given. */
HscLayout hsc_arranged_layout(const HscMapPlan *plan, const HscLayout *source);
HscLayout hsc_coded_layout(const HscMapPlan *plan, const HscLayout *source);
HscTiling hsc_coded_tiling(const HscMapPlan *plan, const HscLayout *source, HscTiling tiling);
/* The most lines that so many of the source's become. */
uint64_t hsc_max_coded_lines(const HscMapPlan *plan, const HscLayout *source, uint64_t lines);
/* Whether the plan is legal for a packet of so many lines. */
bool hsc_plan_fits(const HscMapPlan *plan, const HscLayout *source, uint32_t lines);

void hsc_map_head_write(const HscMapHead *head, HscBuffer *out);
/* For a packet of `lines` lines from `first_line` on. Fails `in` if the head is malformed. */
HscMapHead hsc_map_head_read(HscCursor *in, const HscLayout *source, uint64_t first_line,
                             uint32_t lines);
uint32_t hsc_mosaic_lines(const HscMapPlan *plan, uint64_t first_line, uint32_t lines);

/* How far a sample may have moved, if the codec had this bound. */
double hsc_map_tolerance(const HscMapHead *head, uint32_t max_error);
/* A tolerance as the whole number that HscLines has. */
uint32_t hsc_whole_tolerance(double tolerance);
