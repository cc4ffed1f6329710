/* Where a tile row's subbands, code-blocks and groups lie.
 *
 * Each component is an array of floats that is transformed in place: a level's high-pass lines stay
 * between its low-pass lines, and its high-pass columns move to a range of their own. A code-block
 * is up to 64 by 64 coefficients of one subband. A group is some code-blocks that share their
 * coders. */
#pragma once

#include "interface/codec.h"

#define PACO_MAX_LEVELS 5
#define PACO_SIDE 64
#define PACO_GROUP_ROWS 256
/* A frame is a small stream, on which the open code words of each group would weigh more. */
#define PACO_FRAME_GROUP_ROWS 1024
#define PACO_GROUP_BLOCKS 32
#define PACO_MAX_BIT_PLANES 30
#define PACO_MAX_FAST_BIT_PLANES 15

enum {
    PACO_HIGH_ACROSS = 1,
    PACO_HIGH_DOWN = 2,
};

typedef struct {
    uint32_t level; /* from 0, the finest. The last low-pass band has the count of levels */
    uint32_t orientation;
    uint32_t width, height;
    size_t origin; /* in a component */
    size_t line_stride;
    uint32_t across, down; /* code-blocks in a component */
    uint32_t block_height;
    uint32_t group_blocks;
    uint32_t first_block, first_group;
    uint32_t group_words; /* an encoder's room for a group */
    size_t first_word;
} PacoSubband;

typedef struct {
    uint32_t width, height, components;
    uint32_t group_rows;
    uint32_t levels;
    uint32_t high_column[PACO_MAX_LEVELS];
    size_t pitch;
    size_t component_stride;
    uint32_t subband_count; /* coarsest first, and none empty */
    PacoSubband subbands[3 * PACO_MAX_LEVELS + 1];
    uint32_t block_count, group_count;
    size_t word_count;
} PacoGeometry;

HSC_FORMULA uint32_t paco_size_at(uint32_t size, uint32_t level)
{
    return ((size - 1) >> level) + 1;
}

/* A range of columns is padded to a multiple of this, so that one vector may pass its end. */
#define PACO_PADDING 16

HSC_FORMULA uint32_t paco_padded(uint32_t columns)
{
    return (columns + PACO_PADDING - 1) / PACO_PADDING * PACO_PADDING;
}

/* The most words that one row of one pass takes, and what vectors spoil after those. */
HSC_FORMULA uint32_t paco_row_words(uint32_t subband_width)
{
    return HSC_MIN(subband_width, PACO_SIDE) * (PACO_MAX_FAST_BIT_PLANES + 1) + 16;
}

HSC_FORMULA void paco_add_subband(PacoGeometry *geometry, uint32_t level, uint32_t orientation)
{
    PacoSubband *band = &geometry->subbands[geometry->subband_count];
    uint32_t split = level + (orientation != 0);
    band->level = level;
    band->orientation = orientation;
    band->width = paco_size_at(geometry->width, split);
    band->height = paco_size_at(geometry->height, split);
    band->origin = 0;
    band->line_stride = geometry->pitch << split;
    if (orientation & PACO_HIGH_ACROSS) {
        band->width = paco_size_at(geometry->width, level) / 2;
        band->origin += geometry->high_column[level];
    }
    if (orientation & PACO_HIGH_DOWN) {
        band->height = paco_size_at(geometry->height, level) / 2;
        band->origin += geometry->pitch << level;
    }
    if (band->width == 0 || band->height == 0)
        return;
    band->across = hsc_divide_up(band->width, PACO_SIDE);
    band->down = hsc_divide_up(band->height, PACO_SIDE);
    band->block_height = hsc_divide_up(band->height, band->down);
    uint32_t blocks = band->across * band->down * geometry->components;
    uint32_t groups = hsc_divide_up(
        blocks, HSC_MIN(geometry->group_rows / band->block_height, PACO_GROUP_BLOCKS));
    band->group_blocks = hsc_divide_up(blocks, groups);
    groups = hsc_divide_up(blocks, band->group_blocks);
    /* With equiprobable symbols a coefficient takes under two words, and each lane leaves one open.
     */
    band->group_words =
        2 * band->group_blocks * band->block_height * HSC_MIN(band->width, PACO_SIDE) + 32 +
        paco_row_words(band->width);
    band->first_block = geometry->block_count;
    band->first_group = geometry->group_count;
    band->first_word = geometry->word_count;
    geometry->block_count += blocks;
    geometry->group_count += groups;
    geometry->word_count += (size_t)groups * band->group_words;
    geometry->subband_count++;
}

HSC_FORMULA void paco_measure(PacoGeometry *geometry, const HscShape *shape, uint32_t lines)
{
    geometry->width = shape->width;
    geometry->height = lines;
    geometry->components = shape->bands;
    geometry->group_rows = shape->bands == 1 ? PACO_FRAME_GROUP_ROWS : PACO_GROUP_ROWS;
    uint32_t levels = 0;
    while (levels < PACO_MAX_LEVELS &&
           (uint64_t)paco_size_at(shape->width, levels) * paco_size_at(lines, levels) > PACO_SIDE)
        levels++;
    geometry->levels = levels;
    uint32_t columns = paco_padded(paco_size_at(shape->width, levels));
    for (uint32_t level = levels; level-- > 0;) {
        geometry->high_column[level] = columns;
        columns += paco_padded(paco_size_at(shape->width, level + 1));
    }
    /* Odd numbers of cache lines keep lines and components from evicting each other. */
    geometry->pitch = (columns + 16) | 16;
    geometry->component_stride = geometry->pitch * (lines | 1);
    geometry->subband_count = geometry->block_count = geometry->group_count = 0;
    geometry->word_count = 0;
    paco_add_subband(geometry, levels, 0);
    for (uint32_t i = 3 * levels; i-- > 0;)
        paco_add_subband(geometry, i / 3, 3 - i % 3);
}

/* One group's place. */
typedef struct {
    const PacoSubband *band;
    uint32_t first_block; /* of all */
    uint32_t blocks;
    size_t first_word;
} PacoSpan;

HSC_FORMULA PacoSpan paco_span(const PacoGeometry *geometry, uint32_t group)
{
    const PacoSubband *band = &geometry->subbands[geometry->subband_count - 1];
    while (band->first_group > group)
        band--;
    uint32_t index = group - band->first_group;
    uint32_t left = band->across * band->down * geometry->components - index * band->group_blocks;
    PacoSpan span = {band, band->first_block + index * band->group_blocks,
                     HSC_MIN(left, band->group_blocks),
                     band->first_word + (size_t)index * band->group_words};
    return span;
}

typedef struct {
    size_t origin; /* in all components */
    uint32_t width, height;
} PacoArea;

HSC_FORMULA PacoArea paco_area(const PacoGeometry *geometry, const PacoSpan *span, uint32_t block)
{
    const PacoSubband *band = span->band;
    uint32_t index = span->first_block + block - band->first_block;
    uint32_t x = index % band->across * PACO_SIDE;
    uint32_t y = index / band->across % band->down * band->block_height;
    PacoArea area = {index / band->across / band->down * geometry->component_stride + band->origin +
                         y * band->line_stride + x,
                     HSC_MIN(band->width - x, PACO_SIDE),
                     HSC_MIN(band->height - y, band->block_height)};
    return area;
}
