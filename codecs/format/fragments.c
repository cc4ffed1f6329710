#include "format/fragments.h"

#include <stdlib.h>
#include <string.h>

#ifdef HSC_HAVE_ISAL
#include <isa-l/erasure_code.h>
#endif

#define FIELD_BYTES 10
#define MAX_DATA_FRAGMENTS 120
/* Small blocks get these whatever the percentage, as one loss is as likely to hit them. */
#define MIN_PARITY_FRAGMENTS 2
/* A link that repeats a datagram does so within this many blocks. */
#define REPEAT_BLOCKS 2

#ifdef HSC_HAVE_ISAL

bool hsc_has_parity(void)
{
    return true;
}

/* What data shard `column` is multiplied by in shard `row`: a Cauchy matrix below the identity. */
static uint8_t coefficient(unsigned row, unsigned column)
{
    return gf_inv(row ^ column);
}

static bool combine(uint8_t *factors, uint8_t **from, unsigned from_count, uint8_t **to,
                    unsigned to_count, size_t size)
{
    uint8_t *tables = malloc((size_t)32 * from_count * to_count);
    if (tables) {
        ec_init_tables((int)from_count, (int)to_count, factors, tables);
        ec_encode_data((int)size, (int)from_count, (int)to_count, tables, from, to);
    }
    free(tables);
    return tables != NULL;
}

static bool make_parity(uint8_t *shards, size_t size, unsigned data_count, unsigned parity_count)
{
    uint8_t factors[MAX_DATA_FRAGMENTS * (HSC_MAX_FRAGMENTS - MAX_DATA_FRAGMENTS)];
    uint8_t *pointers[HSC_MAX_FRAGMENTS];
    for (unsigned row = 0; row < data_count + parity_count; row++) {
        pointers[row] = shards + row * size;
        for (unsigned column = 0; row >= data_count && column < data_count; column++)
            factors[(row - data_count) * data_count + column] = coefficient(row, column);
    }
    return combine(factors, pointers, data_count, pointers + data_count, parity_count, size);
}

/* Only the missing shards are unknowns, so the matrix to invert is as small as the loss. */
static bool repair(uint8_t *shards, size_t size, unsigned data_count, const bool *present)
{
    enum {
        MAX_COUNT = MAX_DATA_FRAGMENTS
    };
    unsigned missing[MAX_COUNT];
    unsigned parity[MAX_COUNT];
    uint8_t *sources[MAX_COUNT];
    uint8_t *targets[MAX_COUNT];
    unsigned count = 0;
    for (unsigned i = 0, next_parity = data_count; i < data_count; i++) {
        sources[i] = shards + i * size;
        if (present[i])
            continue;
        while (!present[next_parity])
            next_parity++;
        targets[count] = sources[i];
        sources[i] = shards + next_parity * size; /* stands in for the missing shard */
        parity[count] = next_parity++;
        missing[count++] = i;
    }
    if (count == 0)
        return true;

    uint8_t matrix[MAX_COUNT * MAX_COUNT];
    uint8_t inverse[MAX_COUNT * MAX_COUNT];
    for (unsigned i = 0; i < count * count; i++)
        matrix[i] = coefficient(parity[i / count], missing[i % count]);
    gf_invert_matrix(matrix, inverse, (int)count); /* every square of a Cauchy matrix has one */
    for (unsigned row = 0; row < count; row++) {
        uint8_t *factors = matrix + (size_t)row * data_count;
        memset(factors, 0, data_count);
        for (unsigned j = 0; j < count; j++) {
            uint8_t weight = inverse[row * count + j];
            factors[missing[j]] = weight;
            for (unsigned column = 0; column < data_count; column++)
                factors[column] ^=
                    present[column] ? gf_mul(weight, coefficient(parity[j], column)) : 0;
        }
    }
    return combine(matrix, sources, data_count, targets, count, size);
}

#else

bool hsc_has_parity(void)
{
    return false;
}

#define make_parity(shards, size, data_count, parity_count) false
#define repair(shards, size, data_count, present) true

#endif

static size_t shard_size(const HscBlock *block)
{
    return hsc_divide_up(block->size, block->data_count);
}

/* The first fragment stands for the packets: only it has their lines, and is an entry point. */
static HscStatus output_fragment(const HscFragmenter *fragmenter, const HscChecksums *checksums,
                                 const HscBlock *block, unsigned index, HscOutput *facts,
                                 const HscEncoderCallbacks *callbacks)
{
    size_t size = shard_size(block);
    HscBuffer out = {0};
    hsc_buffer_reserve(&out, HSC_PACKET_HEADER_BYTES + FIELD_BYTES + size);
    size_t start = hsc_packet_begin(&out);
    hsc_put_fixed(&out, block->number, 4);
    hsc_put_fixed(&out, block->size, 4);
    hsc_put_fixed(&out, block->data_count, 1);
    hsc_put_fixed(&out, index, 1);
    hsc_put_bytes(&out, (const uint8_t *)fragmenter->shards.data + index * size, size);
    hsc_packet_seal(checksums, &out, start,
                    (HscPacketLabel){HSC_FRAGMENT_VERSION, HSC_PACKET_FRAGMENT,
                                     fragmenter->codec_id, block->ends_stream, false});
    if (out.failed)
        return HSC_ERROR_MEMORY;
    facts->data = out.data;
    facts->size = out.size;
    bool go_on = callbacks->output(callbacks->user, facts);
    facts->is_entry_point = false;
    facts->line_count = 0;
    return go_on ? HSC_OK : HSC_STOPPED;
}

