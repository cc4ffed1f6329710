#include "dpcm/spectral/runs.h"

#include <stdlib.h>

#define BATCH_CODES 2048

void spectral_runs_clear(SpectralRuns *runs)
{
    free(runs->memory.data);
}

static size_t with_slack(size_t size)
{
    return (hsc_divide_up(size, SPECTRAL_SLACK) + 1) * SPECTRAL_SLACK;
}

/* Lays the arrays out, and returns `more` bytes after them, or NULL without memory. */
static uint8_t *begin(SpectralRuns *runs, size_t count, size_t piece, size_t more)
{
    size_t batch = with_slack(HSC_MIN(BATCH_CODES, count) + piece);
    runs->run_count = hsc_divide_up(count, SPECTRAL_RUN);
    size_t classes = with_slack(runs->run_count);
    if (!hsc_scratch_reserve(&runs->memory,
                             3 * batch + 2 * with_slack(1) + classes + with_slack(more)))
        return NULL;
    runs->codes = runs->memory.data;
    runs->quotients = (uint8_t *)(runs->codes + batch) + SPECTRAL_SLACK;
    runs->classes = runs->quotients + batch + with_slack(1);
    runs->waiting = runs->taken = runs->runs = 0;
    return runs->classes + classes;
}

/* ---- Writing ---- */

bool spectral_runs_begin_writing(SpectralRuns *runs, size_t count, size_t piece, HscBuffer *out)
{
    runs->unary =
        begin(runs, count, piece, hsc_divide_up(count, SPECTRAL_RUN) * 3 * SPECTRAL_RUN / 8);
    if (!runs->unary || !hsc_buffer_reserve(out, spectral_max_bytes(count)))
        return false;
    runs->unary_writer = (SpectralBitWriter){.at = runs->unary};
    runs->out = out;
    runs->start = out->size;
    out->size += 4;
    return true;
}

static void write_whole_runs(SpectralRuns *runs)
{
    size_t count = runs->waiting / SPECTRAL_RUN;
    SpectralRunOutput out = {runs->out->data + runs->out->size, runs->quotients};
    runs->functions->split_runs(runs->codes, count, runs->classes + runs->runs, &out);
    runs->functions->write_unary(runs->quotients, out.quotients - runs->quotients,
                                 &runs->unary_writer);
    runs->out->size = out.packed - runs->out->data;
    runs->runs += count;
    runs->waiting %= SPECTRAL_RUN;
    memmove(runs->codes, runs->codes + count * SPECTRAL_RUN, SPECTRAL_RUN * sizeof *runs->codes);
}

uint16_t *spectral_runs_append(SpectralRuns *runs, size_t count)
{
    if (runs->waiting >= BATCH_CODES)
        write_whole_runs(runs);
    runs->waiting += count;
    return runs->codes + runs->waiting - count;
}

static size_t size_since(const SpectralBitWriter *writer, const uint8_t *start)
{
    return writer->at - start + (writer->count > 0);
}

void spectral_runs_end_writing(SpectralRuns *runs)
{
    HscBuffer *out = runs->out;
    memset(runs->codes + runs->waiting, 0, SPECTRAL_RUN * sizeof *runs->codes);
    runs->waiting += SPECTRAL_RUN - 1;
    write_whole_runs(runs);
    uint32_t packed_size = out->size - runs->start - 4;
    memcpy(out->data + runs->start, &packed_size, 4);
    hsc_put_block(out, runs->unary, size_since(&runs->unary_writer, runs->unary));

    uint8_t *changes = runs->classes - 1;
    changes[0] = SPECTRAL_FIRST_CLASS;
    for (size_t run = 0, count = runs->runs; run < count; run++)
        changes[run] = spectral_fold((int16_t)(changes[run + 1] - changes[run]));
    SpectralBitWriter writer = {.at = out->data + out->size};
    runs->functions->write_unary(changes, runs->runs, &writer);
    out->size = size_since(&writer, out->data);
}

/* ---- Reading ---- */

static bool ends_with_a_one(HscCursor unary)
{
    return unary.size == 0 || unary.data[unary.size - 1] != 0;
}

bool spectral_runs_parse(HscCursor in, size_t count, SpectralParts *parts)
{
    in.failed |= in.size > spectral_max_bytes(count);
    parts->packed = (HscCursor){.size = hsc_get_fixed(&in, 4)};
    parts->packed.data = hsc_get_bytes(&in, parts->packed.size);
    parts->quotients = hsc_get_block(&in);
    parts->classes = in;
    return !in.failed && in.size >= count / SPECTRAL_RUN / 8 && ends_with_a_one(parts->quotients) &&
           ends_with_a_one(in);
}

