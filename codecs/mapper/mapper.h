/* An encoder's side of the maps: it finds a plan from the data, keeps it while the data keep to it,
 * and maps each packet. None of its choices is part of the format. */
#pragma once

#include "mapper/indexer.h"

typedef struct HscMapper HscMapper;

/* What a codec does best with an area of no-data. */
typedef enum {
    HSC_AREAS_PACKED,
    HSC_AREAS_FLAT,   /* a constant costs it next to nothing */
    HSC_AREAS_FILLED, /* it needs the picture whole, and smooth */
} HscAreaHandling;

/* The scene must outlive it. NULL without memory. */
HscMapper *hsc_mapper_new(const HscScene *scene, HscAreaHandling areas, uint32_t max_lines);
void hsc_mapper_free(HscMapper *mapper);

typedef struct {
    HscCube source; /* it may be given fewer lines, if `has_more` */
    uint64_t first_line;
    bool has_more; /* lines follow in the same buffer */
    bool is_key;   /* it may become so */
    HscLoss loss;
    bool wants_peak;
    HscTeam *team; /* or NULL */

    HscMapHead head;
    HscView coded; /* into `memory`, unless the plan is empty */
    double peak;   /* the data's largest magnitude, if they are rounded */
    /* The mapper's own. They may be swapped for others. */
    HscBuffer *memory;
    HscBuffer *block;
} HscMapping;

/* Fills in the second part. False without memory. */
bool hsc_mapper_run(HscMapper *mapper, HscMapping *mapping);
