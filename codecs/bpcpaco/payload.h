/* The bytes of a coded word plane: docs/bpcpaco.md lists them. */
#pragma once

#include "bpcpaco/group.h"
#include "bpcpaco/spectral.h"

#define PAYLOAD_IRREVERSIBLE 4
#define PAYLOAD_EQUIPROBABLE 16
#define PAYLOAD_EXTENDED_BYPASS 32

/* Reads `in`, or writes `out`, or with neither only counts. */
typedef struct {
    const uint8_t *in;
    uint8_t *out;
    uint32_t at;
    uint32_t size; /* of `in` */
} Payload;

LANE_CODE uint32_t payload_byte(Payload *payload, uint32_t value)
{
    if (payload->in)
        value = payload->at < payload->size ? payload->in[payload->at] : 0;
    else if (payload->out)
        payload->out[payload->at] = (uint8_t)value;
    payload->at++;
    return value & 0xff;
}

LANE_CODE uint16_t payload_word(Payload *payload, uint16_t value)
{
    uint32_t low = payload_byte(payload, value);
    return (uint16_t)(low | payload_byte(payload, value >> 8) << 8);
}

/* Of up to three bytes. */
LANE_CODE uint32_t payload_varint(Payload *payload, uint32_t value)
{
    uint32_t result = 0;
    uint32_t byte = 0x80;
    for (uint32_t shift = 0; shift < 21 && byte >= 0x80; shift += 7, value >>= 7) {
        byte = payload_byte(payload, (value & 0x7f) | (value > 0x7f ? 0x80 : 0));
        result |= (byte & 0x7f) << shift;
    }
    return result;
}

LANE_CODE void payload_transform(Payload *payload, Paco *paco)
{
    uint32_t kind =
        payload_byte(payload, paco->spectral | (paco->is_reversible ? 0 : PAYLOAD_IRREVERSIBLE));
    if (payload->in) {
        paco->is_reversible = kind < PAYLOAD_IRREVERSIBLE;
        kind -= paco->is_reversible ? 0 : PAYLOAD_IRREVERSIBLE;
        paco->has_failed =
            kind > PACO_COLOUR || (kind == PACO_COLOUR && paco->geometry.components != 3);
        paco->spectral = paco->has_failed ? PACO_NO_SPECTRAL : (PacoSpectral)kind;
    }
    if (paco->is_reversible && (payload->in ? paco->request.max_error : paco->bound) > 0)
        paco->bound = payload_word(payload, (uint16_t)paco->bound);
    for (uint32_t band = 0; band < paco->geometry.components; band++)
        paco->means[band] = payload_word(payload, paco->means[band]);
    for (uint32_t i = 0, count = spectral_number_count(paco); i < count; i++)
        paco->numbers[i] = (int16_t)payload_word(payload, paco->numbers[i]);
}

/* A code-block that no coding pass reaches is written as empty. */
LANE_CODE void payload_block(Payload *payload, Paco *paco, PacoCodeBlock *block)
{
    bool is_reached = !payload->in && block->significance_plane < block->top;
    uint32_t head = payload_byte(payload, is_reached ? block->top | block->tail << 5 : 0);
    uint32_t scale = head > 0 ? payload_byte(payload, block->scale) : 0;
    if (!payload->in)
        return;
    PacoCodeBlock read = {(uint8_t)(head % 32), (uint8_t)(head / 32), (uint8_t)scale, 0, 0};
    paco->has_failed |= read.top > PACO_MAX_BIT_PLANES || read.tail >= PACO_TAILS;
    *block = read;
}

