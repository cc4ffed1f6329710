#include "base/common.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

HscStatus hsc_fail(HscError *error, HscStatus status, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error->status = status;
    }
    return status;
}

HscStatus hsc_fail_memory(HscError *error)
{
    return hsc_fail(error, HSC_ERROR_MEMORY, "out of memory");
}

void *hsc_alloc_aligned(size_t size)
{
    size = (size / HSC_CACHE_LINE + 1) * HSC_CACHE_LINE;
    void *memory = aligned_alloc(HSC_CACHE_LINE, size);
    return memory ? memset(memory, 0, size) : NULL;
}

void *hsc_alloc_sparse(size_t size, size_t dense_size)
{
    const size_t huge_page = 1 << 21;
    if (dense_size < 4 * huge_page)
        return aligned_alloc(HSC_CACHE_LINE, (size / HSC_CACHE_LINE + 1) * HSC_CACHE_LINE);
    size = hsc_divide_up(size, huge_page) * huge_page;
    void *memory = aligned_alloc(huge_page, size);
    if (memory)
        (void)madvise(memory, hsc_divide_up(dense_size, huge_page) * huge_page, MADV_HUGEPAGE);
    return memory;
}

void *hsc_alloc_large(size_t size)
{
    return hsc_alloc_sparse(size, size);
}

void *hsc_duplicate(const void *data, size_t size, bool *failed)
{
    if (!data)
        return NULL;
    void *copy = malloc(HSC_MAX(size, 1));
    *failed |= !copy;
    return copy ? memcpy(copy, data, size) : NULL;
}

bool hsc_scratch_reserve(HscScratch *scratch, size_t size)
{
    if (size <= scratch->size)
        return true;
    free(scratch->data);
    scratch->data = hsc_alloc_aligned(size);
    scratch->size = scratch->data ? size : 0;
    return scratch->data != NULL;
}
