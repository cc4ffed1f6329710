/* Turns the lines of one image into its bytes. */
#pragma once

#include "ccsds123/bare/body.h"
#include "ccsds123/bare/prediction.h"
#include "interface/bare.h"

typedef struct {
    const HscBareSink *sink;
    const CcsdsBodyWriter *functions;
    CcsdsHeader *header;
    bool knows_length; /* else the header, and so all, waits for the image's end */
    CcsdsPrediction prediction;
    CcsdsBody body;
    uint32_t *values;
    uint32_t lines;
    HscBuffer held; /* in band-sequential order: the mapped indices, line after line */
    HscPacker packer;
    HscBuffer bytes; /* that wait for output */
    uint64_t sent;
} CcsdsWriter;

/* Failures go to the sink. The writer must stay in its place, and be cleared. */
HscStatus ccsds_writer_open(CcsdsWriter *writer, const HscBareSink *sink, CcsdsHeader *header,
                            bool knows_length, const HscResources *resources);
void ccsds_writer_clear(CcsdsWriter *writer);

HscStatus ccsds_writer_add_line(CcsdsWriter *writer, void *samples, size_t band_stride);
uint64_t ccsds_writer_memory(const CcsdsWriter *writer);
/* Outputs the whole bytes so far. Returns false if they must wait. */
bool ccsds_writer_flush(CcsdsWriter *writer, HscOutput facts);
/* If the length was not known, it is that of the lines so far. */
HscStatus ccsds_writer_end(CcsdsWriter *writer, HscOutput facts);
