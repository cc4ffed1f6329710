/* Small helpers for all of libhsc. */
#pragma once

#include "hsc.h"

#define HSC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HSC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define HSC_MAX(a, b) ((a) > (b) ? (a) : (b))

/* For loops that are specialised by passing constants. */
#ifdef HSC_SANITIZED /* checks in every specialised copy of a loop take minutes to compile */
#define HSC_INLINE static inline
#else
#define HSC_INLINE static inline __attribute__((always_inline))
#endif

/* For what defines the format on the CPU and in kernels alike. It must be C and C++. */
#ifdef __CUDACC__
#define HSC_FORMULA static inline __host__ __device__
#define HSC_HOT_FORMULA HSC_FORMULA
#else
#define HSC_FORMULA static inline
#define HSC_HOT_FORMULA HSC_INLINE
#endif

/* HSC_UNROLL is for loops of a constant count. */
#define HSC_PRAGMA(text) _Pragma(#text)
#if defined(__CUDA_ARCH__)
#define HSC_UNROLL_BY(count) HSC_PRAGMA(unroll count)
#define HSC_UNROLL HSC_PRAGMA(unroll)
#elif defined(__CUDACC__) || defined(HSC_SANITIZED)
#define HSC_UNROLL_BY(count)
#define HSC_UNROLL
#else
#define HSC_UNROLL_BY(count) HSC_PRAGMA(GCC unroll count)
#define HSC_UNROLL HSC_UNROLL_BY(32)
#endif
#define HSC_NO_UNROLL HSC_UNROLL_BY(1)

#define HSC_CACHE_LINE 64

HSC_FORMULA int64_t hsc_clip(int64_t value, int64_t low, int64_t high)
{
    return value < low ? low : HSC_MIN(value, high);
}

HSC_FORMULA uint64_t hsc_divide_up(uint64_t value, uint64_t divisor)
{
    return (value + divisor - 1) / divisor;
}

/* 0 for 0. */
HSC_FORMULA unsigned hsc_bit_length(uint64_t value)
{
#ifdef __CUDA_ARCH__
    return 64 - __clzll((long long)value);
#else
    return value ? 64 - __builtin_clzll(value) : 0;
#endif
}

/* `value` is not 0. */
HSC_FORMULA unsigned hsc_trailing_zeros(uint64_t value)
{
#ifdef __CUDA_ARCH__
    return __ffsll((long long)value) - 1;
#else
    return __builtin_ctzll(value);
#endif
}

HSC_FORMULA unsigned hsc_count_ones(uint32_t value)
{
#ifdef __CUDA_ARCH__
    return __popc(value);
#else
    return __builtin_popcount(value);
#endif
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

/* Like malloc, for memory so large that page faults would tell. It starts on a cache line. */
void *hsc_alloc_large(size_t size);
/* The same, where little after the first `dense_size` bytes is touched. Huge pages would make all
 * of it resident. */
void *hsc_alloc_sparse(size_t size, size_t dense_size);

/* A copy from malloc, or NULL for NULL. Sets `failed` without memory. */
void *hsc_duplicate(const void *data, size_t size, bool *failed);

/* Aligned working memory that grows on demand. Growing zeroes it. */
typedef struct {
    void *data;
    size_t size;
} HscScratch;

bool hsc_scratch_reserve(HscScratch *scratch, size_t size);
