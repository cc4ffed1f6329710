/* Finds the value maps of format version 1, and keeps one for as long as the samples fit it. */
#pragma once

#include "engine/engine.h"
#include "format/value_map.h"

typedef struct HscLatticeTables HscLatticeTables;

typedef struct {
    HscValueMap map;
    uint32_t pause; /* packets until the next search */
    uint32_t last_pause;
    HscLatticeTables *tables;
} HscMapperV1;

/* If a map suits the job's samples, points its view at their indexes and fills its map block. */
void hsc_mapper_v1_run(HscMapperV1 *mapper, const HscScene *scene, HscJob *job);
void hsc_mapper_v1_clear(HscMapperV1 *mapper);
