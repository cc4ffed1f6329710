/* Samples of any format as *keys*: 64-bit numbers in the order of their values, where neighbouring
 * floats differ by 1. */
#pragma once

#include <math.h>
#include <string.h>

#include "base/common.h"

typedef struct {
    HscNumberKind kind;
    unsigned bytes;
    bool is_big_endian;
    bool is_widened; /* doubles that hold single-precision values, whose keys they then have */
} HscSampleType;

/* The key of a widened sample that single precision does not hold. It counts as no number. */
#define HSC_NO_KEY INT64_MIN

/* Some lines of samples. */
typedef struct {
    HscLayout layout;
    HscView view;
    uint32_t lines;
    size_t padding; /* of packed lines: pixels at their ends, counted by column, then by line */
} HscCube;

static inline HscSampleType hsc_sample_type(HscFormat format, bool is_widened)
{
    const HscFormatInfo *info = hsc_format_info(format);
    return (HscSampleType){info->kind, info->bytes, info->big_endian, is_widened};
}

static inline size_t hsc_cube_samples(const HscCube *cube)
{
    return (size_t)cube->lines * cube->layout.bands * cube->layout.width;
}

/* Rows count by line, then by band. */
static inline uint8_t *hsc_cube_row(const HscCube *cube, size_t row)
{
    return cube->view.data + row / cube->layout.bands * cube->view.line_stride +
           row % cube->layout.bands * cube->view.band_stride;
}

/* Without its padding. */
static inline size_t hsc_row_width(const HscCube *cube, size_t row)
{
    return cube->layout.width -
           (cube->padding > 0 ? (cube->padding + row / cube->layout.bands) / cube->lines : 0);
}

HSC_INLINE uint64_t hsc_load_bits(const uint8_t *sample, HscSampleType type)
{
    uint64_t bits = 0;
    if (type.bytes == 2)
        memcpy(&bits, sample, 2);
    else if (type.bytes == 4)
        memcpy(&bits, sample, 4);
    else if (type.bytes == 8)
        memcpy(&bits, sample, 8);
    else
        bits = *sample;
    return type.is_big_endian ? __builtin_bswap64(bits) >> (64 - 8 * type.bytes) : bits;
}

HSC_INLINE void hsc_store_bits(uint8_t *sample, uint64_t bits, HscSampleType type)
{
    bits = type.is_big_endian ? __builtin_bswap64(bits) >> (64 - 8 * type.bytes) : bits;
    if (type.bytes == 2)
        memcpy(sample, &bits, 2);
    else if (type.bytes == 4)
        memcpy(sample, &bits, 4);
    else if (type.bytes == 8)
        memcpy(sample, &bits, 8);
    else
        *sample = (uint8_t)bits;
}

HSC_INLINE uint32_t hsc_bits_of_single(float value)
{
    uint32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

HSC_INLINE float hsc_single_of_bits(uint32_t bits)
{
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

HSC_INLINE uint64_t hsc_bits_of_double(double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

HSC_INLINE double hsc_double_of_bits(uint64_t bits)
{
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

HSC_INLINE bool hsc_is_single(HscSampleType type)
{
    return type.kind == HSC_FLOAT && (type.bytes == 4 || type.is_widened);
}

/* Between a float's bits and its key, either way. */
HSC_INLINE int64_t hsc_turn_float(uint64_t bits, HscSampleType type)
{
    if (hsc_is_single(type))
        return (int32_t)((uint32_t)bits ^ (uint32_t)((int32_t)bits >> 31) >> 1);
    return (int64_t)(bits ^ (uint64_t)((int64_t)bits >> 63) >> 1);
}

HSC_INLINE int64_t hsc_key_of_bits(uint64_t bits, HscSampleType type)
{
    unsigned unused = 64 - 8 * type.bytes;
    if (type.kind != HSC_FLOAT)
        return type.kind == HSC_SIGNED ? (int64_t)(bits << unused) >> unused : (int64_t)bits;
    if (!type.is_widened)
        return hsc_turn_float(bits, type);
    float single = (float)hsc_double_of_bits(bits);
    return hsc_bits_of_double(single) == bits ? hsc_turn_float(hsc_bits_of_single(single), type)
                                              : HSC_NO_KEY;
}

HSC_INLINE uint64_t hsc_bits_of_key(int64_t key, HscSampleType type)
{
    uint64_t bits = type.kind == HSC_FLOAT ? hsc_turn_float(key, type) : key;
    return type.is_widened ? hsc_bits_of_double(hsc_single_of_bits(bits)) : bits;
}

HSC_INLINE int64_t hsc_load_key(const uint8_t *sample, HscSampleType type)
{
    return hsc_key_of_bits(hsc_load_bits(sample, type), type);
}

HSC_INLINE bool hsc_key_is_finite(int64_t key, HscSampleType type)
{
    uint64_t infinity = hsc_is_single(type) ? 0x7f800000 : UINT64_C(0x7ff0000000000000);
    return type.kind != HSC_FLOAT || (uint64_t)key + infinity < 2 * infinity;
}

HSC_INLINE double hsc_value_of_key(int64_t key, HscSampleType type)
{
    if (type.kind != HSC_FLOAT)
        return (double)key;
    uint64_t bits = hsc_turn_float(key, type);
    return hsc_is_single(type) ? hsc_single_of_bits(bits) : hsc_double_of_bits(bits);
}

/* The nearest, with ties to even. */
HSC_INLINE int64_t hsc_key_of_value(double value, HscSampleType type)
{
    if (type.kind != HSC_FLOAT)
        return fabs(value) < 0x1p63 ? (int64_t)rint(value) : 0;
    return hsc_turn_float(
        hsc_is_single(type) ? hsc_bits_of_single((float)value) : hsc_bits_of_double(value), type);
}

/* The distance from a value of this size to the next. */
static inline double hsc_spacing(double size, HscSampleType type)
{
    if (type.kind != HSC_FLOAT)
        return 1;
    int64_t key = hsc_key_of_value(fabs(size), type);
    key = hsc_key_is_finite(key + 1, type) ? key : hsc_key_of_value(INFINITY, type) - 2;
    return hsc_value_of_key(key + 1, type) - hsc_value_of_key(key, type);
}

HSC_INLINE uint64_t hsc_fold(int64_t value)
{
    return (uint64_t)value << 1 ^ (uint64_t)(value >> 63);
}

HSC_INLINE int64_t hsc_unfold(uint64_t code)
{
    return (int64_t)(code >> 1 ^ (0 - (code & 1)));
}

/* Calls `function(arguments..., type)` with a constant type where speed matters most. */
#define HSC_FOR_SAMPLE_TYPE(type, function, ...)                                                   \
    do {                                                                                           \
        bool is_plain = !(type).is_big_endian && !(type).is_widened;                               \
        if (is_plain && (type).kind == HSC_FLOAT && (type).bytes == 4)                             \
            function(__VA_ARGS__, (HscSampleType){HSC_FLOAT, 4, false, false});                    \
        else if (is_plain && (type).kind == HSC_FLOAT)                                             \
            function(__VA_ARGS__, (HscSampleType){HSC_FLOAT, 8, false, false});                    \
        else if (is_plain && (type).bytes == 2)                                                    \
            function(__VA_ARGS__,                                                                  \
                     (HscSampleType){(type).kind == HSC_SIGNED ? HSC_SIGNED : HSC_UNSIGNED, 2,     \
                                     false, false});                                               \
        else                                                                                       \
            function(__VA_ARGS__, type);                                                           \
    } while (false)
