#include "decoder/recording.h"

/* A little jitter is a camera's; a long step back is another recording. */
#define JITTER UINT64_C(100000000)

bool hsc_time_steps_back(uint64_t start, uint64_t end, uint64_t time)
{
    return time < end && (time <= start || end - time > JITTER);
}

void hsc_recording_follow(HscRecording *recording, const HscEntry *entry)
{
    if (entry->time == HSC_NO_TIME)
        return;
    bool is_another = hsc_time_steps_back(recording->start, recording->end, entry->time);
    recording->base += is_another ? recording->end - entry->time : 0;
    if (is_another || recording->end == 0)
        recording->start = entry->time;
    recording->end = hsc_entry_end_time(entry);
}
