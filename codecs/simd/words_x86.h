/* The AVX2 and AVX-512 part of words.h. */
#pragma once

#include <immintrin.h>

HSC_INLINE Words words_add_saturated(Words a, Words b)
{
    return (Words)_mm256_adds_epu16((__m256i)a, (__m256i)b);
}

HSC_INLINE Words words_subtract_saturated(Words a, Words b)
{
    return (Words)_mm256_subs_epu16((__m256i)a, (__m256i)b);
}

HSC_INLINE Words words_multiply_high(Words a, Words b)
{
    return (Words)_mm256_mulhi_epu16((__m256i)a, (__m256i)b);
}

typedef struct {
    __m256i low, high;
} WordSums;

typedef __m256i WordFactors;

HSC_INLINE WordSums sums_all(int32_t value)
{
    return (WordSums){_mm256_set1_epi32(value), _mm256_set1_epi32(value)};
}

HSC_INLINE WordFactors words_factors(const int16_t *pair)
{
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return _mm256_set1_epi32(both);
}

HSC_INLINE WordSums sums_add_products(WordSums sums, Words a, Words b, WordFactors factors)
{
    __m256i low = _mm256_unpacklo_epi16((__m256i)a, (__m256i)b);
    __m256i high = _mm256_unpackhi_epi16((__m256i)a, (__m256i)b);
    return (WordSums){_mm256_add_epi32(sums.low, _mm256_madd_epi16(low, factors)),
                      _mm256_add_epi32(sums.high, _mm256_madd_epi16(high, factors))};
}

#define SUMS_NARROW(sums, shift)                                                                   \
    ((Words)_mm256_packs_epi32(_mm256_srai_epi32((sums).low, shift),                               \
                               _mm256_srai_epi32((sums).high, shift)))

HSC_INLINE Lanes32 lanes_sum_bytes(Bytes v)
{
    __m256i factors = _mm256_set1_epi32(0x01010101);
    __asm__("" : "+x"(factors)); /* or a compiler makes four instructions of the multiplication */
    return (Lanes32)_mm256_mullo_epi32((__m256i)v, factors);
}

HSC_INLINE Lanes32 lanes_byte(Lanes32 v, unsigned byte)
{
    Lanes32 order = (Lanes32){0, 4, 8, 12, 0, 4, 8, 12} + (0x80808000 + byte);
    return (Lanes32)_mm256_shuffle_epi8((__m256i)v, (__m256i)order);
}

HSC_INLINE Lanes32 lanes_add_words(Lanes32 sums, Words v)
{
    /* The multiply-add is signed. */
    return sums + 0x10000 + (Lanes32)_mm256_madd_epi16((__m256i)(v ^ 0x8000), _mm256_set1_epi16(1));
}

HSC_INLINE FourLanes lanes_totals(const Lanes32 *four)
{
    __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32((__m256i)four[0], (__m256i)four[1]),
                                       _mm256_hadd_epi32((__m256i)four[2], (__m256i)four[3]));
    return (FourLanes)_mm_add_epi32(_mm256_castsi256_si128(halves),
                                    _mm256_extracti128_si256(halves, 1));
}

HSC_INLINE bool words_any(Words v)
{
    return !_mm256_testz_si256((__m256i)v, (__m256i)v);
}

HSC_INLINE unsigned words_nonzero_quads(Words v)
{
    return (unsigned)_mm256_movemask_pd((__m256d)((Lanes64)v == 0)) ^ 0xf;
}

HSC_INLINE Words words_widen(const uint8_t *from)
{
    return (Words)_mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)from));
}

HSC_INLINE Words words_gaps(const uint8_t *places)
{
    __m128i steps = _mm_sub_epi8(_mm_loadu_si128((const void *)places),
                                 _mm_loadu_si128((const void *)(places - 1)));
    return (Words)_mm256_cvtepu8_epi16(_mm_add_epi8(steps, _mm_set1_epi8(-1)));
}

HSC_INLINE Bytes words_narrow(Words a, Words b)
{
    return (Bytes)_mm256_permute4x64_epi64(_mm256_packus_epi16((__m256i)a, (__m256i)b), 0xd8);
}

HSC_INLINE void bytes_pack_fields(uint8_t *to, Bytes v, size_t bits)
{
    const HscFieldShuffles *table = &hsc_shuffles.fields[bits];
    __m256i pairs =
        _mm256_maddubs_epi16(_mm256_set1_epi32((int32_t)table->byte_factors), (__m256i)v);
    Lanes64 quads =
        (Lanes64)_mm256_madd_epi16(pairs, _mm256_set1_epi32((int32_t)table->word_factors));
    Lanes64 eights = (quads & UINT32_MAX) | quads >> 32 << 4 * bits;
    __m256i packed = _mm256_shuffle_epi8(
        (__m256i)eights, _mm256_broadcastsi128_si256(_mm_load_si128((const void *)table->pack)));
    _mm_storeu_si128((void *)to, _mm256_castsi256_si128(packed));
    _mm_storeu_si128((void *)(to + 2 * bits), _mm256_extracti128_si256(packed, 1));
}

HSC_INLINE Words words_unpack_fields(const uint8_t *from, size_t bits)
{
    const HscFieldShuffles *table = &hsc_shuffles.fields[bits];
    __m256i bytes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)from));
    __m256i words = _mm256_shuffle_epi8(bytes, _mm256_load_si256((const void *)table->unpack));
    __m256i at_top = _mm256_mullo_epi16(words, _mm256_load_si256((const void *)table->raise));
    return (Words)_mm256_mulhi_epu16(at_top, _mm256_load_si256((const void *)table->power));
}
