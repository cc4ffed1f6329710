#include "ccsds123/framed/segment.h"

void ccsds_segment_write(const CcsdsSegmentHead *head, unsigned lanes, bool starts_image,
                         HscBytes words, HscBuffer *out)
{
    hsc_put_varint(out, ccsds_segment_tag(head->coder, words.size));
    HscBitWriter writer = {.buffer = out};
    for (unsigned lane = 0; head->coder == CCSDS_SAMPLE_ADAPTIVE && lane < lanes; lane++) {
        if (starts_image)
            hsc_put_bits(&writer, head->first_mapped[lane], CCSDS_FRAMED_DEPTH);
        hsc_put_bits(&writer, head->bit_count[lane], CCSDS_FRAMED_BIT_COUNT_BITS);
        hsc_put_bits(&writer, head->bits[lane], head->bit_count[lane]);
    }
    hsc_align_bits(&writer);
    hsc_put_bytes(out, words.data, words.size);
}

HscCursor ccsds_segment_read(CcsdsSegmentHead *head, unsigned lanes, bool starts_image,
                             HscCursor *in)
{
    uint64_t tag = hsc_get_varint(in, UINT32_MAX);
    *head = (CcsdsSegmentHead){.coder = tag & 3};
    in->failed |= head->coder >= CCSDS_CODER_COUNT;
    size_t size = (tag >> 2) * (head->coder == CCSDS_SAMPLE_ADAPTIVE ? 2 : 1);
    HscBitReader reader = {.cursor = in};
    for (unsigned lane = 0; head->coder == CCSDS_SAMPLE_ADAPTIVE && lane < lanes; lane++) {
        if (starts_image)
            head->first_mapped[lane] = (int32_t)hsc_get_bits(&reader, CCSDS_FRAMED_DEPTH);
        head->bit_count[lane] = (int32_t)hsc_get_bits(&reader, CCSDS_FRAMED_BIT_COUNT_BITS);
        head->bits[lane] = (int32_t)hsc_get_bits(&reader, head->bit_count[lane]);
    }
    const uint8_t *words = hsc_get_bytes(in, size);
    return (HscCursor){words, words ? size : 0, !words};
}
