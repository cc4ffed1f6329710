/* The samples that a map of values leaves out. */
#pragma once

#include "maps/values.h"

/* Neighbours with the same bits, by line, band and column. */
typedef struct {
    uint64_t start;
    uint64_t length;
    uint64_t bits;
} HscException;

/* `list` holds HscException. Returns whether this one starts a run. */
bool hsc_note_exception(HscBuffer *list, size_t at, uint64_t bits);
void hsc_write_exceptions(HscListCoder *coder, const HscBuffer *list, size_t width, HscBuffer *out);
/* Replaces their HSC_NO_INDEX by what a codec would predict, so that they cost little and do not
 * mislead it. With `keeps_areas_flat`, longer runs get a constant instead. Padding repeats a
 * neighbour. */
void hsc_fill_exceptions(const HscBuffer *list, const HscCube *cube, bool keeps_areas_flat,
                         uint16_t *indexes);
