/* Vectors of 16-bit words, and the same registers as bytes. AVX-512 keeps to 256 bits here, which
 * suits runs of 32 samples, and gains from its further registers.
 *
 * Arithmetic uses C's operators, and wraps. Each instruction set's header adds:
 *
 *   words_add_saturated, words_subtract_saturated, words_multiply_high      all unsigned
 *   WordSums                          32 bits for each lane, in an order of the header's own
 *   sums_all(value)
 *   sums_add_products(sums, a, b, w)  sums + a * w[0] + b * w[1], all signed; w is a WordFactors
 *   words_factors(w)
 *   SUMS_NARROW(sums, shift)          sums >> shift, saturated to signed words
 *   lanes_add_words(sums, v)          adds to each lane of 32 bits its two words, unsigned
 *   lanes_totals(four)                the sum of each one's lanes
 *   lanes_sum_bytes(v)                to each byte adds the lower ones of its 32 bits
 *   lanes_byte(v, byte)               one byte of each lane
 *   words_any(v)                      whether a lane is not zero
 *   words_nonzero_quads(v)            a bit for each four lanes
 *   words_widen(p)                    WORD_LANES bytes from p
 *   words_gaps(p)                     the same, of p[i] - p[i - 1] - 1 modulo 256
 *   words_narrow(a, b)                their lanes as Bytes; each must be below 256
 *   bytes_pack_fields(to, v, bits)    lanes of 0 to 7 bits, end to end from the lowest bit up
 *   words_unpack_fields(from, bits)   the reverse, for WORD_LANES fields
 *
 * The last two may touch 16 bytes beyond their fields. */
#pragma once

#include <string.h>

#include "base/cpu.h"
#include "simd/shuffles.h"

#ifdef __AVX2__
#define WORD_LANES 16
#else
#define WORD_LANES 8
#endif
#define BYTE_LANES ((size_t)2 * WORD_LANES)

typedef uint8_t Bytes __attribute__((vector_size(BYTE_LANES)));
typedef uint16_t Words __attribute__((vector_size(BYTE_LANES)));
typedef int16_t SignedWords __attribute__((vector_size(BYTE_LANES)));
typedef uint32_t Lanes32 __attribute__((vector_size(BYTE_LANES)));
typedef uint64_t Lanes64 __attribute__((vector_size(BYTE_LANES)));
typedef uint32_t FourLanes __attribute__((vector_size(16)));

#ifdef __AVX2__
#include "simd/words_x86.h"
#else
#include "simd/words_neon.h"
#endif

HSC_INLINE Words words_all(uint16_t value)
{
    return (Words){0} + value;
}

HSC_INLINE Words words_load(const void *from)
{
    Words v;
    memcpy(&v, from, sizeof v);
    return v;
}

HSC_INLINE void words_store(void *to, Words v)
{
    memcpy(to, &v, sizeof v);
}

HSC_INLINE Bytes bytes_load(const uint8_t *from)
{
    return (Bytes)words_load(from);
}

HSC_INLINE void bytes_store(uint8_t *to, Bytes v)
{
    words_store(to, (Words)v);
}
