/* Segments of a .hsc plane that use the hybrid or the block-adaptive coder, for the CPU and for
 * kernels. A segment's lanes follow each other, as if they were one band, and it needs nothing from
 * earlier packets. */
#pragma once

#include "ccsds123/block_adaptive.h"
#include "ccsds123/framed/segment.h"
#include "ccsds123/hybrid.h"

#define CCSDS_SERIAL_BLOCK 16
#define CCSDS_SERIAL_COUNTER_SIZE 6

/* The mapped indices of one lane in one line, in the low 16 bits of each entry. */
typedef struct {
    uint32_t *entries;
    size_t stride;
    uint32_t width;
    uint32_t rotation; /* pixel x is entry (x + rotation) mod period */
    uint32_t period;
} CcsdsMappedRow;

typedef CcsdsMappedRow (*CcsdsRowFinder)(const void *context, unsigned lane, uint32_t line);

typedef struct {
    CcsdsCoderType coder;
    const CcsdsHybridCodes *codes;
    const void *context;
    unsigned lanes;
    uint32_t lines;
    bool starts_image;
} CcsdsSerialSegment;

HSC_FORMULA size_t ccsds_serial_bound(size_t samples)
{
    return 7 * samples + (size_t)2 * CCSDS_LANES + 128;
}

HSC_HOT_FORMULA uint32_t *ccsds_entry(const CcsdsMappedRow *row, uint32_t x)
{
    uint32_t place = x + row->rotation;
    return row->entries + (place < row->period ? place : place - row->period) * row->stride;
}

HSC_HOT_FORMULA CcsdsHybrid ccsds_serial_hybrid(const CcsdsSerialSegment *s, uint16_t *pending)
{
    return (CcsdsHybrid){s->codes,
                         {CCSDS_FRAMED_UNARY_LIMIT, 1, CCSDS_SERIAL_COUNTER_SIZE},
                         CCSDS_FRAMED_DEPTH,
                         pending};
}

HSC_HOT_FORMULA CcsdsBlocks ccsds_serial_blocks(void)
{
    return ccsds_blocks(CCSDS_FRAMED_DEPTH, CCSDS_SERIAL_BLOCK, CCSDS_SEGMENT_BLOCKS, false);
}

HSC_HOT_FORMULA void ccsds_write_hybrid_segment(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                                HscPacker *out)
{
    uint16_t pending[CCSDS_LOW_ENTROPY_CODES];
    CcsdsHybrid h = ccsds_serial_hybrid(s, pending);
    CcsdsHybridBand band = {0, 0};
    uint64_t t = 0;
    ccsds_hybrid_start(&h);
    for (unsigned lane = 0; lane < s->lanes; lane++) {
        for (uint32_t line = 0; line < s->lines; line++) {
            CcsdsMappedRow row = find(s->context, lane, line);
            for (uint32_t x = s->starts_image && line == 0; x < row.width; x++)
                ccsds_hybrid_put(&h, out, &band, ccsds_count_at(h.parameters, ++t),
                                 *ccsds_entry(&row, x) & 0xffff);
        }
    }
    ccsds_hybrid_flush(&h, out);
    hsc_pack(out, 2 * band.accumulator + 1, ccsds_hybrid_accumulator_bits(&h) + 1);
}

HSC_HOT_FORMULA bool ccsds_read_hybrid_segment(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                               HscUnpacker *in)
{
    uint16_t pending[CCSDS_LOW_ENTROPY_CODES];
    CcsdsHybrid h = ccsds_serial_hybrid(s, pending);
    int64_t start = in->position;
    uint64_t t = 0;
    for (unsigned lane = 0; lane < s->lanes; lane++)
        t += (uint64_t)s->lines * find(s->context, lane, 0).width - s->starts_image;
    ccsds_hybrid_find_end(in);
    CcsdsHybridBand band = {(int64_t)hsc_unpack_backwards(in, ccsds_hybrid_accumulator_bits(&h)),
                            0};
    ccsds_hybrid_take_flush_words(&h, in);
    for (unsigned lane = s->lanes; lane-- > 0;) {
        for (uint32_t line = s->lines; line-- > 0;) {
            CcsdsMappedRow row = find(s->context, lane, line);
            uint32_t first_x = s->starts_image && line == 0;
            for (uint32_t x = row.width; x-- > first_x;) {
                if (!ccsds_hybrid_take(&h, in, &band, ccsds_count_at(h.parameters, t--),
                                       ccsds_entry(&row, x)))
                    return false;
            }
        }
    }
    return in->position == start && band.accumulator == 0 && ccsds_hybrid_is_empty(&h);
}

