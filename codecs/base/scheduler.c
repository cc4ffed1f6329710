#include "base/scheduler.h"

#include <pthread.h>
#include <sched.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

/* A line takes tens of microseconds, about as long as waking a thread does. So an idle thread
 * polls this long before it sleeps. */
#define POLL_NANOSECONDS 200000

typedef struct {
    /* Twice the number of finished tasks, plus one while a thread runs the next. */
    alignas(HSC_CACHE_LINE) atomic_uint_fast64_t state;
} Chain;

typedef struct {
    HscScheduler *scheduler;
    unsigned index;
    pthread_t thread;
} Worker;

struct HscScheduler {
    Chain chains[HSC_MAX_TILES];
    atomic_uint_fast64_t submitted;
    atomic_uint_fast64_t changes; /* counts all that an idle thread could be waiting for */
    atomic_uint sleepers;
    atomic_bool stopping;
    pthread_mutex_t mutex;
    pthread_cond_t changed;

    HscTask task;
    void *context;
    uint32_t chain_count;
    unsigned threads;
    unsigned started;
    Worker workers[HSC_MAX_TILES];
};

static void announce_change(HscScheduler *scheduler)
{
    scheduler->changes++;
    if (scheduler->sleepers > 0) {
        pthread_mutex_lock(&scheduler->mutex);
        pthread_cond_broadcast(&scheduler->changed);
        pthread_mutex_unlock(&scheduler->mutex);
    }
}

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static void await_change(HscScheduler *scheduler, uint64_t seen)
{
    int64_t deadline = nanoseconds() + POLL_NANOSECONDS;
    do {
        if (scheduler->changes != seen)
            return;
        sched_yield(); /* on a busy machine, others have better use for the core */
    } while (nanoseconds() < deadline);

    pthread_mutex_lock(&scheduler->mutex);
    scheduler->sleepers++;
    while (scheduler->changes == seen)
        pthread_cond_wait(&scheduler->changed, &scheduler->mutex);
    scheduler->sleepers--;
    pthread_mutex_unlock(&scheduler->mutex);
}

/* Runs the oldest task that is ready. A thread prefers its own chains, whose state is in its
 * cache, until another has fallen well behind. */
static bool run_one(HscScheduler *scheduler, unsigned thread)
{
    const uint64_t foreign_handicap = 2 * 3 + 1;
    uint64_t limit = 2 * scheduler->submitted;
    uint64_t best_rank = UINT64_MAX;
    uint_fast64_t best_state = 0;
    uint32_t best = 0;
    for (uint32_t i = 0; i < scheduler->chain_count; i++) {
        uint64_t state = scheduler->chains[i].state;
        bool own = i * scheduler->threads / scheduler->chain_count == thread;
        uint64_t rank = state + (own ? 0 : foreign_handicap);
        if (state % 2 == 0 && state < limit && rank < best_rank) {
            best_rank = rank;
            best_state = state;
            best = i;
        }
    }
    if (best_rank == UINT64_MAX)
        return false;
    Chain *chain = &scheduler->chains[best];
    if (atomic_compare_exchange_strong(&chain->state, &best_state, best_state + 1)) {
        scheduler->task(scheduler->context, best_state / 2, best, thread);
        chain->state = best_state + 2;
        announce_change(scheduler);
    }
    return true;
}

static void *work(void *argument)
{
    Worker *worker = argument;
    HscScheduler *scheduler = worker->scheduler;
    for (;;) {
        uint64_t seen = scheduler->changes;
        if (scheduler->stopping)
            return NULL;
        if (!run_one(scheduler, worker->index))
            await_change(scheduler, seen);
    }
}

HscScheduler *hsc_scheduler_new(unsigned threads, uint32_t chains, HscTask task, void *context)
{
    HscScheduler *scheduler = hsc_alloc_aligned(sizeof *scheduler);
    if (!scheduler)
        return NULL;
    pthread_mutex_init(&scheduler->mutex, NULL);
    pthread_cond_init(&scheduler->changed, NULL);
    scheduler->task = task;
    scheduler->context = context;
    scheduler->chain_count = chains;
    scheduler->threads = HSC_MIN(threads, chains + 1); /* one more can read and write meanwhile */
    while (scheduler->started + 1 < scheduler->threads) {
        Worker *worker = &scheduler->workers[scheduler->started];
        *worker = (Worker){.scheduler = scheduler, .index = scheduler->started};
        if (pthread_create(&worker->thread, NULL, work, worker) != 0)
            break;
        scheduler->started++;
    }
    return scheduler;
}

void hsc_scheduler_free(HscScheduler *scheduler)
{
    if (!scheduler)
        return;
    scheduler->stopping = true;
    announce_change(scheduler);
    for (unsigned i = 0; i < scheduler->started; i++)
        pthread_join(scheduler->workers[i].thread, NULL);
    pthread_cond_destroy(&scheduler->changed);
    pthread_mutex_destroy(&scheduler->mutex);
    free(scheduler);
}

void hsc_scheduler_submit(HscScheduler *scheduler)
{
    scheduler->submitted++;
    announce_change(scheduler);
}

bool hsc_scheduler_is_done(const HscScheduler *scheduler, uint64_t job)
{
    for (uint32_t i = 0; i < scheduler->chain_count; i++) {
        if (scheduler->chains[i].state / 2 <= job)
            return false;
    }
    return true;
}

void hsc_scheduler_wait(HscScheduler *scheduler, uint64_t job)
{
    for (;;) {
        uint64_t seen = scheduler->changes;
        if (hsc_scheduler_is_done(scheduler, job))
            return;
        if (!run_one(scheduler, scheduler->threads - 1))
            await_change(scheduler, seen);
    }
}
