/* All groups of a tile or an image: their memory, and the skewing of lines for a predictor. */
#pragma once

#include "ccsds123/group.h"

typedef struct {
    HscShape shape;
    uint32_t count;
    uint32_t steps;
    uint32_t padded_steps; /* whole blocks, and at least one step spare */
    uint64_t line;         /* the next; the owner counts */
    CcsdsGroup *groups;
    CcsdsSampleStep *lines;   /* holds each group's line above, and the next two */
    CcsdsSampleStep *spare;   /* trades places with a group's line above */
    CcsdsSampleStep *samples; /* of one group's line, when they are not the next line above */
    uint16_t *rows;           /* the same as [lane][step] */
    HscScratch central[2];
} CcsdsGroups;

#define ccsds_groups_init HSC_FOR_ISA(ccsds_groups_init)
#define ccsds_groups_clear HSC_FOR_ISA(ccsds_groups_clear)
#define ccsds_groups_reserve HSC_FOR_ISA(ccsds_groups_reserve)
#define ccsds_groups_predict HSC_FOR_ISA(ccsds_groups_predict)

/* These return false without memory. */
bool ccsds_groups_init(CcsdsGroups *all, const HscShape *shape, uint32_t strips);
bool ccsds_groups_reserve(CcsdsGroups *all, uint32_t lines);
void ccsds_groups_clear(CcsdsGroups *all);

/* One group's share of some lines; call it for each in turn. Encodes `plane`, or decodes if that is
 * NULL. The result goes to `restored`, if not NULL. `bands` selects the general predictor. */
void ccsds_groups_predict(CcsdsGroups *all, uint32_t index, const CcsdsSettings *settings,
                          const CcsdsLaneBands *bands, CcsdsStep *mapped, const HscWordPlane *plane,
                          const HscWordPlane *restored);
