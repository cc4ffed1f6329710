#include "maps/arrangement.h"

/* Byte order does not matter to a copy. */
#define FOR_SAMPLE_SIZE(cube, function, ...)                                                       \
    do {                                                                                           \
        unsigned size = hsc_format_info((cube)->layout.format)->bytes;                             \
        if (size == 1)                                                                             \
            function(__VA_ARGS__, 1);                                                              \
        else if (size == 2)                                                                        \
            function(__VA_ARGS__, 2);                                                              \
        else if (size == 4)                                                                        \
            function(__VA_ARGS__, 4);                                                              \
        else                                                                                       \
            function(__VA_ARGS__, 8);                                                              \
    } while (false)

typedef struct {
    size_t first;
    size_t end;
} Span;

static uint64_t as_in_memory(const HscCube *cube, uint64_t bits)
{
    uint64_t bytes = 0;
    hsc_store_bits((uint8_t *)&bytes, bits, hsc_sample_type(cube->layout.format, false));
    return bytes;
}

HSC_INLINE void find_runs(const HscCube *source, HscPixelMask *mask, size_t *kept, size_t size)
{
    const uint64_t value = as_in_memory(source, mask->bits);
    const HscView view = source->view;
    const size_t bands = source->layout.bands;
    uint64_t length = 0;
    bool was_masked = false;
    for (size_t line = 0; line < source->lines; line++) {
        for (size_t x = 0; x < source->layout.width; x++, length++) {
            const uint8_t *pixel = view.data + line * view.line_stride + x * view.pixel_stride;
            size_t band = 0;
            while (band < bands && memcmp(pixel + band * view.band_stride, &value, size) == 0)
                band++;
            if ((band == bands) != was_masked) {
                hsc_list_add(&mask->runs, length);
                was_masked = !was_masked;
                length = 0;
            }
            *kept += !was_masked;
        }
    }
    hsc_list_add(&mask->runs, length);
}

size_t hsc_mask_pixels(const HscCube *source, HscPixelMask *mask)
{
    size_t kept = 0;
    mask->runs.size = 0;
    FOR_SAMPLE_SIZE(source, find_runs, source, mask, &kept);
    return kept;
}

bool hsc_mask_fits(const HscPixelMask *mask, const HscCube *source, HscCube *packed)
{
    uint64_t left = (uint64_t)source->lines * source->layout.width;
    uint64_t kept = 0;
    for (size_t i = 0; i < hsc_list_count(&mask->runs); i++) {
        uint64_t length = hsc_list_numbers(&mask->runs)[i];
        if (length > left)
            return false;
        left -= length;
        kept += i % 2 == 0 ? length : 0;
    }
    packed->padding = (size_t)packed->lines * packed->layout.width - kept;
    return left == 0 && packed->lines == hsc_packed_lines(kept, packed->layout.width);
}

/* ---- Packed lines ---- */

/* Where each pixel of the packed lines is in the source. Neighbours go one below the other, since
 * every codec predicts from above. The padding repeats the last. */
static void list_places(const HscPixelMask *mask, const HscCube *source, const HscCube *packed,
                        size_t *places)
{
    size_t width = source->layout.width;
    size_t kept = 0;
    size_t place = 0;
    for (size_t i = 0, pixel = 0; i < hsc_list_count(&mask->runs); i++) {
        size_t end = pixel + hsc_list_numbers(&mask->runs)[i];
        for (; i % 2 == 0 && pixel < end; pixel++, kept++) {
            place = pixel / width * source->view.line_stride +
                    pixel % width * source->view.pixel_stride;
            places[kept % packed->lines * packed->layout.width + kept / packed->lines] = place;
        }
        pixel = end;
    }
    for (size_t rest = kept; rest < (size_t)packed->lines * packed->layout.width; rest++)
        places[rest % packed->lines * packed->layout.width + rest / packed->lines] = place;
}

HSC_INLINE void move_packed(const HscCube *source, const HscCube *packed, const size_t *places,
                            Span bands, bool is_back, size_t size)
{
    const size_t width = packed->layout.width;
    for (size_t band = bands.first; band < bands.end; band++) {
        uint8_t *samples = source->view.data + band * source->view.band_stride;
        for (size_t line = 0; line < packed->lines; line++) {
            uint8_t *row = packed->view.data + line * packed->view.line_stride +
                           band * packed->view.band_stride;
            const size_t *own = places + line * width;
            size_t count = is_back ? hsc_row_width(packed, line * packed->layout.bands) : width;
            for (size_t x = 0; x < count; x++)
                memcpy(is_back ? samples + own[x] : row + x * size,
                       is_back ? row + x * size : samples + own[x], size);
        }
    }
}