HscStatus hsc_fragmenter_output(HscFragmenter *fragmenter, const HscChecksums *checksums,
                                const HscOutput *packets, bool ends_stream,
                                const HscEncoderCallbacks *callbacks, uint64_t *sent)
{
    size_t room = fragmenter->packet_size - HSC_PACKET_HEADER_BYTES - FIELD_BYTES;
    size_t blocks = hsc_divide_up(packets->size, room * MAX_DATA_FRAGMENTS);
    HscOutput facts = *packets;
    HscStatus status = HSC_OK;
    for (size_t i = 0; i < blocks && status == HSC_OK; i++) {
        size_t start = hsc_scale(packets->size, i, blocks);
        HscBlock block = {.number = fragmenter->next_block++,
                          .size = hsc_scale(packets->size, i + 1, blocks) - start,
                          .ends_stream = ends_stream && i + 1 == blocks};
        block.data_count = hsc_divide_up(block.size, room);
        unsigned parity_count = block.data_count * fragmenter->redundancy / 100 +
                                (fragmenter->redundancy > 0 ? MIN_PARITY_FRAGMENTS : 0);
        unsigned count = block.data_count + parity_count;
        size_t size = shard_size(&block);
        if (!hsc_scratch_reserve(&fragmenter->shards, count * size)) {
            status = HSC_ERROR_MEMORY;
            break;
        }
        uint8_t *shards = fragmenter->shards.data;
        memcpy(shards, packets->data + start, block.size);
        memset(shards + block.size, 0, block.data_count * size - block.size);
        if (parity_count > 0 && !make_parity(shards, size, block.data_count, parity_count))
            status = HSC_ERROR_MEMORY;
        for (unsigned index = 0; index < count && status == HSC_OK; index++) {
            status = output_fragment(fragmenter, checksums, &block, index, &facts, callbacks);
            *sent += facts.size;
        }
    }
    if (ends_stream)
        fragmenter->next_block = 0;
    free(packets->data);
    return status;
}

/* A fragment of an earlier block was overtaken or repeated, unless the sender has restarted. */
static bool begins_another(const HscDefragmenter *defragmenter, const HscBlock *block,
                           unsigned index)
{
    const HscBlock *last = &defragmenter->block;
    uint32_t age = last->number - block->number;
    const HscSeenBlock *seen = &defragmenter->seen[block->number % HSC_LATE_BLOCKS];
    return !defragmenter->has_block || age >= HSC_LATE_BLOCKS ||
           (last->ends_stream && block->number == 0 && !block->ends_stream) ||
           (seen->size > 0 && seen->number == block->number &&
            (seen->size != block->size || (age > REPEAT_BLOCKS && index == 0 && seen->had_first)));
}

static void begin_block(HscDefragmenter *defragmenter, const HscBlock *block)
{
    if (!defragmenter->has_block || block->number <= defragmenter->block.number)
        memset(defragmenter->seen, 0, sizeof defragmenter->seen);
    defragmenter->seen[block->number % HSC_LATE_BLOCKS] =
        (HscSeenBlock){block->number, block->size, false};
    defragmenter->block = *block;
    defragmenter->has_block = true;
    defragmenter->is_whole = false;
    defragmenter->received = 0;
    memset(defragmenter->present, 0, sizeof defragmenter->present);
}

HscStatus hsc_defragmenter_add(HscDefragmenter *defragmenter, const HscPacket *fragment, bool *lost,
                               HscBytes *bytes)
{
    HscCursor in = hsc_packet_payload(fragment);
    HscBlock block = {.ends_stream = fragment->is_first};
    block.number = hsc_get_fixed(&in, 4);
    block.size = hsc_get_fixed(&in, 4);
    block.data_count = hsc_get_fixed(&in, 1);
    unsigned index = hsc_get_fixed(&in, 1);
    if (in.failed || block.data_count < 1 || block.data_count > MAX_DATA_FRAGMENTS ||
        index >= HSC_MAX_FRAGMENTS || in.size != shard_size(&block) || in.size == 0 ||
        in.size > HSC_MAX_PACKET_SIZE)
        return HSC_OK; /* as good as lost */

    HscBlock *current = &defragmenter->block;
    if (begins_another(defragmenter, &block, index)) {
        *lost = !defragmenter->is_whole || block.number != current->number + 1;
        if (!hsc_scratch_reserve(&defragmenter->shards, HSC_MAX_FRAGMENTS * in.size))
            return HSC_ERROR_MEMORY;
        begin_block(defragmenter, &block);
    }
    if (block.number != current->number || block.size != current->size ||
        block.data_count != current->data_count || defragmenter->is_whole ||
        defragmenter->present[index] || (index >= block.data_count && !hsc_has_parity()))
        return HSC_OK;

    uint8_t *shards = defragmenter->shards.data;
    memcpy(shards + index * in.size, in.data, in.size);
    defragmenter->present[index] = true;
    defragmenter->seen[block.number % HSC_LATE_BLOCKS].had_first |= index == 0;
    if (++defragmenter->received < block.data_count)
        return HSC_OK;
    defragmenter->is_whole = true;
    *bytes = (HscBytes){shards, block.size};
    return repair(shards, in.size, block.data_count, defragmenter->present) ? HSC_OK
                                                                            : HSC_ERROR_MEMORY;
}
