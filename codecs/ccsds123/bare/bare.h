/* Bare CCSDS 123.0-B-1 and B-2 streams: the functions of an HscBareCodec. */
#pragma once

#include "interface/bare.h"

extern const HscBareCodec ccsds_bare_codec;

void *ccsds_bare_open_encoder(const HscBareSink *sink);
void ccsds_bare_begin_scene(void *opened, const HscEncoderSettings *settings,
                            const HscScene *scene);
void ccsds_bare_add_lines(void *opened, const HscLines *lines);
void ccsds_bare_end_scene(void *opened);
void ccsds_bare_close_encoder(void *opened);

bool ccsds_bare_may_start(HscBytes start, HscError *reason);
HscStreamDecoder *ccsds_bare_open_decoder(const HscDecoderSettings *settings, HscDelivery *delivery,
                                          HscBareBackends back_ends);