LANE_CODE void payload_group(Payload *payload, Paco *paco, uint32_t index)
{
    PacoSpan span = paco_span(&paco->geometry, index);
    PacoGroup *group = &paco->groups[index];
    if (payload->in) {
        memset(group, 0, sizeof *group);
        memset(paco->blocks + span.first_block, 0, span.blocks * sizeof(PacoCodeBlock));
    } else {
        group_note_planes(paco, &span, group->fast_planes, group->passes);
    }
    group->passes = payload_varint(payload, group->passes);
    if (group->passes == 0)
        return;
    group->words = payload_varint(payload, group->words);
    uint32_t manner = payload_byte(
        payload, group->fast_planes | (group->is_equiprobable ? PAYLOAD_EQUIPROBABLE : 0) |
                     (group->has_extended_bypass ? PAYLOAD_EXTENDED_BYPASS : 0));
    group->fast_planes = manner % PAYLOAD_EQUIPROBABLE;
    group->is_equiprobable = manner & PAYLOAD_EQUIPROBABLE;
    group->has_extended_bypass = manner & PAYLOAD_EXTENDED_BYPASS;
    if (group->fast_planes > 0)
        group->raw_words = payload_varint(payload, group->raw_words);
    paco->has_failed |= group->raw_words > group->words;
    for (uint32_t i = 0; i < span.blocks; i++)
        payload_block(payload, paco, &paco->blocks[span.first_block + i]);
}

/* For one thread of a decoder: all but the words, whose places are the running sum of their counts.
 * Returns the whole size. */
LANE_CODE uint64_t payload_read_tables(Paco *paco)
{
    Payload payload = {paco->request.bytes, NULL, 0, paco->request.size};
    payload_transform(&payload, paco);
    uint64_t offset = 0;
    for (uint32_t i = 0; i < paco->geometry.group_count; i++) {
        payload_group(&payload, paco, i);
        paco->groups[i].offset = (uint32_t)offset;
        offset += (uint64_t)2 * paco->groups[i].words;
    }
    paco->words_at = payload.at;
    return payload.at + offset;
}

/* For a warp of an encoder: finds the place of each group's entry and words. Returns the whole
 * size.
 */
LANE_CODE uint64_t payload_measure(Paco *paco)
{
    Payload transform = {NULL, NULL, 0, 0};
    if (IS_FIRST_LANE)
        payload_transform(&transform, paco);
    uint64_t at = warp_count(transform.at);
    uint64_t offset = 0;
    for (uint32_t first = 0; first < paco->geometry.group_count;
         first += LANE_GROUP / LANES_OF_THREAD) {
        uint32_t index = first + FIRST_LANE;
        bool is_there = index < paco->geometry.group_count;
        Payload entry = {NULL, NULL, 0, 0};
        if (is_there)
            payload_group(&entry, paco, index);
        uint64_t word_bytes = is_there ? (uint64_t)2 * paco->groups[index].words : 0;
        uint64_t entry_at = at + warp_count_before(entry.at);
        uint64_t own_offset = offset + warp_count_before(word_bytes);
        if (is_there) {
            paco->groups[index].entry_at = (uint32_t)entry_at;
            paco->groups[index].offset = (uint32_t)own_offset;
        }
        at += warp_count(entry.at);
        offset += warp_count(word_bytes);
    }
    if (IS_FIRST_LANE)
        paco->words_at = (uint32_t)at;
    return at + offset;
}

/* Once it is measured, for a warp. The first group's writes what comes before the table. */
LANE_CODE void payload_write_group(Paco *paco, uint32_t index, uint8_t *out)
{
    const PacoGroup *group = &paco->groups[index];
    const uint8_t *from =
        (const uint8_t *)(paco->words + paco_span(&paco->geometry, index).first_word);
    uint8_t *to = out + paco->words_at + group->offset;
    size_t size = (size_t)2 * group->words;
    FOR_EACH (i, size)
        to[i] = from[i];
    warp_meet();
    if (!IS_FIRST_LANE)
        return;
    Payload payload = {NULL, out, index == 0 ? 0 : group->entry_at, 0};
    if (index == 0)
        payload_transform(&payload, paco);
    payload_group(&payload, paco, index);
}
