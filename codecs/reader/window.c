/* Reads a window. Its key units are shared out to threads, and each has a decoder of its own. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/scheduler.h"
#include "decoder/decoder.h"
#include "reader/reader.h"

/* Few reads suit a network, and small ones end soon after the window's last line. */
#define READ_BYTES (1 << 20)

/* Some of a window's lines. */
typedef struct {
    const HscReader *reader;
    const HscListedScene *scene;
    const HscWindow *window;
    HscView to; /* of the whole window */
    uint64_t first_line;
    uint64_t end_line;
    unsigned threads;

    HscDecoder *decoder;
    bool skips_tiles;
    bool has_begun;
    bool conceals;
    uint64_t next_line;
    HscError fault; /* why it failed, or the first that was concealed */
    bool has_failed;
} Part;

static uint32_t band_at(const HscWindow *window, uint32_t index)
{
    return window->bands ? window->bands[index] : index;
}

/* `from` starts with the part's next line. */
static void copy_up_to(Part *part, uint64_t end, HscView from)
{
    const HscWindow *window = part->window;
    HscLayout run = part->scene->info.scene.layout;
    run.width = window->column_count;
    for (uint32_t i = 0; i < window->band_count; i += run.bands) {
        uint32_t band = band_at(window, i);
        for (run.bands = 1; i + run.bands < window->band_count &&
                            band_at(window, i + run.bands) == band + run.bands;)
            run.bands++;
        HscView source = from;
        HscView to = part->to;
        source.data += band * from.band_stride + window->first_column * from.pixel_stride;
        to.data += i * to.band_stride + (part->next_line - window->first_line) * to.line_stride;
        hsc_view_copy(&run, to, source, end - part->next_line);
    }
    part->next_line = end;
}

static bool accept_missing_lines(Part *part, uint64_t end)
{
    if (!hsc_accept_missing_lines(part->conceals, part->next_line, end, &part->fault))
        part->has_failed = true;
    return !part->has_failed;
}

static bool fill_up_to(Part *part, uint64_t end)
{
    if (part->next_line >= end)
        return true;
    if (!accept_missing_lines(part, end))
        return false;
    HscScene one_sample = part->scene->info.scene;
    one_sample.layout.width = one_sample.layout.bands = 1;
    uint8_t sample[sizeof one_sample.no_data];
    hsc_scene_fill(&one_sample, sample, 1);
    while (part->next_line < end)
        copy_up_to(part, HSC_MIN(end, part->next_line + HSC_MAX_HEIGHT),
                   (HscView){sample, 0, 0, 0});
    return true;
}

/* Bytes that an index or a changed file misleads us to may begin another scene. */
static bool begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    (void)scene;
    (void)first_line;
    Part *part = user;
    hsc_decoder_delivery(part->decoder)->need =
        (HscNeed){true, part->first_line, part->end_line, part->skips_tiles ? part->window : NULL};
    bool is_first = !part->has_begun;
    part->has_begun = true;
    return is_first;
}

static bool place_lines(void *user, const HscLines *lines)
{
    Part *part = user;
    uint64_t end = HSC_MIN(lines->first_line + lines->count, part->end_line);
    if (fill_up_to(part, HSC_MIN(lines->first_line, end)) && part->next_line < end &&
        (!lines->concealed || accept_missing_lines(part, end)))
        copy_up_to(part, end,
                   hsc_view(&part->scene->info.scene.layout, lines->data, lines->count,
                            part->next_line - lines->first_line));
    free(lines->handle);
    return !part->has_failed && part->next_line < part->end_line;
}

static void note_damage(void *user, const HscError *damage, uint64_t first_line, uint64_t count)
{
    Part *part = user;
    if (part->fault.status == HSC_OK && count > 0 && first_line < part->end_line &&
        first_line + count > part->first_line)
        part->fault = *damage;
}

/* A decoder learns of lost lines from the packets after them, which it was not given. */
static void note_lost_end(Part *part)
{
    const HscEntry *entry =
        &hsc_entries(part->scene)[hsc_entry_of_line(part->scene, part->next_line)];
    uint64_t end = HSC_MIN(part->end_line, entry->first_line + entry->line_count);
    if (part->fault.status == HSC_OK && entry->first_line <= part->next_line &&
        part->next_line < end)
        hsc_fail_lost_lines(&part->fault, part->next_line, end, "the stream is damaged there");
}

static HscStatus feed(Part *part, HscError *error)
{
    const HscListedScene *scene = part->scene;
    const HscEntry *entries = hsc_entries(scene);
    uint64_t start =
        entries[hsc_key_entry(scene, hsc_entry_of_line(scene, part->first_line))].offset;
    const HscEntry *last = &entries[hsc_entry_of_line(scene, part->end_line - 1)];
    uint64_t end = last->offset + last->size;

    hsc_decoder_start_at(part->decoder, part->first_line);
    HscStatus status = hsc_decoder_feed(part->decoder, scene->packet.data, scene->packet.size);
    HscBuffer bytes = {0};
    for (uint64_t at = start; status == HSC_OK && at < end; at += READ_BYTES) {
        HscSpan span = {at, HSC_MIN(end - at, READ_BYTES)};
        if (hsc_storage_load(&part->reader->storage, span, &bytes, error) != HSC_OK) {
            hsc_buffer_free(&bytes);
            return error->status;
        }
        status = hsc_decoder_feed(part->decoder, bytes.data, bytes.size);
    }
    hsc_buffer_free(&bytes);
    status = hsc_decoder_finish(part->decoder);
    *error = *hsc_decoder_error(part->decoder);
    note_lost_end(part);
    return status == HSC_STOPPED ? HSC_OK : status;
}