HSC_HOT_FORMULA void ccsds_write_block_segment(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                               HscPacker *out)
{
    CcsdsBlocks blocks = ccsds_serial_blocks();
    uint32_t block[CCSDS_SERIAL_BLOCK];
    unsigned filled = 0;
    for (unsigned lane = 0; lane < s->lanes; lane++) {
        for (uint32_t line = 0; line < s->lines; line++) {
            CcsdsMappedRow row = find(s->context, lane, line);
            for (uint32_t x = s->starts_image && line == 0; x < row.width; x++) {
                block[filled] = *ccsds_entry(&row, x) & 0xffff;
                filled = (filled + 1) % CCSDS_SERIAL_BLOCK;
                if (filled == 0)
                    ccsds_put_block(&blocks, out, block, CCSDS_SERIAL_BLOCK);
            }
        }
    }
    ccsds_end_blocks(&blocks, out, block, filled);
}

HSC_HOT_FORMULA bool ccsds_read_block_segment(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                              HscUnpacker *in)
{
    CcsdsBlocks blocks = ccsds_serial_blocks();
    uint32_t block[CCSDS_SERIAL_BLOCK] = {0};
    unsigned taken = 0;
    for (unsigned lane = 0; lane < s->lanes; lane++) {
        for (uint32_t line = 0; line < s->lines; line++) {
            CcsdsMappedRow row = find(s->context, lane, line);
            for (uint32_t x = s->starts_image && line == 0; x < row.width; x++) {
                if (taken == 0 && !ccsds_take_block(&blocks, in, block, CCSDS_SERIAL_BLOCK))
                    return false;
                *ccsds_entry(&row, x) = block[taken];
                taken = (taken + 1) % CCSDS_SERIAL_BLOCK;
            }
        }
    }
    return (in->position + 7) / 8 == in->size;
}

/* An image's first samples are far larger than the others, and so stand apart. */
HSC_HOT_FORMULA void ccsds_write_serial(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                        HscPacker *out)
{
    for (unsigned lane = 0; s->starts_image && lane < s->lanes; lane++) {
        CcsdsMappedRow row = find(s->context, lane, 0);
        hsc_pack(out, *ccsds_entry(&row, 0) & 0xffff, CCSDS_FRAMED_DEPTH);
    }
    if (s->coder == CCSDS_HYBRID)
        ccsds_write_hybrid_segment(s, find, out);
    else
        ccsds_write_block_segment(s, find, out);
    hsc_pack_align(out);
}

HSC_HOT_FORMULA bool ccsds_read_serial(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                       const uint8_t *bytes, size_t size)
{
    HscUnpacker in = {bytes, (int64_t)size, 0};
    for (unsigned lane = 0; s->starts_image && lane < s->lanes; lane++) {
        CcsdsMappedRow row = find(s->context, lane, 0);
        *ccsds_entry(&row, 0) = (uint32_t)hsc_unpack(&in, CCSDS_FRAMED_DEPTH);
    }
    return s->coder == CCSDS_HYBRID ? ccsds_read_hybrid_segment(s, find, &in)
                                    : ccsds_read_block_segment(s, find, &in);
}

#ifndef HSC_KERNELS
/* Writes the whole segment, by way of `scratch`. Returns false without memory. */
HSC_INLINE bool ccsds_append_serial(const CcsdsSerialSegment *s, CcsdsRowFinder find,
                                    size_t max_samples, HscScratch *scratch, HscBuffer *out)
{
    if (!hsc_scratch_reserve(scratch, ccsds_serial_bound(max_samples)))
        return false;
    HscPacker packer = {.at = scratch->data};
    ccsds_write_serial(s, find, &packer);
    ccsds_segment_write(&(CcsdsSegmentHead){.coder = s->coder}, s->lanes, s->starts_image,
                        (HscBytes){scratch->data, packer.at - (uint8_t *)scratch->data}, out);
    return true;
}
#endif
