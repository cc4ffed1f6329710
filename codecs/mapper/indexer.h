/* Swaps a packet's values for indexes by a plan, fits the plan's groups when the samples leave
 * them, and writes that part of the map block. */
#pragma once

#include "base/team.h"
#include "mapper/probes.h"
#include "maps/plan.h"

/* All zeros is lossless. */
typedef struct {
    double tolerance;       /* in the samples' units */
    double noise_tolerance; /* in deviations of each band's noise */
    bool codec_loses;       /* to hold a rate, or within a bound of its own */
    double relative_error;  /* that it aims at: a root mean square, over the peak */
} HscLoss;

typedef struct HscIndexer HscIndexer;

/* The scene must outlive it. With `keeps_areas_flat`, the codec is given a constant where no-data
 * covers an area. NULL without memory. */
HscIndexer *hsc_indexer_new(const HscScene *scene, bool keeps_areas_flat);
void hsc_indexer_free(HscIndexer *indexer);

/* Starts a key unit. The groups stay as they are if the plan and the loss do. False without memory.
 */
bool hsc_indexer_begin(HscIndexer *indexer, const HscMapPlan *plan, const HscLoss *loss);
/* HSC_ERROR_UNSUPPORTED if the plan does not suit the samples; the key unit must then end. It may
 * change their second special. */
HscStatus hsc_indexer_run(HscIndexer *indexer, HscSamples *samples, uint16_t *indexes,
                          HscTeam *team);
/* These are about the samples of the last run. */
void hsc_indexer_describe(const HscIndexer *indexer, HscMapHead *head);
/* Also gives the exceptions indexes that are easy to predict. */
void hsc_indexer_finish(HscIndexer *indexer, const HscCube *cube, uint16_t *indexes,
                        HscBuffer *block);
