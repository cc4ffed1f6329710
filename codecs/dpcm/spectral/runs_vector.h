/* The runs' Rice codes, in vectors. Nothing here needs pdep or pext, which many CPUs lack or run
 * slowly. */
#pragma once

#include "dpcm/spectral/functions.h"
#include "simd/words.h"

#define RUN_VECTORS (SPECTRAL_RUN / WORD_LANES)

HSC_INLINE unsigned find_used_quads(const uint16_t *codes)
{
    unsigned mask = 0;
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += WORD_LANES)
        mask |= words_nonzero_quads(words_load(codes + i)) << i / SPECTRAL_QUAD;
    return mask;
}

/* Classes of four runs, as if none were quiet enough for a mask. */
HSC_INLINE void classify(const uint16_t *codes, uint8_t *classes)
{
    typedef int32_t Ints __attribute__((vector_size(16)));
    typedef float Floats __attribute__((vector_size(16)));
    typedef uint8_t Sixteen __attribute__((vector_size(16)));
    Lanes32 sums[4] = {0};
    HSC_UNROLL
    for (size_t i = 0; i < (size_t)4 * SPECTRAL_RUN; i += WORD_LANES)
        sums[i / SPECTRAL_RUN] = lanes_add_words(sums[i / SPECTRAL_RUN], words_load(codes + i));
    /* A float's exponent is the logarithm, plus 127. */
    Ints means = (Ints)((lanes_totals(sums) + SPECTRAL_SUM_BIAS) / SPECTRAL_RUN | 1);
    Sixteen found =
        (Sixteen)(((Ints) __builtin_convertvector(means, Floats) >> 23) - 127 + SPECTRAL_RICE);
    found =
        __builtin_shufflevector(found, found, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12, 0, 4, 8, 12);
    memcpy(classes, &found, 4);
}

HSC_INLINE void split_sparse_run(const uint16_t *codes, unsigned mask, SpectralRunOutput *out)
{
    uint8_t quotients[SPECTRAL_RUN];
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += BYTE_LANES)
        bytes_store(quotients + i,
                    words_narrow(words_load(codes + i), words_load(codes + i + WORD_LANES)));
    *out->packed++ = (uint8_t)mask;
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += SPECTRAL_QUAD) {
        memcpy(out->quotients, quotients + i, SPECTRAL_QUAD);
        out->quotients += (size_t)SPECTRAL_QUAD * spectral_has_quotient(mask, i);
    }
}

HSC_INLINE void split_rice_run(const uint16_t *codes, size_t bits, SpectralRunOutput *out)
{
    Words words[RUN_VECTORS];
    HSC_UNROLL
    for (size_t i = 0; i < RUN_VECTORS; i++)
        words[i] = words_load(codes + i * WORD_LANES);
    if (__builtin_expect(bits >= 8, false)) {
        HSC_UNROLL
        for (size_t i = 0; i < RUN_VECTORS; i += 2, out->packed += BYTE_LANES) {
            bytes_store(out->packed, words_narrow(words[i] & UINT8_MAX, words[i + 1] & UINT8_MAX));
            words[i] >>= 8;
            words[i + 1] >>= 8;
        }
        bits -= 8;
    }
    Words mask = words_load(hsc_shuffles.fields[bits].power) - 1;
    HSC_UNROLL
    for (size_t i = 0; i < RUN_VECTORS; i += 2) {
        bytes_pack_fields(out->packed, words_narrow(words[i] & mask, words[i + 1] & mask), bits);
        bytes_store(out->quotients,
                    words_narrow(words[i] >> (uint16_t)bits, words[i + 1] >> (uint16_t)bits));
        out->packed += BYTE_LANES / 8 * bits;
        out->quotients += BYTE_LANES;
    }
}

/* Two loops, because a run's class takes long to find, and much waits for it. */
static void split_runs(const uint16_t *codes, size_t runs, uint8_t *classes,
                       SpectralRunOutput *shared)
{
    for (size_t run = 0; run < runs; run += 4)
        classify(codes + run * SPECTRAL_RUN, classes + run);
    SpectralRunOutput out = *shared;
    for (size_t run = 0; run < runs; run++, codes += SPECTRAL_RUN) {
        size_t bits = (size_t)classes[run] - SPECTRAL_RICE;
        if (bits == 0) {
            unsigned mask = find_used_quads(codes);
            classes[run] = spectral_quiet_class(hsc_count_ones(mask));
            if (classes[run] == SPECTRAL_SPARSE)
                split_sparse_run(codes, mask, &out);
            else if (classes[run] == SPECTRAL_RICE)
                split_rice_run(codes, 0, &out);
        } else {
            split_rice_run(codes, bits, &out);
        }
    }
    *shared = out;
}

HSC_INLINE void load_quotients(const uint8_t *ends, uint8_t *quotients)
{
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += BYTE_LANES)
        bytes_store(quotients + i, bytes_load(ends + i) + ~bytes_load(ends + i - 1));
}

HSC_INLINE void join_sparse_run(SpectralRunInput *in, uint16_t *codes)
{
    uint8_t quotients[SPECTRAL_RUN];
    load_quotients(in->ends, quotients);
    uint16_t sent[SPECTRAL_RUN];
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += WORD_LANES)
        words_store(sent + i, words_widen(quotients + i));
    unsigned mask = *in->packed++;
    size_t taken = 0;
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += SPECTRAL_QUAD) {
        uint64_t is_sent = spectral_has_quotient(mask, i);
        uint64_t quad;
        memcpy(&quad, sent + taken, sizeof quad);
        quad &= -is_sent;
        memcpy(codes + i, &quad, sizeof quad);
        taken += SPECTRAL_QUAD * is_sent;
    }
    in->ends += taken;
}

