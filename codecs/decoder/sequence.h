/* The decoder of .hsc. It follows the order of a stream's packets. */
#pragma once

#include "interface/stream_decoder.h"

typedef struct {
    bool was_sought; /* see hsc_decoder_start_at() */
    uint64_t first_wanted;
    bool input_stays;  /* see hsc_decoder_borrow_input() */
    HscError not_bare; /* why not, if the stream might have been a bare one */
} HscSequenceStart;

/* All these must outlive it. Returns NULL without memory. */
HscStreamDecoder *hsc_sequence_open(const HscDecoderSettings *settings, HscDelivery *delivery,
                                    HscBackendReport *report, const HscSequenceStart *start);
/* In the place of bytes: a packet that has been found already. */
void hsc_sequence_take(HscStreamDecoder *stream, HscPacket *packet);
