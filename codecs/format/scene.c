#include "format/scene.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

HscStatus hsc_scene_check(const HscScene *scene, HscError *error)
{
    HscStatus status = hsc_layout_check(&scene->layout, error);
    if (status != HSC_OK)
        return status;
    if (scene->first_line > HSC_MAX_LINES || scene->line_count > HSC_MAX_LINES - scene->first_line)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the scene has more than 2^48 lines");
    unsigned bytes = hsc_format_info(scene->layout.format)->bytes;
    if (scene->has_no_data && bytes < 8 && scene->no_data >> (8 * bytes) != 0)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the no-data value is wider than a sample");
    for (size_t i = 0; i < HSC_TEXT_COUNT; i++) {
        if (scene->texts[i] && strlen(scene->texts[i]) > HSC_MAX_TEXT_BYTES)
            return hsc_fail(error, HSC_ERROR_ARGUMENT,
                            "a text of the scene's description is longer than %d bytes",
                            HSC_MAX_TEXT_BYTES);
    }
    const HscOrigin *origin = &scene->origin;
    if ((unsigned)origin->container >= HSC_CONTAINER_COUNT ||
        (unsigned)origin->format >= HSC_FORMAT_COUNT ||
        (unsigned)origin->interleave >= HSC_INTERLEAVE_COUNT ||
        origin->header_offset > origin->cube_offset || origin->cube_offset > INT64_MAX / 2)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the scene's origin is not valid");
    return HSC_OK;
}

/* Wavelengths are nearly always short decimals in even steps, and every key unit repeats them.
 * As second differences of whole numbers they take a quarter of the room of doubles. */
enum {
    LIST_ABSENT,
    LIST_DOUBLES,
    LIST_DECIMALS,
    MAX_DECIMALS = 12
};

static double power_of_ten(unsigned exponent)
{
    double power = 1;
    while (exponent-- > 0)
        power *= 10;
    return power;
}

static int64_t to_whole(double value, double scale)
{
    return (int64_t)(value * scale + 0.5);
}

static bool all_exact(const double *values, size_t count, double scale)
{
    for (size_t i = 0; i < count; i++) {
        if (signbit(values[i]) || !(values[i] * scale < 1e15) ||
            (double)to_whole(values[i], scale) / scale != values[i])
            return false;
    }
    return true;
}

static void write_list(const double *values, size_t count, HscBuffer *out)
{
    if (!values) {
        hsc_put_varint(out, LIST_ABSENT);
        return;
    }
    unsigned decimals = 0;
    while (decimals <= MAX_DECIMALS && !all_exact(values, count, power_of_ten(decimals)))
        decimals++;
    if (decimals > MAX_DECIMALS) {
        hsc_put_varint(out, LIST_DOUBLES);
        hsc_put_bytes(out, values, count * sizeof *values);
        return;
    }
    hsc_put_varint(out, LIST_DECIMALS + decimals);
    int64_t previous = 0;
    int64_t step = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t whole = to_whole(values[i], power_of_ten(decimals));
        int64_t change = whole - previous - step;
        hsc_put_varint(out, change < 0 ? -2 * change - 1 : 2 * change);
        step = whole - previous;
        previous = whole;
    }
}

static double *read_list(size_t count, HscCursor *in, bool *out_of_memory)
{
    unsigned form = hsc_get_varint(in, LIST_DECIMALS + MAX_DECIMALS);
    if (form == LIST_ABSENT)
        return NULL;
    if (form == LIST_DOUBLES)
        return hsc_duplicate(hsc_get_bytes(in, count * sizeof(double)), count * sizeof(double),
                             out_of_memory);
    double *values = malloc(HSC_MAX(count, 1) * sizeof *values);
    *out_of_memory |= !values;
    uint64_t whole = 0;
    uint64_t step = 0;
    for (size_t i = 0; values && i < count; i++) {
        uint64_t folded = hsc_get_varint(in, UINT64_MAX);
        step += (folded >> 1) ^ -(folded & 1);
        whole += step;
        values[i] = (double)whole / power_of_ten(form - LIST_DECIMALS);
    }
    return values;
}

