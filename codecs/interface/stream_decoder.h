/* The decoder of one kind of stream: .hsc, or a codec's bare one. Results and failures go to the
 * delivery that it was opened with, and after a failure only close() is called. */
#pragma once

#include "interface/delivery.h"

typedef struct HscStreamDecoder HscStreamDecoder;

/* See the hsc_decoder_ functions of these names. feed() with `at_end` is their finish(). */
struct HscStreamDecoder {
    void (*feed)(HscStreamDecoder *decoder, HscBytes bytes, bool at_end);
    void (*drain)(HscStreamDecoder *decoder); /* NULL if feed() keeps nothing back */
    void (*leave)(HscStreamDecoder *decoder);
    void (*close)(HscStreamDecoder *decoder);
};
