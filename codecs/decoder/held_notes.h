/* A notes packet, held until the next packet shows whose notes they are. Only then is it known
 * whether a sender has begun anew, or the packet is a repeat. */
#pragma once

#include "decoder/assembler.h"

typedef struct {
    uint32_t tag;
    uint64_t first_line;
    HscBuffer notes;
    uint64_t end_line; /* of the scene's last lines whose notes were passed on */
} HscHeldNotes;

/* `in` follows the packet's tag. Returns false if the packet is malformed. */
bool hsc_held_notes_read(HscHeldNotes *held, HscDelivery *delivery, uint32_t tag, HscCursor in);
/* Queues them for delivery, if they belong to this packet of lines. */
void hsc_held_notes_pass_on(HscHeldNotes *held, HscAssembler *assembler, uint32_t tag,
                            const HscPacket *lines);
