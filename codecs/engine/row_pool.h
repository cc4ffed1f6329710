/* Memory for the samples of tile rows, each laid out as a buffer of the most lines of a job. */
#pragma once

#include "engine/engine.h"

typedef struct {
    size_t size;
    const HscBackendFunctions *back_end;
    void *spare; /* each starts with the address of the next */
} HscRowPool;

HscRowPool hsc_row_pool(const HscEngine *engine, const HscLayout *layout, uint32_t lines);
/* Returns NULL without memory. */
void *hsc_row_take(HscRowPool *pool);
void hsc_row_give_back(HscRowPool *pool, void *row);
void hsc_row_pool_clear(HscRowPool *pool);
