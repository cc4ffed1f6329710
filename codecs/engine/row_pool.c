#include "engine/row_pool.h"

#include <string.h>

HscRowPool hsc_row_pool(const HscEngine *engine, const HscLayout *layout, uint32_t lines)
{
    size_t size = lines * hsc_line_bytes(layout);
    return (HscRowPool){HSC_MAX(size, sizeof(void *)), engine->back_end, NULL};
}

void *hsc_row_take(HscRowPool *pool)
{
    void *row = pool->spare;
    if (!row)
        return pool->back_end->allocate(pool->size);
    memcpy(&pool->spare, row, sizeof pool->spare);
    return row;
}

void hsc_row_give_back(HscRowPool *pool, void *row)
{
    if (!row)
        return;
    memcpy(row, &pool->spare, sizeof pool->spare);
    pool->spare = row;
}

void hsc_row_pool_clear(HscRowPool *pool)
{
    while (pool->spare)
        pool->back_end->release(hsc_row_take(pool));
}
