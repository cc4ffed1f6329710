/* Decodes one scene's lines packets into buffers like those that the encoder was given, and
 * fills in lost lines. The decoder tells it which packets follow on. */
#pragma once

#include "encoder/coding.h"
#include "engine/row_pool.h"
#include "format/notes.h"
#include "interface/delivery.h"
#include "maps/restorer.h"

typedef struct HscAssembler HscAssembler;

/* One way in which lines packets hold a scene's buffers. `rest` is a packet after its header. */
typedef struct {
    /* Fills in the rest of an engine's setup. */
    void (*set_up)(HscEngineSetup *setup, uint32_t row_lines, HscPreview preview);
    /* Whether the packet is well formed, for a scene that ends before line `end`. */
    bool (*fits)(const HscAssembler *assembler, const HscPacket *packet,
                 const HscLinesHeader *header, HscCursor rest, uint64_t end);
    /* Starts decoding the reader's last packet. */
    void (*add)(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                const HscLinesHeader *header, HscCursor rest);
    void (*finish_job)(HscAssembler *assembler, const HscJob *job, const HscError *outcome);
    HscJobHandler drop_job;
} HscSceneReader;

extern const HscSceneReader hsc_line_reader, hsc_tile_row_reader;

struct HscAssembler {
    const HscSceneReader *reader;
    HscDelivery *delivery;
    const HscScene *scene;
    HscEngine *engine;
    HscCoding coding;
    HscRestorer *restorer;
    HscMapHead map_head; /* of the packet that is being added */
    uint32_t max_job_lines;
    HscRowPool rows; /* stays empty without tile rows */
    HscNoteQueue notes;
    bool is_preview;
    uint64_t needless_tiles; /* a bit for each that has none of the user's columns and bands */
    uint64_t skipped_tiles;  /* in this key unit */

    HscLines open;       /* the buffer that the next packet may continue; count 0 if none */
    uint32_t open_added; /* how many of its lines were submitted */

    uint64_t last_key_line;
    uint64_t next_delivered; /* no line before this one will be delivered */
    uint64_t next_time;      /* of that line, if known */
    double tolerance;        /* of the lines that are decoded and not delivered */
};

/* The scene must outlive it. Lines before `first_wanted` are decoded but not delivered. */
HscAssembler *hsc_assembler_new(const HscSceneReader *reader, HscDelivery *delivery,
                                const HscEngineSetup *setup, uint64_t first_wanted);
void hsc_assembler_free(HscAssembler *assembler);
/* Before the first packet, if the delivery's need is set. */
void hsc_assembler_narrow(HscAssembler *assembler);

/* Whether a packet is well formed, for a scene that ends before line `end`. `rest` is what follows
 * its header. */
bool hsc_assembler_accepts(HscAssembler *assembler, const HscPacket *packet,
                           const HscLinesHeader *header, HscCursor rest, uint64_t end);
/* Adds the reader's last packet, which it has just accepted. `model` counts only for a key unit. */
void hsc_assembler_add(HscAssembler *assembler, const HscCodec *model, HscPacketReader *reader,
                       HscPacket *packet, const HscLinesHeader *header, HscCursor rest);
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

/* ---- For the scene readers ---- */

bool hsc_assembler_continues(const HscAssembler *assembler, const HscLinesHeader *header);
/* Makes the buffer that starts with these lines the open one. Returns false after a failure. */
bool hsc_assembler_open_buffer(HscAssembler *assembler, const HscLinesHeader *header);
/* All that was added to it must be decoded. */
void hsc_assembler_finish_open_buffer(HscAssembler *assembler);
/* Delivers the lines before `end`, and takes the buffer over. */
void hsc_assembler_finish_buffer(HscAssembler *assembler, const HscLines *buffer, uint64_t end);
/* Delivers a copy of what is due from `buffer`, up to the line before `end`. */
void hsc_assembler_deliver_part(HscAssembler *assembler, const HscLines *buffer, uint64_t end);
/* Conceals a damaged job's lines, or fails. */
void hsc_assembler_fail_job(HscAssembler *assembler, const HscJob *job, const HscError *outcome);

/* The next job, which has taken the packet over; `rest` moves with it. NULL without memory. */
HscJob *hsc_assembler_begin_job(HscAssembler *assembler, HscPacketReader *reader, HscPacket *packet,
                                const HscLinesHeader *header, HscCursor *rest);
/* `chunks` starts with the map block. The job's view is where the packet's lines go. */
void hsc_assembler_submit(HscAssembler *assembler, HscJob *job, HscCursor chunks);
