/* All that the stages know of one word plane of one tile row. It starts their working memory. */
#pragma once

#include "bpcpaco/geometry.h"
#include "bpcpaco/probabilities.h"
#include "lanes/model.h"
#include "lanes/warp.h"

enum {
    PACO_SPECTRAL_TRANSFORM,
    PACO_COMPLEXITY,
    PACO_PARAMETER_COUNT,
};

#define PACO_COMPLEXITY_UNIT 100
#define PACO_BYPASS_COMPLEXITY (2 * PACO_COMPLEXITY_UNIT)
#define PACO_TAPS 8 /* bands that predict another, and room for a band's numbers */
#define PACO_MAX_PROBES 1024
#define PACO_CHUNK 512 /* columns of a line that are one task */
#define PACO_POINTS_OF_BLOCK (2 * PACO_MAX_BIT_PLANES + 1)
/* Irreversible coefficients count in quarters of a sample's unit. */
#define PACO_FRACTION_BITS 2

typedef enum {
    PACO_NO_SPECTRAL,
    PACO_FITTED, /* regression if reversible, else rotations */
    PACO_COLOUR,
} PacoSpectral;

typedef struct {
    HscShape shape;
    uint32_t lines;
    uint32_t max_error;
    LaneSamples given, restored;
    const PacoTables *tables;
    uint32_t workers; /* that run tasks at once */
    /* Encoding: */
    int32_t parameters[PACO_PARAMETER_COUNT];
    HscTarget target;
    /* Decoding: */
    const uint8_t *bytes;
    uint32_t size;
    HscPreview preview;
} PacoRequest;

typedef struct {
    uint8_t top; /* the bit length of its largest magnitude */
    uint8_t tail;
    uint8_t scale;
    uint8_t significance_plane, refinement_plane; /* the lowest that a decoder has */
} PacoCodeBlock;

/* A group of code-blocks. Each of its coding passes goes over one of them. */
typedef struct {
    uint32_t passes;
    uint32_t words;
    uint32_t raw_words;    /* the last of those */
    uint32_t coded_passes; /* before truncation */
    uint32_t offset;       /* of its words, in bytes from the first group's */
    uint32_t entry_at;     /* in the table, when encoding */
    uint8_t fast_planes;
    bool is_equiprobable;
    bool has_extended_bypass;
} PacoGroup;

/* A group as it would be if it were cut after some coding passes. */
typedef struct {
    uint32_t words;
    uint32_t bytes; /* with its header */
    float error;    /* the sum of squares */
} PacoPoint;

/* A row of a code-block: the even columns, zeros that are their neighbours outside, the odd
 * columns. */
#define PACO_ODD (LANE_GROUP + 16)
typedef struct {
    uint16_t halves[2][PACO_ODD + LANE_GROUP]; /* of the magnitude. The very top bit is the sign */
    uint16_t significant[PACO_ODD + LANE_GROUP]; /* CONTEXT_UNIT or 0 */
    uint16_t sign[PACO_ODD + LANE_GROUP];        /* the same, with the sign */
} PacoRow;

typedef struct {
    uint64_t squares;
    uint64_t violations; /* of max_error */
} PacoErrors;

typedef struct {
    PacoRequest request;
    PacoGeometry geometry;

    bool is_done;
    bool has_failed;
    bool is_reversible;
    bool is_trial;       /* reversible, and kept only if it meets the target's size */
    bool is_hopeless;    /* a trial that need not be coded */
    bool is_cut_to_size; /* irreversible, and the target's size came before its error */
    uint32_t round;
    uint32_t bound;      /* the error of reversible coding's quantiser */
    uint32_t last_plane; /* that is worth coding */
    uint32_t reduction;  /* levels that a preview leaves out */
    PacoSpectral spectral;
    float error_target;
    uint32_t words_at; /* in the coded word plane */
    uint32_t size;

    float *components;
    float *probes;    /* [band][probe] */
    uint16_t *means;  /* [band] */
    int16_t *numbers; /* of the spectral transform */
    PacoCodeBlock *blocks;
    PacoGroup *groups;
    PacoPoint *points;
    PacoErrors *errors; /* [line][chunk] */
    uint16_t *words;
    uint8_t *scratch; /* [worker] */
    size_t scratch_stride;
} Paco;

HSC_FORMULA bool paco_is_exact(const Paco *paco)
{
    return paco->is_reversible && paco->bound == 0;
}

