#include "decoder/restart.h"

/* A server may replay the open key unit to a client that reconnects, and datagrams overtake each
 * other by a few lines. No link goes further back than both, or does so more often in a row. */
#define MAX_LATE_KEYS 2
#define MAX_LATE_LINES 16

void hsc_restart_note(HscRestartWatch *watch, const HscPacket *lines)
{
    watch->count += lines->is_first;
    HscKeyUnit *unit = &watch->recent[(watch->count - 1) % HSC_RECENT_KEY_UNITS];
    if (lines->is_first)
        *unit = (HscKeyUnit){lines->first_line, 0, hsc_packet_checksum(lines)};
    unit->end = lines->first_line + lines->line_count;
    watch->late_keys = 0;
}

/* Whether it repeats a recent key unit, or fits in the gap after one. */
static bool may_be_late(const HscRestartWatch *watch, const HscPacket *key)
{
    uint64_t end = watch->recent[(watch->count - 1) % HSC_RECENT_KEY_UNITS].end;
    for (uint64_t age = 0; age < HSC_MIN(watch->count, HSC_RECENT_KEY_UNITS); age++) {
        const HscKeyUnit *unit = &watch->recent[(watch->count - 1 - age) % HSC_RECENT_KEY_UNITS];
        if (age >= MAX_LATE_KEYS && end - unit->end > MAX_LATE_LINES)
            break;
        if (key->first_line >= unit->first_line)
            return key->first_line >= unit->end || hsc_packet_checksum(key) == unit->checksum;
    }
    return false;
}

bool hsc_restart_is_seen(HscRestartWatch *watch, const HscPacket *key)
{
    return !may_be_late(watch, key) || ++watch->late_keys > MAX_LATE_KEYS;
}
