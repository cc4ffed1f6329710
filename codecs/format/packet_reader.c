/* Finds whole, verified packets in a byte stream that may be cut and damaged anywhere. */
#include <stdlib.h>
#include <string.h>

#include "format/fragments.h"

#define JUNK_SEARCH_BYTES 65536

typedef struct {
    const HscChecksums *checksums;
    HscBuffer held;
    size_t start; /* of the bytes in `held` that were not given out yet */
    bool input_stays;
    const uint8_t *lent; /* the last packet, if it lies in such input */
} Framer;

struct HscPacketReader {
    Framer outer;
    HscDefragmenter defragmenter;
    /* The stream that fragments carry: */
    Framer carried;
    HscBytes block;
    bool is_broken_off; /* what `carried` holds will not be continued */
    bool has_carried_bytes;
};

HscPacketReader *hsc_packet_reader_new(void)
{
    HscPacketReader *reader = calloc(1, sizeof *reader);
    if (reader)
        reader->outer.checksums = reader->carried.checksums = hsc_checksums(hsc_isa());
    return reader;
}

void hsc_packet_reader_free(HscPacketReader *reader)
{
    if (!reader)
        return;
    hsc_buffer_free(&reader->outer.held);
    hsc_buffer_free(&reader->carried.held);
    free(reader->defragmenter.shards.data);
    free(reader);
}

static size_t available(const Framer *framer)
{
    return framer->held.size - framer->start;
}

/* Takes no more than is wanted, so that a packet usually has the buffer to itself. Memory grows
 * with the bytes that arrive, not with what a header claims. */
static bool top_up(Framer *framer, HscBytes *input, size_t wanted)
{
    HscBuffer *held = &framer->held;
    if (available(framer) < wanted && input->size > 0) {
        if (framer->start > 0 && framer->start >= available(framer)) {
            memmove(held->data, held->data + framer->start, available(framer));
            held->size -= framer->start;
            framer->start = 0;
        }
        size_t size = HSC_MIN(wanted - available(framer), input->size);
        hsc_put_bytes(held, input->data, size);
        input->data += size;
        input->size -= size;
    }
    return available(framer) >= wanted;
}

static bool peek(const Framer *framer, HscPacket *packet)
{
    return hsc_packet_peek(framer->held.data + framer->start, available(framer), packet);
}

/* The search resumes one byte on, because a packet that lost its end has the next inside it. */
static HscPacket take_junk(Framer *framer, HscBytes *input, bool at_end)
{
    top_up(framer, input, JUNK_SEARCH_BYTES);
    const uint8_t *data = framer->held.data + framer->start;
    size_t size = 1 + hsc_packet_find(data + 1, available(framer) - 1);
    if (size == available(framer) && !(at_end && input->size == 0))
        size -= HSC_PACKET_HEADER_BYTES - 1; /* they may be the start of a header */
    return (HscPacket){.data = data,
                       .size = size,
                       .type = HSC_PACKET_JUNK,
                       .time = HSC_NO_TIME,
                       .duration = HSC_NO_TIME};
}

void hsc_packet_reader_borrow_input(HscPacketReader *reader)
{
    reader->outer.input_stays = true;
}

static bool take_in_place(Framer *framer, HscBytes *input, HscPacket *packet)
{
    framer->lent = NULL;
    if (!framer->input_stays || available(framer) > 0 ||
        !hsc_packet_peek(input->data, input->size, packet) ||
        packet->size + HSC_BUFFER_SLACK > input->size ||
        !hsc_packet_verify(framer->checksums, packet))
        return false;
    framer->lent = input->data;
    input->data += packet->size;
    input->size -= packet->size;
    return true;
}

static HscStatus next_packet(Framer *framer, HscBytes *input, bool at_end, HscPacket *packet)
{
    if (take_in_place(framer, input, packet))
        return HSC_OK;
    bool is_whole = top_up(framer, input, HSC_PACKET_HEADER_BYTES);
    bool is_sound = is_whole && peek(framer, packet);
    if (is_sound) {
        is_whole = top_up(framer, input, packet->size);
        is_sound = is_whole && peek(framer, packet) && hsc_packet_verify(framer->checksums, packet);
    }
    if (!is_sound) {
        bool is_junk = is_whole || (at_end && available(framer) > 0);
        *packet = is_junk ? take_junk(framer, input, at_end) : (HscPacket){0};
    }
    framer->start += packet->size;
    return framer->held.failed ? HSC_ERROR_MEMORY : HSC_OK;
}

static HscStatus next_carried_packet(HscPacketReader *reader, HscPacket *packet)
{
    if (reader->is_broken_off) {
        HscStatus status = next_packet(&reader->carried, &(HscBytes){0}, true, packet);
        if (status != HSC_OK || packet->size > 0)
            return status;
        reader->is_broken_off = false;
    }
    return next_packet(&reader->carried, &reader->block, false, packet);
}

HscStatus hsc_packet_reader_next(HscPacketReader *reader, HscBytes *input, bool at_end,
                                 HscPacket *packet)
{
    HscDefragmenter *defragmenter = &reader->defragmenter;
    HscStatus status = HSC_OK;
    while (status == HSC_OK) {
        if (reader->has_carried_bytes) {
            status = next_carried_packet(reader, packet);
            if (status != HSC_OK || packet->size > 0)
                break;
            reader->has_carried_bytes = false;
        }
        status = next_packet(&reader->outer, input, at_end, packet);
        bool is_fragment =
            packet->type == HSC_PACKET_FRAGMENT && packet->version == HSC_FRAGMENT_VERSION;
        /* A damaged fragment is a lost one, which parity may repair. */
        bool is_among_fragments =
            packet->size > 0 && packet->type == HSC_PACKET_JUNK && defragmenter->has_block;
        if (status == HSC_OK && is_fragment) {
            status =
                hsc_defragmenter_add(defragmenter, packet, &reader->is_broken_off, &reader->block);
            reader->has_carried_bytes = true;
        } else if (!is_among_fragments) {
            defragmenter->has_block &= packet->size == 0;
            break;
        }
    }
    return status;
}

bool hsc_packet_reader_keep(HscPacketReader *reader, HscPacket *packet, HscBuffer *keeper)
{
    Framer *framer = reader->has_carried_bytes ? &reader->carried : &reader->outer;
    keeper->size = 0;
    if (packet->data == framer->lent)
        return true;
    if (packet->data == framer->held.data && packet->size == framer->held.size) {
        HscBuffer spare = *keeper;
        *keeper = framer->held;
        framer->held = spare;
        framer->start = 0;
    } else {
        hsc_put_bytes(keeper, packet->data, packet->size);
    }
    packet->data = keeper->data;
    return !keeper->failed;
}
