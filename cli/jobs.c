#include "jobs.h"

#include <sched.h>
#include <string.h>

#include "arguments.h"
#include "hsc.h"
#include "report.h"

/* Such a file's job waits for the disk about as long as it computes. */
#define SMALL_FILE_BYTES (1 << 20)
#define REFRESH_TIME (200 * G_TIME_SPAN_MILLISECOND)

static GMutex lock;
static GCond all_finished;
static struct {
    const JobKind *kind;
    GPtrArray *jobs; /* the largest first */
    guint next;
    guint end; /* of those that have not been taken */
    guint finished;
    guint cores;
    guint64 total_size;
    guint64 unfinished_size;
    guint64 done_size;
    gint64 start_time;
    guint counts[JOB_WAS_DONE + 1];
    guint64 plain_bytes;
    guint64 stream_bytes;
} queue;

void job_advance(Job *job, guint64 done)
{
    g_mutex_lock(&lock);
    done = MAX(job->done, job->size > 0 ? MIN(done, job->size) : done);
    queue.done_size += done - job->done;
    job->done = done;
    g_mutex_unlock(&lock);
}

/* A job gets the share of the cores that it has of the work that is left. */
static Job *take_job(gboolean only_small)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);
    if (queue.next == queue.end)
        return NULL;
    Job *job = queue.jobs->pdata[only_small ? queue.end - 1 : queue.next];
    if (only_small && job->size > SMALL_FILE_BYTES)
        return NULL;
    queue.end -= only_small;
    queue.next += !only_small;
    double share = queue.kind->keeps_order || job->size >= queue.unfinished_size
                       ? 1
                       : (double)job->size / (double)queue.unfinished_size;
    job->threads = MAX((guint)(queue.cores * share + 0.75), 1);
    return job;
}

static void finish_job(Job *job, JobOutcome outcome)
{
    job_advance(job, job->size);
    g_mutex_lock(&lock);
    queue.counts[outcome]++;
    queue.unfinished_size -= job->size;
    if (outcome == JOB_DONE) {
        queue.plain_bytes += job->plain_bytes;
        queue.stream_bytes += job->stream_bytes;
    } else if (job->size > 0) { /* it says nothing of the rate */
        queue.total_size -= job->size;
        queue.done_size -= job->size;
    }
    if (++queue.finished == queue.jobs->len)
        g_cond_signal(&all_finished);
    g_mutex_unlock(&lock);
}

static gpointer work(gpointer only_small)
{
    for (Job *job; (job = take_job(GPOINTER_TO_INT(only_small)));)
        finish_job(job, queue.kind->run(job));
    return NULL;
}

static double seconds_so_far(void)
{
    return (double)(g_get_monotonic_time() - queue.start_time + 1) / G_USEC_PER_SEC;
}

static void show_progress_until_finished(void)
{
    g_mutex_lock(&lock);
    while (queue.finished < queue.jobs->len) {
        if (g_cond_wait_until(&all_finished, &lock, g_get_monotonic_time() + REFRESH_TIME))
            continue;
        double done = (double)queue.done_size;
        double total = (double)queue.total_size;
        double rate = done / seconds_so_far();
        report_progress(total > 0 ? MIN(done / total, 1) : -1, rate,
                        MAX(total - done, 0) / MAX(rate, 1));
    }
    g_mutex_unlock(&lock);
    report_clear_progress();
}

static gint largest_first(gconstpointer a, gconstpointer b)
{
    guint64 first = (*(Job *const *)a)->size;
    guint64 second = (*(Job *const *)b)->size;
    return (first < second) - (first > second);
}

/* Those that a batch system has given us, which GLib does not look at. */
static guint count_cores(void)
{
    cpu_set_t set;
    guint cores = sched_getaffinity(0, sizeof set, &set) == 0 ? (guint)CPU_COUNT(&set)
                                                              : g_get_num_processors();
    return arguments.threads > 0 ? (guint)arguments.threads : MIN(cores, HSC_MAX_THREADS);
}

void jobs_run(GPtrArray *jobs, const JobKind *kind)
{
    memset(&queue, 0, sizeof queue);
    queue.kind = kind;
    queue.jobs = jobs;
    queue.end = jobs->len;
    queue.cores = count_cores();
    queue.start_time = g_get_monotonic_time();
    for (guint i = 0; i < jobs->len; i++)
        queue.total_size += ((Job *)jobs->pdata[i])->size;
    queue.unfinished_size = queue.total_size;
    if (!kind->keeps_order)
        g_ptr_array_sort(jobs, largest_first);

    guint count = kind->keeps_order || queue.cores == 1 ? 1 : 2 * queue.cores;
    g_autoptr(GPtrArray) workers = g_ptr_array_new();
    for (guint i = 0; i < MIN(count, jobs->len); i++) {
        GThread *worker = g_thread_try_new("job", work, GINT_TO_POINTER(i >= queue.cores), NULL);
        if (worker)
            g_ptr_array_add(workers, worker);
    }
    if (workers->len == 0)
        work(NULL);
    if (report_shows_progress())
        show_progress_until_finished();
    for (guint i = 0; i < workers->len; i++)
        g_thread_join(workers->pdata[i]);
}

void jobs_summarise(void)
{
    guint done = queue.counts[JOB_DONE];
    guint errors = report_error_count();
    if (arguments.is_quiet || (done + queue.counts[JOB_WAS_DONE] == 0 && errors > 0))
        return;
    g_autoptr(GString) line = g_string_new(NULL);
    g_string_printf(line, "%s %u stream%s", queue.kind->done, done, plural(done));
    double plain = (double)queue.plain_bytes;
    double stream = (double)queue.stream_bytes;
    gboolean expands = queue.kind->starts_from_streams;
    if (stream > 0)
        g_string_append_printf(line, ": %s to %s, ratio %.2f, %s/s",
                               figure_of_bytes(expands ? stream : plain).text,
                               figure_of_bytes(expands ? plain : stream).text, plain / stream,
                               figure_of_bytes(plain / seconds_so_far()).text);
    else if (done > 0)
        g_string_append_printf(line, ": %s in %.2f s", figure_of_bytes(plain).text,
                               seconds_so_far());
    if (queue.counts[JOB_WAS_DONE] > 0)
        g_string_append_printf(line, "; %u done before", queue.counts[JOB_WAS_DONE]);
    if (errors > 0)
        g_string_append_printf(line, "; %u error%s", errors, plural(errors));
    report_line("%s", line->str);
}
