/* Threads that share one piece of work at a time, with the calling one. */
#pragma once

#include "base/common.h"

typedef struct HscTeam HscTeam;
typedef void (*HscShare)(void *context, unsigned part, unsigned parts);

#define HSC_MAX_TEAM 8

/* Its threads start when they are first needed. Without memory it is NULL, which is a team of one.
 */
HscTeam *hsc_team_new(unsigned threads);
void hsc_team_free(HscTeam *team);

/* Into how many parts work on so many samples is worth cutting. */
unsigned hsc_team_parts(const HscTeam *team, size_t samples);
/* Returns when all parts are done. Other threads take the mode of hsc_floats_enter(). */
void hsc_team_run(HscTeam *team, unsigned parts, HscShare share, void *context);

/* Where a part's share of `count` things starts. */
static inline size_t hsc_share_start(size_t count, unsigned part, unsigned parts)
{
    return count * part / parts;
}
