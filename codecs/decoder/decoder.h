/* What the library's own users of a decoder need beyond hsc.h. */
#pragma once

#include "interface/delivery.h"

/* On a new decoder: lines are not decoded, and come without data. */
void hsc_decoder_skim(HscDecoder *decoder);
/* For such a decoder, in the place of hsc_decoder_feed(): a packet that is taken on trust, or junk.
 * Of a lines packet, it reads no further than the head of the map. */
HscStatus hsc_decoder_skim_packet(HscDecoder *decoder, HscPacket *packet);
/* On a new decoder, not for bare streams: all input will outlive it, and so need not be copied. */
void hsc_decoder_borrow_input(HscDecoder *decoder);
HscDelivery *hsc_decoder_delivery(HscDecoder *decoder);

/* A plain cube cannot flag a line. Returns `conceals`, and sets `fault` unless it has an earlier
 * one. */
bool hsc_accept_missing_lines(bool conceals, uint64_t first, uint64_t end, HscError *fault);