HSC_FORMULA uint32_t paco_chunks(const PacoGeometry *geometry)
{
    return hsc_divide_up(geometry->width, PACO_CHUNK);
}

HSC_FORMULA uint32_t paco_probe_count(const PacoGeometry *geometry)
{
    uint64_t pixels = (uint64_t)geometry->width * geometry->height;
    return pixels >= 16384 ? PACO_MAX_PROBES
                           : HSC_MIN(hsc_divide_up(pixels, LANE_GROUP) * LANE_GROUP, 512);
}

/* A worker's scratch has a group's rows, with one of zeros around each code-block. Then come an
 * encoder's raw bits, and its tags. */
HSC_FORMULA size_t paco_raw_offset(const PacoGeometry *geometry)
{
    return (geometry->group_rows + PACO_GROUP_BLOCKS + 1) * sizeof(PacoRow);
}

HSC_FORMULA size_t paco_tags_offset(const PacoGeometry *geometry)
{
    return paco_raw_offset(geometry) + (size_t)geometry->group_rows * (2 * PACO_SIDE + 2);
}

HSC_FORMULA void *paco_take(uint8_t *memory, size_t *used, size_t size)
{
    void *start = memory ? memory + *used : memory;
    *used += hsc_divide_up(size, HSC_CACHE_LINE) * HSC_CACHE_LINE;
    return start;
}

/* Shares out `memory`, which may be NULL, by the geometry. Returns how much it takes. */
HSC_FORMULA size_t paco_lay_out(Paco *paco, uint8_t *memory, uint32_t workers, bool decodes)
{
    const PacoGeometry *g = &paco->geometry;
    size_t used = 0;
    size_t bands = g->components;
    size_t group_scratch =
        paco_tags_offset(g) + sizeof(uint16_t) * ((size_t)g->group_rows * 2 * PACO_SIDE + 2048);
    size_t row_scratch = sizeof(float) * (g->pitch + 128);
    paco->scratch_stride = HSC_MAX(group_scratch, row_scratch);
    paco_take(memory, &used, sizeof *paco);
    paco->components =
        (float *)paco_take(memory, &used, sizeof(float) * (bands * g->component_stride + 64));
    paco->means = (uint16_t *)paco_take(memory, &used, sizeof(uint16_t) * bands);
    paco->numbers = (int16_t *)paco_take(memory, &used, sizeof(int16_t) * PACO_TAPS * bands);
    paco->blocks =
        (PacoCodeBlock *)paco_take(memory, &used, sizeof(PacoCodeBlock) * g->block_count);
    paco->groups = (PacoGroup *)paco_take(memory, &used, sizeof(PacoGroup) * g->group_count);
    paco->scratch = (uint8_t *)paco_take(memory, &used, paco->scratch_stride * workers);
    if (decodes)
        return used;
    paco->probes = (float *)paco_take(memory, &used, sizeof(float) * bands * paco_probe_count(g));
    paco->points = (PacoPoint *)paco_take(
        memory, &used, sizeof(PacoPoint) * PACO_POINTS_OF_BLOCK * g->block_count);
    paco->errors =
        (PacoErrors *)paco_take(memory, &used, sizeof(PacoErrors) * g->height * paco_chunks(g));
    paco->words = (uint16_t *)paco_take(memory, &used, sizeof(uint16_t) * g->word_count);
    return used;
}

static inline size_t paco_memory(const HscShape *shape, uint32_t lines, uint32_t workers,
                                 bool decodes)
{
    Paco paco;
    paco_measure(&paco.geometry, shape, lines);
    return paco_lay_out(&paco, NULL, workers, decodes);
}

/* A tile row is larger than a core's cache, and its rows too short for the CPU to see them coming.
 */
LANE_CODE void paco_prefetch(const float *row, size_t count)
{
#ifdef HSC_HAS_VECTORS
    for (size_t i = 0; i < count; i += HSC_CACHE_LINE / sizeof *row)
        __builtin_prefetch(row + i, 0, 2);
#else
    (void)row;
    (void)count;
#endif
}

/* Only a GPU keeps a row's words apart. A constant lets the compiler use vectors. */
LANE_CODE size_t paco_pixel_stride(const LaneSamples *samples)
{
    return LANES_OF_THREAD == 1 ? samples->pixel_stride : 1;
}

LANE_CODE uint16_t *paco_words_at(const LaneSamples *samples, size_t line, size_t band, size_t x)
{
    return samples->words + line * samples->line_stride + band * samples->band_stride +
           x * paco_pixel_stride(samples);
}
