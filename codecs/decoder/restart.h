/* Tells a sender that began anew from a link that repeats or reorders packets.
 *
 * A stream's bytes depend on its input only, so a camera's second run has the scene tag of its
 * first. A receiver that misses the new opening packet sees only line numbers that go back. */
#pragma once

#include "format/packet.h"

#define HSC_RECENT_KEY_UNITS 16

typedef struct {
    uint64_t first_line;
    uint64_t end;      /* of the lines that came */
    uint32_t checksum; /* of its first packet */
} HscKeyUnit;

/* Starts as zeros with each scene. */
typedef struct {
    HscKeyUnit recent[HSC_RECENT_KEY_UNITS];
    uint64_t count;
    unsigned late_keys; /* since the last packet that followed on */
} HscRestartWatch;

/* For each lines packet that followed on. */
void hsc_restart_note(HscRestartWatch *watch, const HscPacket *lines);
/* For the first packet of a key unit whose lines have been passed already. */
bool hsc_restart_is_seen(HscRestartWatch *watch, const HscPacket *key);
