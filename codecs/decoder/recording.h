/* One time line through recordings that were joined, each with timestamps of its own. */
#pragma once

#include "format/index.h"

/* The recording that the last entry is in. Starts as zeros. */
typedef struct {
    uint64_t start; /* as recorded */
    uint64_t end;
    uint64_t base; /* what moves its times to the time line */
} HscRecording;

/* For each entry, in the stream's order. */
void hsc_recording_follow(HscRecording *recording, const HscEntry *entry);
