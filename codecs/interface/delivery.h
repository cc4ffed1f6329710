/* The decoder's way to its user. */
#pragma once

#include "base/common.h"

/* The part of a scene that the user has asked for. */
typedef struct {
    bool is_set;
    uint64_t first_line;
    uint64_t end_line;
    const HscWindow
        *window; /* if set, samples outside its columns and bands may be left undefined */
} HscNeed;

/* Where in the stream a callback's cause lies. Offsets count the bytes of whole packets and junk.
 */
typedef struct {
    const HscPacket *packet; /* that is being read; NULL at the input's end */
    uint64_t offset;
    uint64_t scene_offset; /* of the last scene packet */
    uint64_t repeat_end;   /* of the last one that was a repeat, and of notes that follow it */
    uint64_t notes_offset; /* of the last notes packet */
    uint64_t notes_end;
    /* During begin_scene: */
    const HscPacket *scene_packet;
    HscBytes attributes;
} HscPosition;

typedef struct {
    HscDecoderCallbacks callbacks;
    bool conceal;
    bool skims;                /* lines come without data */
    const HscCodecInfo *codec; /* of the open scene */
    double tolerance;          /* of the last lines */
    HscNeed need;              /* of the open scene */
    const HscNote *notes;      /* of the lines that are being delivered */
    size_t note_count;
    HscPosition position;
    uint64_t damage_count;
    HscError error; /* once set, nothing more is delivered */
} HscDelivery;

static inline bool hsc_delivery_is_sound(const HscDelivery *delivery)
{
    return delivery->error.status == HSC_OK;
}

/* Records a callback's answer. */
void hsc_delivery_answer(HscDelivery *delivery, bool go_on);
/* Warns if damage is to be concealed, and else fails. */
void hsc_delivery_damage(HscDelivery *delivery, const HscError *damage, uint64_t first_line,
                         uint64_t count);
/* Gives `lines` memory for their count. Returns false after a failure. */
bool hsc_delivery_allocate(HscDelivery *delivery, const HscLayout *layout, HscLines *lines);
void hsc_delivery_release(const HscDelivery *delivery, const HscLines *lines);
/* Gives `part`, which is some of `buffer`'s lines, a copy of them in memory of its own. */
bool hsc_delivery_copy(HscDelivery *delivery, const HscLayout *layout, const HscLines *buffer,
                       HscLines *part);
/* Describes the loss of the lines from `first` to before `end`. */
void hsc_fail_lost_lines(HscError *error, uint64_t first, uint64_t end, const char *cause);
