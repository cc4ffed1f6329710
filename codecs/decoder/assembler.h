/* Decodes one scene's lines packets into buffers like those that the encoder was given, and
 * fills in lost lines. The decoder tells it which packets follow on. */
#pragma once

#include "engine/engine.h"
#include "interface/delivery.h"

typedef struct HscAssembler HscAssembler;

/* The scene must outlive it. Lines before `first_wanted` are decoded but not delivered. */
HscAssembler *hsc_assembler_new(HscDelivery *delivery, const HscEngineSetup *setup,
                                uint64_t first_wanted);
void hsc_assembler_free(HscAssembler *assembler);

/* `chunks` is the rest of the reader's last packet, after `header`. */
void hsc_assembler_add(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                       const HscLinesHeader *header, HscCursor chunks);
/* Without samples, the lines are filled in. */
void hsc_assembler_add_flagged(HscAssembler *assembler, const HscLinesHeader *header,
                               HscCursor samples);
/* Delivers every buffer whose packets were all added. */
void hsc_assembler_drain(HscAssembler *assembler);
/* Also delivers what there is of a buffer that will not be continued. */
void hsc_assembler_flush(HscAssembler *assembler);
/* Reports lines as lost and fills them in. `end_time` is that of the line after them, if known. */
void hsc_assembler_lose(HscAssembler *assembler, uint64_t first_line, uint64_t count,
                        uint64_t end_time, const char *cause);
