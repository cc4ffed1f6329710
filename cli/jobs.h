/* Runs a job for each file, on all cores, and sums up. */
#pragma once

#include <glib.h>

typedef enum {
    JOB_FAILED,
    JOB_DONE,
    JOB_WAS_DONE, /* by an earlier run */
} JobOutcome;

/* The start of a verb's own struct. */
typedef struct {
    char *path;
    guint64 size; /* of its input, or 0 if unknown */

    guint threads;       /* its share of the cores, once it runs */
    guint64 done;        /* of `size`; see job_advance() */
    guint64 plain_bytes; /* the job sets these two, for the summary */
    guint64 stream_bytes;
} Job;

typedef struct {
    JobOutcome (*run)(Job *job);
    const char *done; /* the verb's past tense */
    gboolean keeps_order;
    gboolean starts_from_streams;
} JobKind;

void jobs_run(GPtrArray *jobs, const JobKind *kind);
/* For the progress bar. */
void job_advance(Job *job, guint64 done);
/* Prints the one line about all jobs that ran. */
void jobs_summarise(void);
