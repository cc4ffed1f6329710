/* Chooses which kind of map suits a packet's values, without loss. */
#pragma once

#include "mapper/probes.h"
#include "maps/plan.h"

typedef struct {
    HscValueKind kind;
    bool is_by_band;
    double gain; /* a typical one, if it is linear */
} HscValueChoice;

/* `probes` are of all bands. */
HscValueChoice hsc_choose_values(const HscSamples *samples, const HscProbes *probes);