/* Lists the ends of unary codes up to `wanted`, or until the bytes run out. It stops less than 128
 * beyond. */
static uint8_t *find_ends(SpectralRuns *runs, uint8_t *ends, const uint8_t *wanted)
{
    while (ends < wanted && runs->unread.size > 0) {
        size_t size = HSC_MIN((size_t)(wanted - ends) / 64 * 8 + 8, runs->unread.size);
        ends =
            runs->functions->find_ones(hsc_get_bytes(&runs->unread, size), size, runs->place, ends);
        runs->place += 8 * size;
    }
    return ends;
}

static void begin_unary(SpectralRuns *runs, HscCursor bytes, uint8_t *ends)
{
    runs->unread = bytes;
    runs->place = 0;
    ends[-1] = UINT8_MAX;
}

static bool read_classes(SpectralRuns *runs, const SpectralParts *parts)
{
    uint8_t *classes = runs->classes;
    size_t count = runs->run_count;
    begin_unary(runs, parts->classes, classes);
    if (find_ends(runs, classes, classes + count) != classes + count || runs->unread.size > 0)
        return false;
    /* Loops of their own, which a compiler can vectorise but for the second. */
    uint8_t *changes = classes - 1;
    for (size_t run = 0; run < count; run++) {
        uint8_t code = changes[run + 1] - changes[run] - 1;
        changes[run] = code >> 1 ^ -(code & 1);
    }
    uint8_t run_class = SPECTRAL_FIRST_CLASS;
    HSC_UNROLL_BY(4)
    for (size_t run = 0; run < count; run++)
        changes[run] = run_class += changes[run];
    classes = runs->classes = changes;
    uint32_t packed_size = 0;
    uint8_t highest = 0;
    for (size_t run = 0; run < count; run++) {
        packed_size += spectral_packed_size(classes[run]);
        highest = HSC_MAX(highest, classes[run]);
    }
    return highest <= SPECTRAL_MAX_CLASS && packed_size == parts->packed.size;
}

HscStatus spectral_runs_begin_reading(SpectralRuns *runs, size_t count, size_t piece, HscCursor in)
{
    SpectralParts parts;
    if (!spectral_runs_parse(in, count, &parts))
        return HSC_ERROR_DAMAGED;
    if (!begin(runs, count, piece, 0))
        return HSC_ERROR_MEMORY;
    if (!read_classes(runs, &parts))
        return HSC_ERROR_DAMAGED;
    begin_unary(runs, parts.quotients, runs->quotients);
    runs->in = (SpectralRunInput){parts.packed.data, runs->quotients};
    runs->ends_end = runs->quotients;
    return HSC_OK;
}

static void read_runs(SpectralRuns *runs, size_t codes)
{
    size_t count = HSC_MIN(hsc_divide_up(codes, SPECTRAL_RUN), runs->run_count - runs->runs);
    runs->unread.failed |= runs->in.ends > runs->ends_end;
    size_t left = runs->unread.failed ? 0 : runs->ends_end - runs->in.ends;
    memmove(runs->quotients - 1, runs->in.ends - 1, left + 1);
    runs->in.ends = runs->quotients;
    runs->ends_end = runs->quotients + left;
    if (!runs->unread.failed)
        runs->ends_end = find_ends(runs, runs->ends_end, runs->quotients + count * SPECTRAL_RUN);
    runs->functions->join_runs(runs->classes + runs->runs, count, &runs->in,
                               runs->codes + runs->waiting);
    runs->runs += count;
    runs->waiting += count * SPECTRAL_RUN;
}

const uint16_t *spectral_runs_take(SpectralRuns *runs, size_t count)
{
    if (runs->waiting - runs->taken < count) {
        /* Fewer than a run are left if pieces are equal, since a batch is a whole number of them.
         */
        runs->waiting -= runs->taken;
        memmove(runs->codes, runs->codes + runs->taken, runs->waiting * sizeof *runs->codes);
        runs->taken = 0;
        read_runs(runs, HSC_MAX(BATCH_CODES / count, 1) * count - runs->waiting);
    }
    runs->taken += count;
    return runs->codes + runs->taken - count;
}

bool spectral_runs_end_reading(const SpectralRuns *runs)
{
    return hsc_cursor_finished(&runs->unread) && runs->in.ends == runs->ends_end;
}
