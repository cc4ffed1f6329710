/* What the emulated GPUs were asked to do. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t bytes_up;
    uint64_t bytes_down;
    uint64_t launches[2];      /* on device 0, and on the others */
    uint64_t max_busy_streams; /* that had work queued at the same time */
    uint64_t calls;            /* that could have failed, since HSC_EMULATED_FAIL last changed */
    uint64_t max_device_bytes; /* allocated at once on one */
    uint64_t max_pinned_bytes;
    uint64_t live_objects; /* allocations, streams and events */
} EmulationTally;

#ifdef __cplusplus
extern "C" {
#endif
extern EmulationTally emulation_tally;
#ifdef __cplusplus
}
#endif
