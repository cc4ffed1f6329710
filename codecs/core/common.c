#include "core/common.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

bool hsc_scratch_reserve(HscScratch *scratch, size_t size)
{
    if (size <= scratch->size)
        return true;
    free(scratch->data);
    scratch->data = hsc_alloc_aligned(size);
    scratch->size = scratch->data ? size : 0;
    return scratch->data != NULL;
}
