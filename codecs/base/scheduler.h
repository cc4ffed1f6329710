/* Runs jobs (packets) on a pool of threads. A job has one task on each chain (tile). The tasks of
 * a chain run in order, and chains never wait for each other.
 *
 * The owner's thread works too while it waits, so `threads` busy threads never become more. */
#pragma once

#include "base/common.h"

typedef struct HscScheduler HscScheduler;
/* No two tasks that run at once have the same `thread`, which is at most the number of chains. */
typedef void (*HscTask)(void *context, uint64_t job, uint32_t chain, unsigned thread);

/* Returns NULL without memory. If threads cannot be started, fewer do the work. */
HscScheduler *hsc_scheduler_new(unsigned threads, uint32_t chains, HscTask task, void *context);
/* Waits for running tasks, and drops the others. */
void hsc_scheduler_free(HscScheduler *scheduler);

/* Jobs are numbered from 0 in the order of these calls. */
void hsc_scheduler_submit(HscScheduler *scheduler);
bool hsc_scheduler_is_done(const HscScheduler *scheduler, uint64_t job);
void hsc_scheduler_wait(HscScheduler *scheduler, uint64_t job);