HSC_INLINE void join_rice_run(SpectralRunInput *in, size_t bits, bool has_bytes, uint16_t *codes)
{
    const uint8_t *fields = in->packed + (has_bytes ? SPECTRAL_RUN : 0);
    Words power = words_load(hsc_shuffles.fields[bits].power);
    HSC_UNROLL
    for (size_t i = 0; i < SPECTRAL_RUN; i += WORD_LANES) {
        Words code =
            words_gaps(in->ends + i) * power | words_unpack_fields(fields + i / 8 * bits, bits);
        words_store(codes + i, has_bytes ? code << 8 | words_widen(in->packed + i) : code);
    }
    in->packed = fields + SPECTRAL_RUN / 8 * bits;
    in->ends += SPECTRAL_RUN;
}

static void join_runs(const uint8_t *classes, size_t runs, SpectralRunInput *shared,
                      uint16_t *codes)
{
    SpectralRunInput in = *shared;
    for (size_t run = 0; run < runs; run++, codes += SPECTRAL_RUN) {
        size_t bits = (size_t)classes[run] - SPECTRAL_RICE;
        if (__builtin_expect(bits < 8, true))
            join_rice_run(&in, bits, false, codes);
        else if (classes[run] >= SPECTRAL_RICE)
            join_rice_run(&in, bits - 8, true, codes);
        else if (classes[run] == SPECTRAL_SPARSE)
            join_sparse_run(&in, codes);
        else
            memset(codes, 0, SPECTRAL_RUN * sizeof *codes);
    }
    *shared = in;
}

/* The unary codes of so many numbers are made before any is written, for the reason that
 * find_ones() gives. */
#define UNARY_BATCH 256
#define FIELD_NUMBERS 8

typedef struct {
    uint64_t fields[UNARY_BATCH / FIELD_NUMBERS];
    uint64_t lengths[UNARY_BATCH / FIELD_NUMBERS];
} UnaryFields;

/* Four numbers' codes fill a lane of 32 bits, and two such a field. Returns how many numbers it
 * took before it met four whose codes are too long for that. */
HSC_INLINE size_t make_fields(const uint8_t *numbers, size_t count, UnaryFields *out)
{
    const uint16_t max_quad_bits = 28;
    size_t done = 0;
    for (; done + BYTE_LANES <= count; done += BYTE_LANES) {
        Lanes32 ones = lanes_sum_bytes(bytes_load(numbers + done)) + 0x03020100;
        Lanes32 last = lanes_byte(ones, 3);
        if (words_any(words_subtract_saturated((Words)last, words_all(max_quad_bits - 1))))
            break;
        Lanes32 one = (Lanes32){0} + 1;
        Lanes64 quads = (Lanes64)(one << lanes_byte(ones, 0) | one << lanes_byte(ones, 1) |
                                  one << lanes_byte(ones, 2) | one << last);
        Lanes64 lengths = (Lanes64)(last + 1);
        words_store(out->fields + done / FIELD_NUMBERS,
                    (Words)((quads & UINT32_MAX) | quads >> 32 << (lengths & UINT32_MAX)));
        words_store(out->lengths + done / FIELD_NUMBERS,
                    (Words)((lengths & UINT32_MAX) + (lengths >> 32)));
    }
    return done;
}

HSC_INLINE void put_fields(const UnaryFields *made, size_t count, SpectralBitWriter *shared)
{
    const size_t max_bits = 56;
    SpectralBitWriter writer = *shared;
    HSC_UNROLL_BY(2)
    for (size_t i = 0; i < count; i += 2) {
        size_t length = made->lengths[i] + made->lengths[i + 1];
        if (__builtin_expect(length <= max_bits, true)) {
            spectral_put_bits(&writer, made->fields[i] | made->fields[i + 1] << made->lengths[i],
                              length);
        } else {
            spectral_put_bits(&writer, made->fields[i], made->lengths[i]);
            spectral_put_bits(&writer, made->fields[i + 1], made->lengths[i + 1]);
        }
    }
    *shared = writer;
}

static void write_unary(const uint8_t *numbers, size_t count, SpectralBitWriter *writer)
{
    while (count > 0) {
        UnaryFields made;
        size_t done = make_fields(numbers, HSC_MIN(count, UNARY_BATCH), &made);
        put_fields(&made, done / FIELD_NUMBERS, writer);
        if (done == 0) {
            done = HSC_MIN(count, BYTE_LANES);
            spectral_functions_scalar.write_unary(numbers, done, writer);
        }
        numbers += done;
        count -= done;
    }
}

/* No address waits for a load here: where a CPU keeps loads behind stores of unknown address, as
 * under a hypervisor, that would make a chain of all the bytes. */
static uint8_t *find_ones(const uint8_t *bytes, size_t size, uint8_t place, uint8_t *places)
{
    typedef uint8_t Eight __attribute__((vector_size(16)));
    Eight first = (Eight){0} + place;
    uint64_t next;
    memcpy(&next, bytes, sizeof next);
    for (; size >= 8; size -= 8, place += 64) {
        uint64_t word = next;
        memcpy(&next, bytes += 8, sizeof next);
        HSC_UNROLL
        for (size_t i = 0; i < 8; i++, first += 8, word >>= 8) {
            Eight found;
            memcpy(&found, hsc_shuffles.ones[(uint8_t)word], sizeof found);
            found += first;
            memcpy(places, &found, 8);
            places += hsc_count_ones((uint8_t)word);
        }
    }
    return spectral_functions_scalar.find_ones(bytes, size, place, places);
}
