/* Small helpers for all of libhsc. */
#pragma once

#include "hsc.h"

#define HSC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HSC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define HSC_MAX(a, b) ((a) > (b) ? (a) : (b))

/* For loops that are specialised by passing constants. */
#define HSC_INLINE static inline __attribute__((always_inline))

#define HSC_CACHE_LINE 64

static inline int64_t hsc_clip(int64_t value, int64_t low, int64_t high)
{
    return value < low ? low : HSC_MIN(value, high);
}

static inline uint64_t hsc_divide_up(uint64_t value, uint64_t divisor)
{
    return (value + divisor - 1) / divisor;
}

/* value * part / whole, without overflow in the product. */
static inline uint64_t hsc_scale(uint64_t value, uint64_t part, uint64_t whole)
{
    return (uint64_t)((__extension__(unsigned __int128) value) * part / whole);
}

/* Fills `error`, which may be NULL, and returns `status`. */
HscStatus hsc_fail(HscError *error, HscStatus status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
HscStatus hsc_fail_memory(HscError *error);

/* Zeroed memory that starts on a cache line and shares none. Release it with free(). */
void *hsc_alloc_aligned(size_t size);

/* Aligned working memory that grows on demand. Growing zeroes it. */
typedef struct {
    void *data;
    size_t size;
} HscScratch;

bool hsc_scratch_reserve(HscScratch *scratch, size_t size);
