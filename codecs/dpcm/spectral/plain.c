/* Spectral DPCM's loops in plain C. They define the format. */
#include "dpcm/spectral/functions.h"

static int32_t predict(const SpectralRow *row, size_t x)
{
    uint32_t sum = row->filter->offset;
    for (unsigned tap = 0; tap < SPECTRAL_TAPS; tap++)
        sum += row->filter->weights[tap] * row->taps[tap][x];
    return spectral_prediction(sum);
}

static void encode_row(const SpectralRow *row, const uint16_t *words, uint16_t *codes,
                       uint16_t *restored)
{
    for (size_t x = 0; x < row->width; x++) {
        int32_t prediction = predict(row, x);
        codes[x] = spectral_code((int16_t)(words[x] ^ row->centring), prediction, row->max_error);
        row->kept[x] = spectral_restore(codes[x], prediction, row->max_error);
        if (row->max_error > 0)
            restored[x] = row->kept[x] ^ row->centring;
    }
}

static void decode_row(const SpectralRow *row, const uint16_t *codes, uint16_t *words)
{
    for (size_t x = 0; x < row->width; x++) {
        row->kept[x] = spectral_restore(codes[x], predict(row, x), row->max_error);
        words[x] = row->kept[x] ^ row->centring;
    }
}

static void keep_row(const SpectralRow *row, const uint16_t *words)
{
    for (size_t x = 0; x < row->width; x++)
        row->kept[x] = (int16_t)(words[x] ^ row->centring);
}

static void split_runs(const uint16_t *codes, size_t runs, uint8_t *classes, SpectralRunOutput *out)
{
    for (size_t run = 0; run < runs; run++, codes += SPECTRAL_RUN) {
        unsigned mask = 0;
        classes[run] = spectral_classify(codes, &mask);
        spectral_pack_run(codes, classes[run], mask, out->packed);
        out->packed += spectral_packed_size(classes[run]);
        for (unsigned i = 0; i < SPECTRAL_RUN; i++) {
            if (spectral_has_quotient(mask, i))
                *out->quotients++ = codes[i] >> spectral_class_bits(classes[run]);
        }
    }
}

static void join_runs(const uint8_t *classes, size_t runs, SpectralRunInput *in, uint16_t *codes)
{
    for (size_t run = 0; run < runs; run++) {
        unsigned mask = spectral_read_mask(classes[run], in->packed);
        for (unsigned i = 0; i < SPECTRAL_RUN; i++) {
            uint8_t quotient = 0;
            if (spectral_has_quotient(mask, i)) {
                quotient = in->ends[0] - in->ends[-1] - 1;
                in->ends++;
            }
            *codes++ = spectral_join_code(quotient, classes[run], in->packed, i);
        }
        in->packed += spectral_packed_size(classes[run]);
    }
}

static void write_unary(const uint8_t *numbers, size_t count, SpectralBitWriter *writer)
{
    for (size_t i = 0; i < count; i++) {
        spectral_put_bits(writer, 0, numbers[i] / 2);
        spectral_put_bits(writer, UINT64_C(1) << (numbers[i] + 1) / 2, (numbers[i] + 1) / 2 + 1);
    }
}

static uint8_t *find_ones(const uint8_t *bytes, size_t size, uint8_t place, uint8_t *places)
{
    for (size_t i = 0; i < size; i++) {
        for (unsigned ones = bytes[i]; ones != 0; ones &= ones - 1)
            *places++ = place + 8 * i + hsc_trailing_zeros(ones);
    }
    return places;
}

const SpectralFunctions spectral_functions_scalar = {
    1, encode_row, decode_row, keep_row, split_runs, join_runs, write_unary, find_ones};
