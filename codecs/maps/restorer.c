#include "maps/restorer.h"

#include <stdlib.h>

#include "format/checksum.h"
#include "maps/arrangement.h"
#include "maps/rows.h"

struct HscRestorer {
    const HscScene *scene;
    bool is_preview;
    HscIsa isa;
    bool is_sound;
    HscValues values;
    HscPixelMask mask;
    HscListCoder coder;
    HscBuffer lists[HSC_EXCEPTION_LISTS];
    HscBuffer corrections;
    HscScratch arranged;
    HscScratch memory;
    bool lacks_memory;
};

HscRestorer *hsc_restorer_new(const HscScene *scene, bool is_preview)
{
    HscRestorer *restorer = malloc(sizeof *restorer);
    HscIsa isa = hsc_isa();
    if (restorer)
        *restorer = (HscRestorer){.scene = scene,
                                  .is_preview = is_preview,
                                  .isa = isa,
                                  .coder.runs.functions = HSC_PICK(spectral_functions, isa)};
    return restorer;
}

void hsc_restorer_free(HscRestorer *restorer)
{
    if (!restorer)
        return;
    hsc_values_clear(&restorer->values);
    hsc_buffer_free(&restorer->mask.runs);
    hsc_list_coder_clear(&restorer->coder);
    for (size_t i = 0; i < HSC_EXCEPTION_LISTS; i++)
        hsc_buffer_free(&restorer->lists[i]);
    hsc_buffer_free(&restorer->corrections);
    free(restorer->arranged.data);
    free(restorer->memory.data);
    free(restorer);
}

static bool has(HscRestorer *restorer, bool memory)
{
    restorer->lacks_memory |= !memory;
    return memory;
}

static bool read_list(HscRestorer *restorer, HscCursor *in, size_t max_count, HscBuffer *list)
{
    hsc_read_numbers(&restorer->coder, in, max_count, list);
    return has(restorer, !list->failed) && !in->failed;
}

static bool read_groups(HscValues *values, HscCursor *in)
{
    size_t count = hsc_get_varint(in, values->group_count);
    for (size_t group = 0; count > 0; count--, group++) {
        group += hsc_get_varint(in, values->group_count);
        if (in->failed || group >= values->group_count)
            return false;
        hsc_group_read(values, &values->groups[group], in);
        hsc_group_forget_corrections(values, group);
    }
    return !in->failed;
}

static bool read_tables(HscRestorer *restorer, HscCursor *in)
{
    HscValues *values = &restorer->values;
    HscBuffer *counts = &restorer->lists[0];
    HscBuffer *gaps = &restorer->lists[1];
    if (!read_list(restorer, in, values->group_count, counts) ||
        !read_list(restorer, in, HSC_MAX_TABLE_KEYS, gaps))
        return false;
    uint64_t *keys = hsc_list_numbers(gaps);
    size_t left = hsc_list_count(gaps);
    for (size_t i = 0; i < hsc_list_count(counts); i++) {
        uint64_t count = hsc_list_numbers(counts)[i];
        if (count == 0 || count > left) {
            in->failed |= count > 0;
            continue;
        }
        keys[0] = hsc_unfold(keys[0]);
        for (size_t j = 1; j < count; j++)
            keys[j] += keys[j - 1];
        if (!hsc_table_insert(values, &values->groups[i], (const int64_t *)keys, count)) {
            restorer->lacks_memory |= values->groups[i].table.failed;
            return false;
        }
        keys += count;
        left -= count;
    }
    return !in->failed && left == 0;
}

static bool read_exceptions(HscRestorer *restorer, HscCursor *in, size_t samples)
{
    for (size_t i = 0; i < HSC_EXCEPTION_LISTS; i++) {
        if (!read_list(restorer, in, samples, &restorer->lists[i]) ||
            restorer->lists[i].size != restorer->lists[0].size)
            return false;
    }
    return true;
}

static void store_run(const HscCube *cube, HscSampleType type, size_t at, size_t length,
                      uint64_t bits)
{
    size_t width = cube->layout.width;
    for (size_t end = at + length; at < end;) {
        uint8_t *row = hsc_cube_row(cube, at / width);
        for (size_t x = at % width; x < width && at < end; x++, at++)
            hsc_store_bits(row + x * cube->view.pixel_stride, bits, type);
    }
}

/* Marks their indexes, or without those stores their bits. False if they are malformed. */
static bool place_exceptions(const HscRestorer *restorer, const HscCube *cube, uint16_t *indexes)
{
    const HscBuffer *lists = restorer->lists;
    const size_t width = cube->layout.width;
    const size_t count = hsc_cube_samples(cube);
    uint64_t bits = 0;
    for (size_t i = 0, at = 0, covered = 0; i < hsc_list_count(lists); i++) {
        uint64_t gap = hsc_list_numbers(&lists[HSC_EXCEPTION_GAPS])[i];
        uint64_t more = hsc_list_numbers(&lists[HSC_EXCEPTION_LENGTHS])[i];
        uint64_t echoes = hsc_list_numbers(&lists[HSC_EXCEPTION_ECHOES])[i];
        bits ^= hsc_list_numbers(&lists[HSC_EXCEPTION_BITS])[i];
        if (gap >= count || more >= count || echoes >= count ||
            at + gap + more + echoes * width >= count ||
            (covered += (more + 1) * (echoes + 1)) > count)
            return false;
        at += gap;
        for (size_t start = at; start <= at + echoes * width; start += width) {
            if (indexes)
                memset(indexes + start, UINT8_MAX, (more + 1) * sizeof *indexes);
            else
                store_run(cube, restorer->values.type, start, more + 1, bits);
        }
        at += more + 1;
    }
    return true;
}

