/* A decoder's side of the maps. */
#pragma once

#include "maps/keys.h"
#include "maps/plan.h"

typedef struct HscRestorer HscRestorer;

/* The scene must outlive it. A preview's indexes are rough, so nothing is verified. NULL without
 * memory. */
HscRestorer *hsc_restorer_new(const HscScene *scene, bool is_preview);
void hsc_restorer_free(HscRestorer *restorer);

/* A packet that has a map. */
typedef struct {
    HscCursor block; /* followed by HSC_BUFFER_SLACK readable bytes */
    uint64_t first_line;
    bool is_key;
    HscView coded; /* what the codec gave. It is spoiled */
    HscCube source;
} HscMappedPacket;

/* Packets must come in order. After a failure it fails until the next key unit. */
HscStatus hsc_restore(HscRestorer *restorer, const HscMappedPacket *packet);
