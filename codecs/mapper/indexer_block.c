#include "mapper/exceptions.h"
#include "mapper/indexer_state.h"

#define SAMPLES_PER_RARE_CORRECTION 256

static void write_groups(HscIndexer *indexer, HscBuffer *out)
{
    size_t count = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++)
        count += indexer->states[i].is_unsent;
    hsc_put_varint(out, count);
    for (size_t i = 0, next = 0; i < indexer->values.group_count; i++) {
        if (!indexer->states[i].is_unsent)
            continue;
        hsc_put_varint(out, i - next);
        hsc_group_write(&indexer->values, &indexer->values.groups[i], out);
        indexer->states[i].is_unsent = false;
        next = i + 1;
    }
}

/* Lists those of a row that the slots do not have yet. NULL if one has another for its index. */
static uint16_t *list_new_corrections(const HscValues *values, size_t group,
                                      const uint16_t *indexes, const uint16_t *corrections,
                                      size_t width, uint16_t *listed)
{
    for (size_t x = 0; x < width; x++) {
        if (indexes[x] == HSC_NO_INDEX)
            continue;
        uint32_t *slot = hsc_slot(values, group, indexes[x]);
        uint32_t wanted = hsc_slot_tag(values, indexes[x]) << 16 | corrections[x];
        if (*slot == wanted)
            continue;
        if (*slot >> 16 == wanted >> 16)
            return NULL;
        *slot = wanted;
        *listed++ = corrections[x];
    }
    return listed;
}

/* Returns the list's end, or NULL if the slots cannot tell them. */
static uint16_t *list_corrections(const HscIndexer *indexer, const HscCube *cube,
                                  const uint16_t *indexes, uint16_t *listed)
{
    size_t width = cube->layout.width;
    bool has_gaps = indexer->exceptions.size > 0 || cube->padding > 0;
    for (size_t row = 0; listed && row < (size_t)cube->lines * cube->layout.bands;
         row++, indexes += width) {
        size_t group = hsc_group_of(&indexer->values, row);
        const uint16_t *corrections = (const uint16_t *)indexer->corrections.data + row * width;
        HscCorrectionMode mode = indexer->states[group].mode;
        if (mode == HSC_UNCORRECTED)
            continue;
        if (mode == HSC_CORRECTED_ONCE) {
            listed =
                list_new_corrections(&indexer->values, group, indexes, corrections, width, listed);
        } else if (!has_gaps) {
            listed = mempcpy(listed, corrections, width * sizeof *listed);
        } else {
            for (size_t x = 0; x < width; x++) {
                *listed = corrections[x];
                listed += indexes[x] != HSC_NO_INDEX;
            }
        }
    }
    return listed;
}

static void write_group_modes(const HscIndexer *indexer, HscBuffer *out)
{
    size_t count = indexer->values.group_count;
    for (size_t first = 0; first < count; first += 4) {
        unsigned bits = 0;
        for (size_t i = first; i < HSC_MIN(first + 4, count); i++)
            bits |= (unsigned)indexer->states[i].mode << i % 4 * 2;
        hsc_put_fixed(out, bits, 1);
    }
}

/* Returns the set of modes that were chosen, a bit each. */
static unsigned choose_modes(HscIndexer *indexer, size_t samples, bool may_remember)
{
    /* A few corrections are cheap as they are, and far quicker than the slots. */
    size_t few = samples / indexer->values.group_count / SAMPLES_PER_RARE_CORRECTION;
    unsigned modes = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++) {
        GroupState *state = &indexer->states[i];
        state->mode = state->corrected == 0                    ? HSC_UNCORRECTED
                      : state->corrected > few && may_remember ? HSC_CORRECTED_ONCE
                                                               : HSC_CORRECTED_EACH;
        modes |= 1U << state->mode;
    }
    return modes;
}

static void write_corrections(HscIndexer *indexer, const HscCube *cube, const uint16_t *indexes,
                              HscBuffer *out)
{
    size_t count = hsc_cube_samples(cube);
    unsigned modes = choose_modes(indexer, count, true);
    if (modes == 1U << HSC_UNCORRECTED) {
        hsc_put_varint(out, HSC_NO_CORRECTIONS);
        return;
    }
    HscBuffer *list = &indexer->coder.codes;
    list->size = 0;
    if (!hsc_buffer_reserve(list, count * sizeof(uint16_t)) ||
        (modes & 1U << HSC_CORRECTED_ONCE && !hsc_values_reserve_slots(&indexer->values))) {
        out->failed = true;
        return;
    }
    uint16_t *first = (void *)list->data;
    uint16_t *end = list_corrections(indexer, cube, indexes, first);
    hsc_put_varint(out, end ? HSC_SLOTS_KEPT : HSC_SLOTS_EMPTIED);
    if (!end) {
        hsc_values_forget_corrections(&indexer->values);
        choose_modes(indexer, count, false);
        end = list_corrections(indexer, cube, indexes, first);
    }
    write_group_modes(indexer, out);
    hsc_write_codes(&indexer->coder, first, end - first, out);
}

void hsc_indexer_finish(HscIndexer *indexer, const HscCube *cube, uint16_t *indexes,
                        HscBuffer *block)
{
    const HscMapPlan *plan = &indexer->values.plan;
    if (plan->values == HSC_VALUES_TABLE)
        hsc_tables_write(&indexer->tables, &indexer->coder, block);
    else
        write_groups(indexer, block);
    hsc_write_exceptions(&indexer->coder, &indexer->exceptions, cube->layout.width, block);
    if (plan->values == HSC_VALUES_LINEAR && !plan->is_rounded)
        write_corrections(indexer, cube, indexes, block);
    const SpectralBitWriter *raw = &indexer->mapping.raw;
    hsc_put_block(block, indexer->raw.data,
                  raw->at - (uint8_t *)indexer->raw.data + (raw->count > 0));

    hsc_fill_exceptions(&indexer->exceptions, cube, indexer->keeps_areas_flat, indexes);
}