static HscCorrectionMode mode_of(const uint8_t *modes, size_t group)
{
    return modes ? modes[group / 4] >> group % 4 * 2 & 3 : HSC_UNCORRECTED;
}

static bool read_corrections(HscRestorer *restorer, HscCursor *in, size_t samples,
                             HscRowRestoring *restoring, const uint8_t **modes)
{
    HscValues *values = &restorer->values;
    uint64_t start = hsc_get_varint(in, HSC_SLOTS_EMPTIED);
    if (start == HSC_NO_CORRECTIONS)
        return true;
    if (start == HSC_SLOTS_EMPTIED)
        hsc_values_forget_corrections(values);
    *modes = hsc_get_bytes(in, hsc_divide_up(values->group_count, 4));
    bool needs_slots = false;
    for (size_t i = 0; !in->failed && i < values->group_count; i++) {
        needs_slots |= mode_of(*modes, i) == HSC_CORRECTED_ONCE;
        in->failed |= mode_of(*modes, i) > HSC_CORRECTED_EACH;
    }
    hsc_read_codes(&restorer->coder, in, samples, &restorer->corrections);
    restoring->corrections = (const void *)restorer->corrections.data;
    restoring->correction_count = restorer->corrections.size / sizeof *restoring->corrections;
    return has(restorer,
               !restorer->corrections.failed && (!needs_slots || hsc_values_reserve_slots(values)));
}

static bool restore_values(HscRestorer *restorer, HscCursor *in, uint16_t *indexes,
                           const HscCube *cube)
{
    HscValues *values = &restorer->values;
    const HscMapPlan *plan = &values->plan;
    size_t samples = hsc_cube_samples(cube);
    HscRowRestoring restoring = {0};
    const uint8_t *modes = NULL; /* of the groups, two bits each */
    if (!(plan->values == HSC_VALUES_TABLE ? read_tables(restorer, in) : read_groups(values, in)) ||
        !read_exceptions(restorer, in, samples) || !place_exceptions(restorer, cube, indexes) ||
        (plan->values == HSC_VALUES_LINEAR && !plan->is_rounded &&
         !read_corrections(restorer, in, samples, &restoring, &modes)))
        return false;
    HscCursor raw = hsc_get_block(in);
    if (in->failed)
        return false;
    restoring.raw = (HscRawBits){raw.data, raw.size, 0};
    size_t width = cube->layout.width;
    for (size_t row = 0, rows = hsc_rows_at_a_time(values, cube); row < samples / width;
         row += rows) {
        uint32_t group = hsc_group_of(values, row);
        restoring.mode = mode_of(modes, group);
        HSC_PICK(hsc_map_rows, restorer->isa)
            ->restore(&(HscMapRow){values, group, hsc_cube_row(cube, row), cube->view.pixel_stride,
                                   rows * hsc_row_width(cube, row), indexes + row * width, false},
                      &restoring);
    }
    place_exceptions(restorer, cube, NULL);
    return restorer->is_preview || (hsc_raw_bits_are_finished(&restoring.raw) &&
                                    restoring.corrections_used == restoring.correction_count);
}

static bool restore(HscRestorer *restorer, const HscMappedPacket *packet)
{
    const HscCube *source = &packet->source;
    HscCursor in = packet->block;
    HscMapHead head = hsc_map_head_read(&in, &source->layout, packet->first_line, source->lines);
    const HscMapPlan *plan = &head.plan;
    if (in.failed ||
        (packet->is_key &&
         !has(restorer, hsc_values_reset(&restorer->values, plan, restorer->scene))) ||
        !hsc_plans_are_equal(plan, &restorer->values.plan))
        return false;
    HscCube arranged = *source;
    if (plan->arrangement != HSC_IN_PLACE)
        arranged =
            (HscCube){hsc_arranged_layout(plan, &source->layout), packet->coded, head.lines, 0};
    if (plan->arrangement != HSC_IN_PLACE && plan->values != HSC_VALUES_KEPT) {
        if (!has(restorer, hsc_scratch_reserve(&restorer->arranged,
                                               head.lines * hsc_line_bytes(&arranged.layout))))
            return false;
        arranged.view = hsc_view(&arranged.layout, restorer->arranged.data, head.lines, 0);
    }
    if (plan->arrangement == HSC_PACKED) {
        restorer->mask.bits = hsc_get_varint(&in, UINT64_MAX);
        if (!read_list(restorer, &in, (size_t)source->lines * source->layout.width + 1,
                       &restorer->mask.runs) ||
            !hsc_mask_fits(&restorer->mask, source, &arranged))
            return false;
    }
    if ((plan->values != HSC_VALUES_KEPT &&
         !restore_values(restorer, &in, (void *)packet->coded.data, &arranged)) ||
        (plan->arrangement != HSC_IN_PLACE &&
         !has(restorer, hsc_put_back(plan, &restorer->mask, packet->first_line, source, &arranged,
                                     &restorer->memory))))
        return false;
    uint32_t checksum = head.has_checksum ? hsc_get_fixed(&in, 4) : 0;
    return hsc_cursor_finished(&in) &&
           (!head.has_checksum || restorer->is_preview || hsc_trusts_samples ||
            checksum == hsc_cube_checksum(source, restorer->isa));
}

HscStatus hsc_restore(HscRestorer *restorer, const HscMappedPacket *packet)
{
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    restorer->is_sound = (restorer->is_sound || packet->is_key) && restore(restorer, packet);
    hsc_floats_leave(&mode);
    return restorer->lacks_memory ? HSC_ERROR_MEMORY
           : restorer->is_sound   ? HSC_OK
                                  : HSC_ERROR_DAMAGED;
}
