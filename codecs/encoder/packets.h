/* What the two writers of .hsc share: the engine, and a scene's packets. */
#pragma once

#include "encoder/state.h"

/* Opens the engine, and outputs the scene's first packet. `row_lines` is 0 without tile rows. */
void hsc_packets_begin(HscEncoder *encoder, const HscCodec *model, HscTiling tiling,
                       uint32_t row_lines, uint32_t max_job_lines, uint64_t key_unit_lines);
bool hsc_packets_are_spectral(const HscEncoder *encoder);
/* A packet is mapped first, since that decides which engine codes it. */
HscStatus hsc_packets_map(HscEncoder *encoder, HscMapping *mapping);
/* The job for it, which is then given its header and submitted. The model may change only with a
 * key unit. NULL after a failure. */
HscJob *hsc_packets_begin_job(HscEncoder *encoder, const HscCodec *model,
                              const HscMapping *mapping);
void hsc_packets_submit(HscEncoder *encoder, HscJob *job);
/* After a failure it closes the writer, so that no thread reads a buffer after its release. */
HscStatus hsc_packets_output_finished(HscEncoder *encoder, bool wait);

/* The bytes of a job's samples. */
size_t hsc_packets_coded_size(const HscEncoder *encoder, const HscJob *job);
/* Outputs a job's lines packet with this header. `pieces` is NULL without tile rows. */
void hsc_packets_output_job(HscEncoder *encoder, const HscJob *job, const HscLinesHeader *header,
                            const HscBuffer *pieces, bool exceeds_bitrate);
/* For concealed lines. It releases them. */
void hsc_packets_add_flagged_lines(HscEncoder *encoder, const HscLines *lines);

/* Entries of an HscSceneWriter. */
void hsc_packets_add_source_bytes(HscEncoder *encoder, const HscSourceBytes *bytes);
void hsc_packets_drain(HscEncoder *encoder);
void hsc_packets_end_key_unit(HscEncoder *encoder);
void hsc_packets_end(HscEncoder *encoder, bool complete);
void hsc_packets_close(HscEncoder *encoder);
void hsc_packets_end_stream(HscEncoder *encoder);
