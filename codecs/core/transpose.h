/* An 8 by 8 transposition of 16-bit words, in vectors that every target has. */
#pragma once

#include <string.h>

#include "core/common.h"

typedef uint16_t HscWords8 __attribute__((vector_size(16)));

/* Strides are in bytes. Each word is also XORed with `flip`. */
HSC_INLINE void hsc_transpose_8x8(void *to, size_t to_stride, const void *from, size_t from_stride,
                                  uint16_t flip)
{
    HscWords8 rows[8];
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++)
        memcpy(&rows[i], (const uint8_t *)from + i * from_stride, sizeof rows[i]);
#pragma GCC unroll 3
    for (int round = 0; round < 3; round++) { /* three perfect shuffles make a transposition */
        HscWords8 mixed[8];
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            mixed[2 * i] = __builtin_shufflevector(rows[i], rows[i + 4], 0, 8, 1, 9, 2, 10, 3, 11);
            mixed[2 * i + 1] =
                __builtin_shufflevector(rows[i], rows[i + 4], 4, 12, 5, 13, 6, 14, 7, 15);
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < 8; i++)
            rows[i] = mixed[i];
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < 8; i++) {
        HscWords8 row = rows[i] ^ flip;
        memcpy((uint8_t *)to + i * to_stride, &row, sizeof row);
    }
}
