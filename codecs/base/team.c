#include "base/team.h"

#include <stdlib.h>

#include "base/cpu.h"
#include "base/scheduler.h"

#define MIN_PART_SAMPLES 4096

struct HscTeam {
    unsigned threads;
    HscScheduler *scheduler;
    uint64_t jobs;
    HscShare share;
    void *context;
    unsigned parts;
};

HscTeam *hsc_team_new(unsigned threads)
{
    HscTeam *team = calloc(1, sizeof *team);
    if (team)
        team->threads = HSC_MIN(threads, HSC_MAX_TEAM);
    return team;
}

void hsc_team_free(HscTeam *team)
{
    if (team)
        hsc_scheduler_free(team->scheduler);
    free(team);
}

unsigned hsc_team_parts(const HscTeam *team, size_t samples)
{
    return team ? HSC_MAX(HSC_MIN(samples / MIN_PART_SAMPLES, team->threads), 1) : 1;
}

static void run_part(void *context, uint64_t job, uint32_t part, unsigned thread)
{
    const HscTeam *team = context;
    (void)job;
    (void)thread;
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    if (part < team->parts)
        team->share(team->context, part, team->parts);
    hsc_floats_leave(&mode);
}

void hsc_team_run(HscTeam *team, unsigned parts, HscShare share, void *context)
{
    if (parts > 1 && !team->scheduler)
        team->scheduler = hsc_scheduler_new(team->threads, team->threads, run_part, team);
    if (parts == 1 || !team->scheduler) {
        for (unsigned part = 0; part < parts; part++)
            share(context, part, parts);
        return;
    }
    team->share = share;
    team->context = context;
    team->parts = parts;
    hsc_scheduler_submit(team->scheduler);
    hsc_scheduler_wait(team->scheduler, team->jobs++);
}
