#include "maps/values.h"

#include <stdlib.h>

#include "format/checksum.h"
#include "format/chunk.h"

#define ALL_SLOT_BITS 21

void hsc_values_clear(HscValues *values)
{
    for (uint32_t i = 0; i < values->group_count; i++)
        hsc_buffer_free(&values->groups[i].table);
    free(values->groups);
    free(values->slots);
    *values = (HscValues){0};
}

bool hsc_values_reset(HscValues *values, const HscMapPlan *plan, const HscScene *scene)
{
    hsc_values_clear(values);
    uint32_t count = plan->is_by_band ? hsc_arranged_layout(plan, &scene->layout).bands : 1;
    HscSampleType whole = hsc_sample_type(scene->layout.format, false);
    values->plan = *plan;
    values->type = hsc_sample_type(scene->layout.format, plan->is_widened);
    values->has_no_data = plan->is_rounded && scene->has_no_data && whole.kind == HSC_FLOAT;
    values->no_data = hsc_value_of_key(hsc_key_of_bits(scene->no_data, whole), whole);
    values->slot_bits = HSC_MIN(ALL_SLOT_BITS - hsc_bit_length(count - 1), 16);
    values->groups = calloc(count, sizeof *values->groups);
    values->group_count = values->groups ? count : 0;
    return values->groups != NULL;
}

bool hsc_values_reserve_slots(HscValues *values)
{
    if (!values->slots)
        values->slots =
            calloc((size_t)values->group_count << values->slot_bits, sizeof *values->slots);
    return values->slots != NULL;
}

void hsc_values_forget_corrections(HscValues *values)
{
    free(values->slots);
    values->slots = NULL;
}

void hsc_group_forget_corrections(HscValues *values, uint32_t group)
{
    if (values->slots)
        memset(hsc_slot(values, group, 0), 0, sizeof *values->slots << values->slot_bits);
}

bool hsc_table_insert(HscValues *values, HscValueGroup *group, const int64_t *keys, size_t count)
{
    size_t old = hsc_list_count(&group->table);
    if (old + count > HSC_NO_INDEX || values->table_keys + count > HSC_MAX_TABLE_KEYS ||
        !hsc_buffer_reserve(&group->table, count * sizeof *keys))
        return false;
    group->table.size += count * sizeof *keys;
    values->table_keys += count;
    int64_t *table = (int64_t *)hsc_list_numbers(&group->table);
    while (count > 0) {
        size_t last = old + count - 1;
        table[last] = old > 0 && table[old - 1] > keys[count - 1] ? table[--old] : keys[--count];
    }
    return true;
}

/* With its bytes reversed, a double that has few digits is a short number. */
static void put_double(HscBuffer *out, double value)
{
    hsc_put_varint(out, __builtin_bswap64(hsc_bits_of_double(value)));
}

static double get_double(HscCursor *in)
{
    double value = hsc_double_of_bits(__builtin_bswap64(hsc_get_varint(in, UINT64_MAX)));
    in->failed |= !isfinite(value);
    return value;
}

void hsc_group_write(const HscValues *values, const HscValueGroup *group, HscBuffer *out)
{
    hsc_put_varint(out, hsc_fold(group->base));
    hsc_put_varint(out, group->shift);
    if (values->plan.values == HSC_VALUES_LINEAR) {
        hsc_put_varint(out, group->lattice.rounds_product);
        put_double(out, group->lattice.gain);
        put_double(out, group->lattice.offset);
    }
}

void hsc_group_read(const HscValues *values, HscValueGroup *group, HscCursor *in)
{
    const unsigned max_exponent = 2047;
    bool is_linear = values->plan.values == HSC_VALUES_LINEAR;
    group->base = hsc_unfold(hsc_get_varint(in, 2 * (is_linear ? HSC_MAX_BASE : UINT16_MAX)));
    group->shift = hsc_get_varint(in, is_linear ? HSC_MAX_SHIFT : max_exponent);
    in->failed |= !is_linear && group->base < 0;
    if (is_linear) {
        group->lattice.rounds_product = hsc_get_varint(in, 1);
        group->lattice.gain = get_double(in);
        group->lattice.offset = get_double(in);
    }
}

uint32_t hsc_cube_checksum(const HscCube *cube, HscIsa isa)
{
    size_t runs = cube->layout.interleave == HSC_BSQ ? cube->layout.bands : 1;
    size_t size = cube->lines * hsc_line_bytes(&cube->layout) / runs;
    uint64_t sum = 0;
    for (size_t run = 0; run < runs; run++)
        sum = sum * HSC_CHECKSUM_MULTIPLIER +
              hsc_checksums(isa)->bytes(cube->view.data + run * cube->view.band_stride, size);
    return (uint32_t)(sum >> 32);
}
