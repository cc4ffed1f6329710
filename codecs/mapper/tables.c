#include "mapper/tables.h"

#include <stdlib.h>

#define FIRST_BITS 10

void hsc_tables_clear(HscTables *tables)
{
    free(tables->ranks.slots);
    hsc_buffer_free(&tables->fresh);
    *tables = (HscTables){0};
}

static bool resize(HscRanks *ranks, unsigned bits)
{
    HscRanks larger = {malloc(sizeof(HscRankSlot) << bits), bits};
    if (!larger.slots)
        return false;
    for (size_t i = 0; i < (size_t)1 << bits; i++)
        larger.slots[i].rank = HSC_NO_INDEX;
    for (size_t i = 0; ranks->slots && i < (size_t)1 << ranks->bits; i++) {
        if (ranks->slots[i].rank != HSC_NO_INDEX)
            *hsc_find_rank(larger, ranks->slots[i].group, ranks->slots[i].key) = ranks->slots[i];
    }
    free(ranks->slots);
    *ranks = larger;
    return true;
}

bool hsc_tables_reset(HscTables *tables)
{
    hsc_tables_clear(tables);
    return resize(&tables->ranks, FIRST_BITS);
}

HscStatus hsc_tables_note(HscTables *tables, const HscValues *values, uint32_t group, int64_t key)
{
    HscRankSlot *slot = hsc_find_rank(tables->ranks, group, key);
    if (slot->rank != HSC_NO_INDEX)
        return HSC_OK;
    *slot = (HscRankSlot){key, group, 0};
    hsc_put_bytes(&tables->fresh, slot, sizeof *slot);
    size_t count = values->table_keys + hsc_fresh_keys(tables);
    if (tables->fresh.failed || (2 * count > (size_t)1 << tables->ranks.bits &&
                                 !resize(&tables->ranks, tables->ranks.bits + 1)))
        return HSC_ERROR_MEMORY;
    return count <= HSC_MAX_TABLE_KEYS ? HSC_OK : HSC_ERROR_UNSUPPORTED;
}

static int compare_slots(const void *first, const void *second)
{
    const HscRankSlot *a = first;
    const HscRankSlot *b = second;
    return a->group != b->group ? (a->group > b->group) - (a->group < b->group)
                                : (a->key > b->key) - (a->key < b->key);
}

HscStatus hsc_tables_grow(HscTables *tables, HscValues *values)
{
    HscRankSlot *fresh = (void *)tables->fresh.data;
    size_t count = hsc_fresh_keys(tables);
    if (count > 0)
        qsort(fresh, count, sizeof *fresh, compare_slots);
    HscBuffer keys = {0};
    HscStatus status = HSC_OK;
    for (size_t i = 0; status == HSC_OK && i < count;) {
        uint32_t number = fresh[i].group;
        HscValueGroup *group = &values->groups[number];
        for (keys.size = 0; i < count && fresh[i].group == number; i++)
            hsc_list_add(&keys, fresh[i].key);
        if (keys.failed ||
            !hsc_table_insert(values, group, (const int64_t *)hsc_list_numbers(&keys),
                              hsc_list_count(&keys)))
            status = keys.failed || group->table.failed ? HSC_ERROR_MEMORY : HSC_ERROR_UNSUPPORTED;
        for (size_t rank = 0; rank < hsc_list_count(&group->table); rank++)
            hsc_find_rank(tables->ranks, number, (int64_t)hsc_list_numbers(&group->table)[rank])
                ->rank = rank;
    }
    hsc_buffer_free(&keys);
    return status;
}

void hsc_tables_write(HscTables *tables, HscListCoder *coder, HscBuffer *out)
{
    const HscRankSlot *fresh = (const void *)tables->fresh.data;
    size_t count = hsc_fresh_keys(tables);
    HscBuffer counts = {0};
    HscBuffer gaps = {0};
    for (size_t i = 0, group = 0; i < count; group++) {
        size_t first = i;
        for (; i < count && fresh[i].group == group; i++)
            hsc_list_add(&gaps, i == first ? hsc_fold(fresh[i].key)
                                           : (uint64_t)fresh[i].key - fresh[i - 1].key);
        hsc_list_add(&counts, i - first);
    }
    hsc_write_numbers(coder, &counts, out);
    hsc_write_numbers(coder, &gaps, out);
    hsc_buffer_free(&counts);
    hsc_buffer_free(&gaps);
    tables->fresh.size = 0;
}
