#include "decoder/preview.h"

#include <stdlib.h>

/* How many of the numbers below this one are kept. */
static uint64_t reduce(const HscReducer *reducer, uint64_t number)
{
    return hsc_divide_up(number, UINT64_C(1) << reducer->reduction);
}

static void reduce_layout(const HscReducer *reducer, HscLayout *layout)
{
    uint64_t numerator = (uint64_t)layout->rate_numerator * layout->height;
    layout->width = reduce(reducer, layout->width);
    layout->height = reduce(reducer, layout->height);
    uint64_t denominator = (uint64_t)layout->rate_denominator * layout->height
                           << reducer->reduction;
    if (numerator == 0)
        return;
    uint64_t divisor = numerator;
    for (uint64_t rest = denominator; rest > 0;) {
        uint64_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    bool fits = HSC_MAX(numerator, denominator) / divisor <= INT32_MAX;
    layout->rate_numerator = fits ? numerator / divisor : 0;
    layout->rate_denominator = fits ? denominator / divisor : 1;
}

static bool begin_scene(void *context, const HscScene *scene, uint64_t first_line)
{
    HscReducer *reducer = context;
    HscScene small = *scene;
    reduce_layout(reducer, &small.layout);
    reducer->whole = scene->layout;
    reducer->reduced = small.layout;
    small.first_line = reduce(reducer, scene->first_line);
    if (scene->line_count > 0)
        small.line_count =
            reduce(reducer, scene->first_line + scene->line_count) - small.first_line;
    /* It is no longer that file, nor on that grid. */
    small.origin = (HscOrigin){0};
    small.texts[HSC_TEXT_MAP_INFO] = NULL;
    const HscDecoderCallbacks *user = &reducer->user.callbacks;
    return !user->begin_scene || user->begin_scene(user->user, &small, reduce(reducer, first_line));
}

static void pick_samples(const HscReducer *reducer, const HscLines *lines, const HscLines *small)
{
    HscView from = hsc_view(&reducer->whole, lines->data, lines->count,
                            (small->first_line << reducer->reduction) - lines->first_line);
    from.pixel_stride <<= reducer->reduction;
    from.line_stride <<= reducer->reduction;
    hsc_view_copy(&reducer->reduced, hsc_view(&reducer->reduced, small->data, small->count, 0),
                  from, small->count);
}

static bool take_lines(void *context, const HscLines *lines)
{
    HscReducer *reducer = context;
    const HscDecoderCallbacks *user = &reducer->user.callbacks;
    HscLines small = *lines;
    small.first_line = reduce(reducer, lines->first_line);
    small.count = reduce(reducer, lines->first_line + lines->count) - small.first_line;
    bool goes_on = small.count == 0;
    if (!goes_on && hsc_delivery_allocate(&reducer->user, &reducer->reduced, &small)) {
        uint64_t first = small.first_line << reducer->reduction;
        HscLines times =
            hsc_lines_part(lines, first, first + ((uint64_t)small.count << reducer->reduction));
        small.time = times.time;
        small.duration = times.duration;
        if (small.data)
            pick_samples(reducer, lines, &small);
        goes_on = user->lines(user->user, &small);
    }
    free(lines->handle);
    return goes_on;
}

static bool end_scene(void *context, bool complete)
{
    const HscDecoderCallbacks *user = &((HscReducer *)context)->user.callbacks;
    return !user->end_scene || user->end_scene(user->user, complete);
}

static void warn(void *context, const HscError *damage, uint64_t first_line, uint64_t count)
{
    const HscDecoderCallbacks *user = &((HscReducer *)context)->user.callbacks;
    if (user->warning)
        user->warning(user->user, damage, first_line, count);
}

void hsc_reducer_insert(HscReducer *reducer, HscDelivery *delivery, uint32_t reduction)
{
    *reducer = (HscReducer){.user = *delivery, .reduction = reduction};
    delivery->callbacks = (HscDecoderCallbacks){.user = reducer,
                                                .begin_scene = begin_scene,
                                                .lines = take_lines,
                                                .end_scene = end_scene,
                                                .warning = warn};
}