static char *read_text(HscCursor *in, bool *out_of_memory)
{
    HscCursor block = hsc_get_block(in);
    if (block.size == 0)
        return NULL;
    char *text = strndup((const char *)block.data, block.size);
    *out_of_memory |= !text;
    return text;
}

void hsc_scene_write(const HscScene *scene, HscBuffer *out)
{
    const HscLayout *layout = &scene->layout;
    const HscOrigin *origin = &scene->origin;
    const uint64_t numbers[] = {
        layout->format,         layout->interleave,
        layout->width,          layout->height,
        layout->bands,          layout->depth,
        layout->rate_numerator, layout->rate_denominator,
        scene->first_line,      scene->line_count,
        scene->has_no_data,     scene->has_no_data ? scene->no_data : 0,
        origin->container,      origin->format,
        origin->interleave,     origin->width,
        origin->bands,          origin->part,
        origin->parts,          origin->header_offset,
        origin->cube_offset,    origin->leading_bytes,
    };
    for (size_t i = 0; i < HSC_COUNT(numbers); i++)
        hsc_put_varint(out, numbers[i]);
    write_list(scene->wavelengths, layout->bands, out);
    write_list(scene->fwhm, layout->bands, out);
    for (size_t i = 0; i < HSC_TEXT_COUNT; i++)
        hsc_put_block(out, scene->texts[i], scene->texts[i] ? strlen(scene->texts[i]) : 0);
}

static void read_numbers(HscScene *scene, HscCursor *in)
{
    HscLayout *layout = &scene->layout;
    layout->format = hsc_get_varint(in, HSC_FORMAT_COUNT - 1);
    layout->interleave = hsc_get_varint(in, HSC_INTERLEAVE_COUNT - 1);
    layout->width = hsc_get_varint(in, UINT32_MAX);
    layout->height = hsc_get_varint(in, UINT32_MAX);
    layout->bands = hsc_get_varint(in, UINT32_MAX);
    layout->depth = hsc_get_varint(in, UINT32_MAX);
    layout->rate_numerator = hsc_get_varint(in, UINT32_MAX);
    layout->rate_denominator = hsc_get_varint(in, UINT32_MAX);
    scene->first_line = hsc_get_varint(in, UINT64_MAX);
    scene->line_count = hsc_get_varint(in, UINT64_MAX);
    scene->has_no_data = hsc_get_varint(in, 1);
    scene->no_data = hsc_get_varint(in, UINT64_MAX);

    HscOrigin *origin = &scene->origin;
    origin->container = hsc_get_varint(in, HSC_CONTAINER_COUNT - 1);
    origin->format = hsc_get_varint(in, HSC_FORMAT_COUNT - 1);
    origin->interleave = hsc_get_varint(in, HSC_INTERLEAVE_COUNT - 1);
    origin->width = hsc_get_varint(in, UINT32_MAX);
    origin->bands = hsc_get_varint(in, UINT32_MAX);
    origin->part = hsc_get_varint(in, UINT32_MAX);
    origin->parts = hsc_get_varint(in, UINT32_MAX);
    origin->header_offset = hsc_get_varint(in, UINT64_MAX);
    origin->cube_offset = hsc_get_varint(in, UINT64_MAX);
    origin->leading_bytes = hsc_get_varint(in, UINT64_MAX);
}

HscStatus hsc_scene_read(HscScene *scene, HscCursor *in, HscError *error)
{
    *scene = (HscScene){0};
    read_numbers(scene, in);
    bool out_of_memory = false;
    if (scene->layout.bands <= HSC_MAX_BANDS) {
        scene->wavelengths = read_list(scene->layout.bands, in, &out_of_memory);
        scene->fwhm = read_list(scene->layout.bands, in, &out_of_memory);
        for (size_t i = 0; i < HSC_TEXT_COUNT; i++)
            scene->texts[i] = read_text(in, &out_of_memory);
    }

    HscError reason = {0, "it is malformed"};
    HscStatus status = HSC_OK;
    if (out_of_memory)
        status = hsc_fail_memory(error);
    else if (in->failed || hsc_scene_check(scene, &reason) != HSC_OK)
        status = hsc_fail(error, HSC_ERROR_DAMAGED, "a scene's description is refused: %s",
                          reason.message);
    if (status != HSC_OK)
        hsc_scene_clear(scene);
    return status;
}
