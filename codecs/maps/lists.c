#include "maps/lists.h"

/* So few numbers are shorter without the runs' framing. */
#define MAX_PLAIN_NUMBERS 8

void hsc_list_coder_clear(HscListCoder *coder)
{
    spectral_runs_clear(&coder->runs);
    hsc_buffer_free(&coder->codes);
    hsc_buffer_free(&coder->bytes);
}

static void write_sequence(HscListCoder *coder, const uint16_t *codes, size_t count, HscBuffer *out)
{
    coder->bytes.size = 0;
    if (!spectral_runs_begin_writing(&coder->runs, count, count, &coder->bytes)) {
        out->failed = true;
        return;
    }
    memcpy(spectral_runs_append(&coder->runs, count), codes, count * sizeof *codes);
    spectral_runs_end_writing(&coder->runs);
    hsc_put_block(out, coder->bytes.data, coder->bytes.size);
}

/* NULL after a failure. */
static const uint16_t *read_sequence(HscListCoder *coder, HscCursor *in, size_t count,
                                     HscBuffer *list)
{
    HscStatus status = spectral_runs_begin_reading(&coder->runs, count, count, hsc_get_block(in));
    const uint16_t *codes = status == HSC_OK ? spectral_runs_take(&coder->runs, count) : NULL;
    list->failed |= status == HSC_ERROR_MEMORY;
    in->failed |= !codes || !spectral_runs_end_reading(&coder->runs);
    return in->failed ? NULL : codes;
}

void hsc_write_codes(HscListCoder *coder, const uint16_t *codes, size_t count, HscBuffer *out)
{
    hsc_put_varint(out, count);
    if (count > 0)
        write_sequence(coder, codes, count, out);
}

void hsc_read_codes(HscListCoder *coder, HscCursor *in, size_t max_count, HscBuffer *codes)
{
    size_t count = hsc_get_varint(in, max_count);
    const uint16_t *read = count > 0 ? read_sequence(coder, in, count, codes) : NULL;
    codes->size = 0;
    if (read)
        hsc_put_bytes(codes, read, count * sizeof *read);
}

/* Each number's length is a change from the last one's, and its bits but the top one are raw. */
void hsc_write_numbers(HscListCoder *coder, const HscBuffer *list, HscBuffer *out)
{
    size_t count = hsc_list_count(list);
    const uint64_t *numbers = hsc_list_numbers(list);
    hsc_put_varint(out, count);
    for (size_t i = 0; count <= MAX_PLAIN_NUMBERS && i < count; i++)
        hsc_put_varint(out, numbers[i]);
    coder->codes.size = 0;
    bool has_room = hsc_buffer_reserve(&coder->codes, count * (sizeof(uint16_t) + sizeof *numbers));
    out->failed |= list->failed || !has_room;
    if (count <= MAX_PLAIN_NUMBERS || out->failed)
        return;
    uint16_t *codes = (void *)coder->codes.data;
    uint8_t *raw = (uint8_t *)(codes + count);
    SpectralBitWriter writer = {.at = raw};
    for (size_t i = 0, last = 0; i < count; i++) {
        unsigned length = hsc_bit_length(numbers[i]);
        codes[i] = spectral_fold((int16_t)(length - last));
        hsc_put_raw_bits(&writer, numbers[i], length - (length > 0));
        last = length;
    }
    write_sequence(coder, codes, count, out);
    hsc_put_block(out, raw, writer.at - raw + (writer.count > 0));
}

void hsc_read_numbers(HscListCoder *coder, HscCursor *in, size_t max_count, HscBuffer *list)
{
    size_t count = hsc_get_varint(in, max_count);
    list->size = 0;
    for (size_t i = 0; count <= MAX_PLAIN_NUMBERS && i < count; i++)
        hsc_list_add(list, hsc_get_varint(in, UINT64_MAX));
    const uint16_t *codes =
        count > MAX_PLAIN_NUMBERS ? read_sequence(coder, in, count, list) : NULL;
    if (!codes)
        return;
    HscCursor bytes = hsc_get_block(in);
    HscRawBits raw = {bytes.data, bytes.size, 0};
    for (size_t i = 0, length = 0; i < count && !in->failed; i++) {
        length += spectral_unfold(codes[i]);
        in->failed |= length > 64;
        if (!in->failed)
            hsc_list_add(list, length == 0 ? 0
                                           : UINT64_C(1) << (length - 1) |
                                                 hsc_get_raw_bits(&raw, length - 1));
    }
    in->failed |= !hsc_raw_bits_are_finished(&raw);
}
