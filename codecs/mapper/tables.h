/* An encoder's tables of values, which grow with each value that is new. */
#pragma once

#include "maps/rows.h"

typedef struct {
    HscRanks ranks;
    HscBuffer fresh; /* HscRankSlot: the keys that the next packet's block must add */
} HscTables;

void hsc_tables_clear(HscTables *tables);
/* Empties them. False without memory. */
bool hsc_tables_reset(HscTables *tables);
/* Notes a key that has no rank. HSC_ERROR_UNSUPPORTED if there are too many. */
HscStatus hsc_tables_note(HscTables *tables, const HscValues *values, uint32_t group, int64_t key);
/* Puts the noted keys in the groups' tables, and ranks those anew. */
HscStatus hsc_tables_grow(HscTables *tables, HscValues *values);
void hsc_tables_write(HscTables *tables, HscListCoder *coder, HscBuffer *out);

static inline size_t hsc_fresh_keys(const HscTables *tables)
{
    return tables->fresh.size / sizeof(HscRankSlot);
}
