/* Turns a bare stream, which comes in pieces of any size, into headers and lines of mapped indices.
 * It holds an image whole only if its order or its coder demands that. */
#pragma once

#include "ccsds123/bare/body.h"

typedef struct {
    const HscBareSettings *settings;
    const CcsdsBodyReader *functions;
    HscBuffer input;
    int64_t position; /* in `input`, in bits */
    uint64_t dropped; /* bytes before `input` */
    uint64_t awaited; /* bytes of the stream before which another try is pointless */
    bool is_at_end;

    /* Of the open image: */
    CcsdsHeader header;
    CcsdsBody body;
    uint64_t image_start; /* in the stream */
    uint64_t rows;        /* that were read */
    uint32_t lines;       /* that were given */
    uint32_t *values;     /* the last line's: its error limits, if any, then its samples */
    void *held;
} CcsdsReader;

void ccsds_reader_init(CcsdsReader *reader, const HscBareSettings *settings);
void ccsds_reader_clear(CcsdsReader *reader);
HscStatus ccsds_reader_add(CcsdsReader *reader, HscBytes bytes, bool at_end, HscError *error);

/* These return HSC_ERROR_CUT if they need more input. */

/* Reads a header, and checks it against the standard's rules. */
HscStatus ccsds_reader_begin_image(CcsdsReader *reader, HscError *error);
/* Refuses an image that needs more than the memory limit. */
HscStatus ccsds_reader_check_memory(const CcsdsReader *reader, HscError *error);
/* Refuses an image that the rest of the stream is too short for, if its size is known. */
HscStatus ccsds_reader_check_size(const CcsdsReader *reader, HscError *error);
HscStatus ccsds_reader_next_line(CcsdsReader *reader, HscError *error);

/* After an image's last line: whether anything but zeros has come after it. */
bool ccsds_reader_has_more(CcsdsReader *reader);
