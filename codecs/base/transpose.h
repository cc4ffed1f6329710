/* Transpositions of 16-bit words. Strides are in bytes, and each word is also XORed with `flip`. */
#pragma once

#include <string.h>

#include "base/common.h"

typedef uint16_t HscWords8 __attribute__((vector_size(16)));

/* Three perfect shuffles of eight rows transpose each 8 by 8 block in them. */
#define HSC_SHUFFLE_ROWS(rows, LOW_HALVES, HIGH_HALVES)                                            \
    HSC_UNROLL_BY(3)                                                                               \
    for (int round = 0; round < 3; round++) {                                                      \
        __typeof__(rows) mixed;                                                                    \
        HSC_UNROLL_BY(4)                                                                           \
        for (size_t i = 0; i < 4; i++) {                                                           \
            mixed[2 * i] = LOW_HALVES((rows)[i], (rows)[i + 4]);                                   \
            mixed[2 * i + 1] = HIGH_HALVES((rows)[i], (rows)[i + 4]);                              \
        }                                                                                          \
        HSC_UNROLL_BY(8)                                                                           \
        for (size_t i = 0; i < 8; i++)                                                             \
            (rows)[i] = mixed[i];                                                                  \
    }

#define HSC_ZIP_LOW(a, b) __builtin_shufflevector(a, b, 0, 8, 1, 9, 2, 10, 3, 11)
#define HSC_ZIP_HIGH(a, b) __builtin_shufflevector(a, b, 4, 12, 5, 13, 6, 14, 7, 15)

HSC_INLINE void hsc_transpose_8x8(void *to, size_t to_stride, const void *from, size_t from_stride,
                                  uint16_t flip)
{
    HscWords8 rows[8];
    HSC_UNROLL_BY(8)
    for (size_t i = 0; i < 8; i++)
        memcpy(&rows[i], (const uint8_t *)from + i * from_stride, sizeof rows[i]);
    HSC_SHUFFLE_ROWS(rows, HSC_ZIP_LOW, HSC_ZIP_HIGH)
    HSC_UNROLL_BY(8)
    for (size_t i = 0; i < 8; i++) {
        HscWords8 row = rows[i] ^ flip;
        memcpy((uint8_t *)to + i * to_stride, &row, sizeof row);
    }
}

#ifdef __AVX2__
#include <immintrin.h>
#endif

HSC_INLINE void hsc_transpose_16x16(void *to, size_t to_stride, const void *from,
                                    size_t from_stride, uint16_t flip)
{
    for (size_t column = 0; column < 16; column += 8) {
        const uint8_t *in = (const uint8_t *)from + 2 * column;
        uint8_t *out = (uint8_t *)to + column * to_stride;
#ifdef __AVX2__
        __m256i rows[8]; /* two blocks at once */
        HSC_UNROLL_BY(8)
        for (size_t i = 0; i < 8; i++)
            rows[i] = _mm256_loadu2_m128i((const void *)(in + (i + 8) * from_stride),
                                          (const void *)(in + i * from_stride));
        HSC_SHUFFLE_ROWS(rows, _mm256_unpacklo_epi16, _mm256_unpackhi_epi16)
        HSC_UNROLL_BY(8)
        for (size_t i = 0; i < 8; i++)
            _mm256_storeu_si256((void *)(out + i * to_stride),
                                rows[i] ^ _mm256_set1_epi16((int16_t)flip));
#else
        hsc_transpose_8x8(out, to_stride, in, from_stride, flip);
        hsc_transpose_8x8(out + 16, to_stride, in + 8 * from_stride, from_stride, flip);
#endif
    }
}
