/* The packets on the way to the first line that is needed. Whether a key unit reaches that line
 * shows only at its end, so its packets are held, and dropped if the next key unit starts soon
 * enough. */
#pragma once

#include "format/packet.h"

typedef struct {
    bool is_on;
    uint64_t target;     /* the first line that is needed */
    uint64_t first_line; /* of the packets */
    uint64_t end_line;
    HscBuffer packets; /* empty until a key unit starts */
} HscRunUp;

/* For a packet of lines, flagged or not. If it is not taken, the run-up is over, and the held
 * packets are due before it. */
bool hsc_run_up_take(HscRunUp *run_up, const HscPacket *packet);
