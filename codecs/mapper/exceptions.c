#include "mapper/exceptions.h"

#include <stdlib.h>

#define MIN_FLAT_RUN 6
#define FLAT_INDEX 0

static size_t count_of(const HscBuffer *list)
{
    return list->size / sizeof(HscException);
}

bool hsc_note_exception(HscBuffer *list, size_t at, uint64_t bits)
{
    HscException *last =
        count_of(list) > 0 ? (HscException *)(void *)list->data + count_of(list) - 1 : NULL;
    if (last && last->start + last->length == at && last->bits == bits) {
        last->length++;
        return false;
    }
    hsc_put_bytes(list, &(HscException){at, 1, bits}, sizeof(HscException));
    return true;
}

/* For each run, how many rows after its own have the same. UINT32_MAX if the row before has it. */
static void count_echoes(const HscException *runs, size_t count, size_t width, uint32_t *echoes)
{
    for (size_t i = count, below = count; i-- > 0;) {
        while (runs[below - 1].start >= runs[i].start + width)
            below--;
        echoes[i] = 0;
        if (below < count && runs[below].start == runs[i].start + width &&
            runs[below].length == runs[i].length && runs[below].bits == runs[i].bits) {
            echoes[i] = echoes[below] + 1;
            echoes[below] = UINT32_MAX;
        }
    }
}

void hsc_write_exceptions(HscListCoder *coder, const HscBuffer *list, size_t width, HscBuffer *out)
{
    const HscException *runs = (const void *)list->data;
    uint32_t *echoes = malloc((count_of(list) + 1) * sizeof *echoes);
    if (!echoes) {
        out->failed = true;
        return;
    }
    count_echoes(runs, count_of(list), width, echoes);
    HscBuffer lists[HSC_EXCEPTION_LISTS] = {0};
    HscException last = {0};
    for (size_t i = 0; i < count_of(list); i++) {
        if (echoes[i] == UINT32_MAX)
            continue;
        hsc_list_add(&lists[HSC_EXCEPTION_GAPS], runs[i].start - last.start - last.length);
        hsc_list_add(&lists[HSC_EXCEPTION_LENGTHS], runs[i].length - 1);
        hsc_list_add(&lists[HSC_EXCEPTION_ECHOES], echoes[i]);
        hsc_list_add(&lists[HSC_EXCEPTION_BITS], runs[i].bits ^ last.bits);
        last = runs[i];
    }
    free(echoes);
    for (size_t i = 0; i < HSC_COUNT(lists); i++) {
        hsc_write_numbers(coder, &lists[i], out);
        hsc_buffer_free(&lists[i]);
    }
    out->failed |= list->failed;
}

/* The bands on both sides, bent as they are in a pixel nearby. All before `own` are filled, and
 * `beside` is the distance to that pixel, or 0. */
static int32_t interpolate(const uint16_t *own, ptrdiff_t beside, ptrdiff_t width, bool has_before,
                           bool has_after)
{
    const uint16_t *near = own + beside;
    has_after = has_after && own[width] != HSC_NO_INDEX && near[width] != HSC_NO_INDEX;
    int32_t before = has_before ? own[-width] - (beside ? near[-width] - near[0] : 0) : 0;
    int32_t after = has_after ? own[width] - (beside ? near[width] - near[0] : 0) : 0;
    if (has_before && has_after)
        return (before + after + 1) / 2;
    return has_before ? before : has_after ? after : beside ? near[0] : -1;
}

/* Fills the columns from `first` to before `end` of a row. */
static void fill_run(uint16_t *row, size_t first, size_t end, size_t width, size_t band,
                     size_t bands, size_t line)
{
    size_t east = end;
    while (first == 0 && east < width && row[east] == HSC_NO_INDEX)
        east++;
    /* A row that is all exceptions repeats the band before, which then stands in for it. */
    bool is_whole = first == 0 && east == width;
    for (size_t x = first; x < end; x++) {
        ptrdiff_t beside = is_whole ? 0 : x > 0 ? -1 : (ptrdiff_t)east;
        int32_t index = interpolate(row + x, beside, (ptrdiff_t)width, band > 0,
                                    band + 1 < bands && !(is_whole && band > 0));
        if (is_whole && index < 0 && line > 0)
            index = (row - width * bands)[x];
        row[x] = hsc_clip(index, 0, HSC_NO_INDEX - 1);
    }
}

void hsc_fill_exceptions(const HscBuffer *list, const HscCube *cube, bool keeps_areas_flat,
                         uint16_t *indexes)
{
    const HscException *runs = (const void *)list->data;
    const HscLayout *layout = &cube->layout;
    size_t width = layout->width;
    size_t line = width * layout->bands;
    for (size_t i = 0; i < count_of(list); i++) {
        size_t end = runs[i].start + runs[i].length;
        for (size_t at = runs[i].start, count = 0; at < end; at += count) {
            size_t row = at / width;
            count = HSC_MIN(end - at, width - at % width);
            /* A blank line repeats the one before it, or at a packet's start the one after. */
            size_t line_start = at - at % line;
            size_t other = line_start > 0 ? at - line : hsc_divide_up(end, line) * line + at % line;
            if (line_start >= runs[i].start && line_start + line <= end &&
                other < hsc_cube_samples(cube)) {
                for (size_t x = 0; x < count; x++)
                    indexes[at + x] =
                        indexes[other + x] != HSC_NO_INDEX ? indexes[other + x] : FLAT_INDEX;
            } else if (keeps_areas_flat && runs[i].length >= MIN_FLAT_RUN && count < width)
                memset(indexes + at, FLAT_INDEX, count * sizeof *indexes);
            else
                fill_run(indexes + row * width, at % width, at % width + count, width,
                         row % layout->bands, layout->bands, row / layout->bands);
        }
    }
    for (size_t row = 0; cube->padding > 0 && row < (size_t)cube->lines * layout->bands; row++) {
        uint16_t *own = indexes + row * width;
        for (size_t x = hsc_row_width(cube, row); x < width; x++)
            own[x] = row >= layout->bands ? (own - width * layout->bands)[x]
                     : x > 0              ? own[x - 1]
                                          : FLAT_INDEX;
    }
}
