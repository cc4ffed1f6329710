/* What indexer.c, which maps a packet, shares with indexer_block.c, which writes its map block. */
#pragma once

#include "mapper/indexer.h"
#include "mapper/tables.h"

typedef struct {
    double bound;
    size_t misfits;
    size_t corrected;
    HscCorrectionMode mode;
    double lasting_share; /* of misfits, that its last fit did not mend */
    bool needs_fit;
    bool is_unsent;
} GroupState;

struct HscIndexer {
    const HscScene *scene;
    bool keeps_areas_flat;
    HscIsa isa;
    HscLoss loss;
    HscValues values;
    GroupState *states;
    double *deviations; /* of each group's noise */
    HscTables tables;
    size_t unit_samples;
    int patience; /* see hsc_fit_counts() */

    /* Of the last run: */
    HscBuffer exceptions;
    HscScratch corrections;
    HscScratch raw;
    HscTeam *team;
    HscScratch outcomes;
    HscRowMapping mapping;
    size_t misfits;
    HscListCoder coder;
};
