/* Finds lines and times. The catalogue knows the key unit, and its packets' headers the rest. */
#include "reader/reader.h"

size_t hsc_entry_of_line(const HscListedScene *scene, uint64_t line)
{
    size_t low = 0;
    for (size_t high = hsc_entry_count(scene) - 1; low < high;) {
        size_t middle = (low + high) / 2;
        const HscEntry *entry = &hsc_entries(scene)[middle];
        if (line < entry->first_line + entry->line_count)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

size_t hsc_key_entry(const HscListedScene *scene, size_t entry)
{
    while (entry > 0 && hsc_entries(scene)[entry].kind != HSC_ENTRY_KEY_UNIT)
        entry--;
    return entry;
}

typedef struct {
    bool is_time;
    uint64_t value;
} Target;

/* How many of the packet's lines end by the target. */
static uint64_t lines_before(const HscPacket *packet, Target target)
{
    if (!target.is_time)
        return HSC_MIN(target.value - HSC_MIN(target.value, packet->first_line),
                       packet->line_count);
    if (packet->time == HSC_NO_TIME)
        return packet->line_count;
    if (target.value <= packet->time)
        return 0;
    if (packet->duration == HSC_NO_TIME || target.value - packet->time >= packet->duration)
        return packet->line_count;
    /* Times are rounded down to nanoseconds, so a line's own time may lie just before it. */
    return hsc_scale(target.value - packet->time + 1, packet->line_count, packet->duration);
}

/* Moves the place to the target if the entry has it, and else to the entry's end. */
static bool search_packets(HscScanner *scanner, const HscEntry *entry, Target target,
                           HscPlace *place)
{
    uint64_t end_line = entry->first_line + entry->line_count;
    HscPacket packet;
    for (uint64_t at = entry->offset;
         hsc_scanner_find(scanner, &at, entry->offset + entry->size, &packet); at += packet.size) {
        uint64_t skipped = lines_before(&packet, target);
        if (skipped == packet.line_count || packet.first_line < entry->first_line ||
            packet.first_line + skipped >= end_line)
            continue;
        place->line = packet.first_line + skipped;
        place->time = packet.time == HSC_NO_TIME ? HSC_NO_TIME : place->time_base + packet.time;
        if (packet.time != HSC_NO_TIME && packet.duration != HSC_NO_TIME)
            place->time += hsc_scale(packet.duration, skipped, packet.line_count);
        return true;
    }
    place->line = end_line;
    place->time =
        entry->time == HSC_NO_TIME ? HSC_NO_TIME : place->time_base + hsc_entry_end_time(entry);
    return false;
}

static HscPlace place_of_entry(const HscReader *reader, size_t number, size_t index,
                               uint64_t time_base)
{
    const HscListedScene *scene = hsc_catalogue_scene(&reader->catalogue, number);
    const HscEntry *entries = hsc_entries(scene);
    size_t key = hsc_key_entry(scene, index);
    /* The first key unit has no repeat of the scene packet. */
    bool is_first = key == 0 || entries[hsc_key_entry(scene, key - 1)].kind != HSC_ENTRY_KEY_UNIT;
    return (HscPlace){.scene = number,
                      .time = HSC_NO_TIME,
                      .time_base = time_base,
                      .entry_offset = is_first ? scene->opening.offset : entries[key].offset,
                      .key_offset = entries[key].offset,
                      .end_offset = entries[index].offset + entries[index].size};
}

static HscStatus end_search(HscScanner *scanner, HscError *error)
{
    hsc_buffer_free(&scanner->bytes);
    if (scanner->error.status != HSC_OK && error)
        *error = scanner->error;
    return scanner->error.status;
}

HscStatus hsc_reader_find_line(HscReader *reader, size_t scene, uint64_t line, HscPlace *place,
                               HscError *error)
{
    const HscListedScene *listed = scene < hsc_reader_scene_count(reader)
                                       ? hsc_catalogue_scene(&reader->catalogue, scene)
                                       : NULL;
    if (!listed || hsc_entry_count(listed) == 0)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the stream has no lines in scene %zu", scene);
    size_t index = hsc_entry_of_line(listed, line);
    const HscEntry *entry = &hsc_entries(listed)[index];
    *place = place_of_entry(reader, scene, index, hsc_recording_after(listed, index + 1).base);
    HscScanner scanner = {.storage = &reader->storage};
    if (entry->time != HSC_NO_TIME)
        search_packets(&scanner, entry, (Target){false, line}, place);
    /* Also if its packet is damaged. */
    place->line = HSC_MAX(entry->first_line, HSC_MIN(line, entry->first_line + entry->line_count));
    return end_search(&scanner, error);
}

HscStatus hsc_reader_find_time(HscReader *reader, uint64_t time, HscPlace *place, HscError *error)
{
    HscScanner scanner = {.storage = &reader->storage};
    size_t last_scene = 0;
    const HscEntry *last = NULL;
    HscRecording recording = {0};
    for (size_t number = 0; number < hsc_reader_scene_count(reader); number++) {
        const HscListedScene *scene = hsc_catalogue_scene(&reader->catalogue, number);
        for (size_t i = 0; i < hsc_entry_count(scene); i++) {
            const HscEntry *entry = &hsc_entries(scene)[i];
            if (entry->time == HSC_NO_TIME)
                continue;
            last_scene = number;
            last = entry;
            hsc_recording_follow(&recording, entry);
            uint64_t recorded = time - HSC_MIN(time, recording.base);
            if (recorded > recording.end)
                continue;
            *place = place_of_entry(reader, number, i, recording.base);
            if (search_packets(&scanner, entry, (Target){true, recorded}, place))
                return end_search(&scanner, error);
        }
    }
    if (end_search(&scanner, error) != HSC_OK)
        return scanner.error.status;
    if (!last)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the stream has no times");
    *place = place_of_entry(reader, last_scene,
                            last - hsc_entries(hsc_catalogue_scene(&reader->catalogue, last_scene)),
                            recording.base);
    place->line = last->first_line + last->line_count;
    place->time = recording.base + recording.end;
    return HSC_OK;
}