static void decode_part(Part *part, bool skips_tiles)
{
    part->skips_tiles = skips_tiles;
    part->has_begun = part->has_failed = false;
    part->next_line = part->first_line;
    part->fault.status = HSC_OK;
    HscDecoderSettings settings = {.conceal = true,
                                   .resources = {HSC_BACKEND_CPU, part->threads, 0}};
    HscDecoderCallbacks callbacks = {
        .user = part, .begin_scene = begin_scene, .lines = place_lines, .warning = note_damage};
    HscError error;
    part->decoder = hsc_decoder_new(&settings, &callbacks, &error);
    if (!part->decoder || (hsc_entry_count(part->scene) > 0 && feed(part, &error) != HSC_OK)) {
        part->fault = error;
        part->has_failed = true;
    }
    hsc_decoder_free(part->decoder);
    if (!part->has_failed)
        fill_up_to(part, part->end_line);
}

/* In version 1 a map, which needs every tile, may turn up after some have been skipped. */
static void read_part(void *parts, uint64_t job, uint32_t index, unsigned thread)
{
    (void)job;
    (void)thread;
    Part *part = (Part *)parts + index;
    decode_part(part, true);
    if (part->fault.status == HSC_ERROR_DAMAGED && part->scene->info.format_version == 1)
        decode_part(part, false);
}

static HscStatus check_window(const HscScene *scene, const HscWindow *window, HscError *error)
{
    const HscLayout *layout = &scene->layout;
    uint64_t skipped = window->first_line - scene->first_line;
    if (window->first_line < scene->first_line || skipped > scene->line_count ||
        window->line_count > scene->line_count - skipped)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "%" PRIu64 " lines from line %" PRIu64
                        " reach outside the scene, which has %" PRIu64 " from line %" PRIu64,
                        window->line_count, window->first_line, scene->line_count,
                        scene->first_line);
    if ((uint64_t)window->first_column + window->column_count > layout->width)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "%u columns from column %u reach outside the scene, which has %u",
                        window->column_count, window->first_column, layout->width);
    for (uint32_t i = 0; i < window->band_count; i++) {
        if (band_at(window, i) >= layout->bands)
            return hsc_fail(error, HSC_ERROR_ARGUMENT,
                            "there is no band %u: the scene has %u, from 0", band_at(window, i),
                            layout->bands);
    }
    return HSC_OK;
}

static size_t count_keys_up_to(const HscSceneInfo *info, uint64_t line)
{
    size_t low = 0;
    for (size_t high = info->key_unit_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (info->key_lines[middle] <= line)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Cuts `whole` where key units start. Returns NULL without memory. */
static Part *cut_into_parts(const Part *whole, uint32_t *count)
{
    const HscSceneInfo *info = &whole->scene->info;
    size_t first_cut = count_keys_up_to(info, whole->first_line);
    size_t units = count_keys_up_to(info, whole->end_line - 1) - first_cut + 1;
    /* The units at the ends are needed in part, and tiles share out so few more evenly. */
    *count = HSC_MIN(HSC_MIN(HSC_MAX(units / 2, 1), whole->threads), HSC_MAX_TILES);
    Part *parts = calloc(*count, sizeof *parts);
    for (uint32_t i = 0; parts && i < *count; i++) {
        parts[i] = *whole;
        parts[i].threads = whole->threads / *count;
        if (i > 0)
            parts[i].first_line = parts[i - 1].end_line =
                info->key_lines[first_cut + units * i / *count - 1];
    }
    return parts;
}

HscStatus hsc_reader_read(HscReader *reader, size_t scene, const HscWindow *window, HscView to,
                          HscError *error)
{
    HscError own;
    error = error ? error : &own;
    const HscSceneInfo *info = hsc_reader_scene(reader, scene, error);
    if (!info || check_window(&info->scene, window, error) != HSC_OK)
        return error->status;
    *error = (HscError){0};
    if (window->line_count == 0 || window->column_count == 0 || window->band_count == 0)
        return HSC_OK;
    if (!to.data)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the buffer is NULL");
    Part whole = {.reader = reader,
                  .scene = (const HscListedScene *)info,
                  .window = window,
                  .to = to,
                  .first_line = window->first_line,
                  .end_line = window->first_line + window->line_count,
                  .threads = hsc_thread_count(&reader->settings.resources),
                  .conceals = reader->settings.conceal};
    uint32_t count = 0;
    Part *parts = cut_into_parts(&whole, &count);
    HscScheduler *scheduler = parts ? hsc_scheduler_new(count, count, read_part, parts) : NULL;
    if (!scheduler) {
        free(parts);
        return hsc_fail_memory(error);
    }
    hsc_scheduler_submit(scheduler);
    hsc_scheduler_wait(scheduler, 0);
    hsc_scheduler_free(scheduler);
    bool has_failed = false;
    for (uint32_t i = 0; i < count && !has_failed; i++) {
        has_failed = parts[i].has_failed;
        if (has_failed || error->status == HSC_OK)
            *error = parts[i].fault;
    }
    free(parts);
    return has_failed ? error->status : HSC_OK;
}