HSC_INLINE void fill_masked(const HscCube *source, const HscPixelMask *mask, size_t size)
{
    const uint64_t value = as_in_memory(source, mask->bits);
    const HscView view = source->view;
    const size_t width = source->layout.width;
    for (size_t i = 0, pixel = 0; i < hsc_list_count(&mask->runs); i++) {
        size_t end = pixel + hsc_list_numbers(&mask->runs)[i];
        for (size_t count = 0; i % 2 == 1 && pixel < end; pixel += count) {
            uint8_t *first =
                view.data + pixel / width * view.line_stride + pixel % width * view.pixel_stride;
            count = HSC_MIN(end - pixel, width - pixel % width);
            for (size_t band = 0; band < source->layout.bands; band++, first += view.band_stride) {
                for (size_t x = 0; x < count; x++)
                    memcpy(first + x * view.pixel_stride, &value, size);
            }
        }
        pixel = end;
    }
}

/* ---- Mosaics ---- */

/* The nearest of `count` places that has the same filter as `place`, or else the nearest at all. */
static size_t nearest_alike(int64_t place, int64_t count, int64_t period)
{
    int64_t alike = place < 0 ? place + period : place < count ? place : place - period;
    return hsc_clip(alike >= 0 && alike < count ? alike : place, 0, count - 1);
}

HSC_INLINE void move_mosaic(const HscMapPlan *plan, uint64_t first_line, const HscCube *source,
                            const HscCube *arranged, Span rows, bool is_back, size_t size)
{
    const size_t bands = source->layout.bands;
    const size_t stride = plan->across * source->view.pixel_stride;
    for (size_t index = rows.first; index < rows.end; index++) {
        size_t filter = index % arranged->layout.bands / bands;
        size_t first_x = filter % plan->across;
        int64_t line = (int64_t)(index / arranged->layout.bands * plan->down +
                                 filter / plan->across - first_line % plan->down);
        size_t present = nearest_alike(line, source->lines, plan->down);
        uint8_t *row = hsc_cube_row(arranged, index);
        uint8_t *samples = hsc_cube_row(source, present * bands + index % bands) +
                           first_x * source->view.pixel_stride;
        size_t count = is_back && (int64_t)present != line
                           ? 0
                           : hsc_divide_up(source->layout.width - first_x, plan->across);
        for (size_t x = 0; x < count; x++)
            memcpy(is_back ? samples + x * stride : row + x * size,
                   is_back ? row + x * size : samples + x * stride, size);
        if (!is_back && count < arranged->layout.width)
            memcpy(row + count * size, row + (count - 1) * size, size);
    }
}

/* ---- Either ---- */

typedef struct {
    const HscMapPlan *plan;
    uint64_t first_line;
    const HscCube *source;
    const HscCube *arranged;
    const size_t *places;
} Move;

HSC_INLINE void move_part(const Move *move, unsigned part, unsigned parts, bool is_back)
{
    const HscCube *arranged = move->arranged;
    bool is_mosaic = move->plan->arrangement == HSC_MOSAIC;
    size_t count = (size_t)(is_mosaic ? arranged->lines : 1) * arranged->layout.bands;
    Span own = {hsc_share_start(count, part, parts), hsc_share_start(count, part + 1, parts)};
    if (is_mosaic)
        FOR_SAMPLE_SIZE(arranged, move_mosaic, move->plan, move->first_line, move->source, arranged,
                        own, is_back);
    else
        FOR_SAMPLE_SIZE(arranged, move_packed, move->source, arranged, move->places, own, is_back);
}

static void arrange_part(void *move, unsigned part, unsigned parts)
{
    move_part(move, part, parts, false);
}

static bool prepare(Move *move, const HscPixelMask *mask, HscScratch *memory)
{
    const HscCube *arranged = move->arranged;
    if (move->plan->arrangement == HSC_MOSAIC)
        return true;
    if (!hsc_scratch_reserve(memory, sizeof(size_t) * arranged->lines * arranged->layout.width))
        return false;
    list_places(mask, move->source, arranged, memory->data);
    move->places = memory->data;
    return true;
}

bool hsc_arrange(const HscMapPlan *plan, const HscPixelMask *mask, uint64_t first_line,
                 const HscCube *source, const HscCube *arranged, HscScratch *memory, HscTeam *team)
{
    Move move = {plan, first_line, source, arranged, NULL};
    if (!prepare(&move, mask, memory))
        return false;
    hsc_team_run(team, hsc_team_parts(team, hsc_cube_samples(arranged)), arrange_part, &move);
    return true;
}

bool hsc_put_back(const HscMapPlan *plan, const HscPixelMask *mask, uint64_t first_line,
                  const HscCube *source, const HscCube *arranged, HscScratch *memory)
{
    Move move = {plan, first_line, source, arranged, NULL};
    if (!prepare(&move, mask, memory))
        return false;
    move_part(&move, 0, 1, true);
    if (plan->arrangement == HSC_PACKED)
        FOR_SAMPLE_SIZE(source, fill_masked, source, mask);
    return true;
}
