/* Bare CCSDS 123.0-B-1 and B-2 streams: the functions of an HscBareCodec. */
#pragma once

#include "interface/bare.h"

void *ccsds_bare_open_encoder(const HscBareSink *sink);
void ccsds_bare_begin_scene(void *opened, const HscEncoderSettings *settings,
                            const HscScene *scene);
void ccsds_bare_add_lines(void *opened, const HscLines *lines);
void ccsds_bare_end_scene(void *opened);
void ccsds_bare_close_encoder(void *opened);

bool ccsds_bare_may_start(HscBytes start, HscError *reason);
void *ccsds_bare_open_decoder(const HscDecoderSettings *settings, HscDelivery *delivery,
                              HscBackendReport *report);
void ccsds_bare_feed(void *opened, HscBytes bytes, bool at_end);
void ccsds_bare_close_decoder(void *opened);
