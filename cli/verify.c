/* hsc verify */
#include "arguments.h"
#include "check.h"
#include "files/names.h"
#include "report.h"
#include "tree.h"
#include "verbs.h"

static JobOutcome verify(Job *job)
{
    if (!check_stream(job))
        return JOB_FAILED;
    if (arguments.is_verbose)
        report_line("\"%s\" is sound", job->path);
    return JOB_DONE;
}

static void add_job(GPtrArray *jobs, const char *path)
{
    Job job = {.path = g_strdup(path), .size = MAX(gst_hsc_size_of(path), 0)};
    g_ptr_array_add(jobs, g_memdup2(&job, sizeof job));
}

static void add_streams(const GPtrArray *files, const char *mirror, gpointer jobs)
{
    (void)mirror;
    for (guint i = 0; i < files->len; i++) {
        if (gst_hsc_has_extension(files->pdata[i], ".hsc"))
            add_job(jobs, files->pdata[i]);
    }
}

static void free_job(gpointer job)
{
    g_free(((Job *)job)->path);
    g_free(job);
}

void run_verify(void)
{
    static const JobKind kind = {verify, "Verified", .starts_from_streams = TRUE};
    g_autoptr(GPtrArray) jobs = g_ptr_array_new_with_free_func(free_job);
    for (char **path = arguments.paths; *path; path++) {
        guint before = jobs->len;
        if (is_folder(*path))
            tree_walk(*path, NULL, add_streams, jobs);
        else
            add_job(jobs, *path);
        if (jobs->len == before)
            report_error(*path, "has no .hsc file to verify");
    }
    jobs_run(jobs, &kind);
    jobs_summarise();
}
