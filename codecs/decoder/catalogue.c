#include "decoder/catalogue.h"

#include <stdlib.h>
#include <string.h>

#include "decoder/decoder.h"
#include "maps/plan.h"

static void add_gap(HscListedScene *scene, uint64_t first, uint64_t end)
{
    if (first >= end)
        return;
    hsc_put_bytes(&scene->gaps, &(HscLineRange){first, end - first}, sizeof(HscLineRange));
    scene->info.missing_lines += end - first;
}

bool hsc_listed_scene_summarise(HscListedScene *scene)
{
    HscSceneInfo *info = &scene->info;
    HscScene *cube = &info->scene;
    const HscEntry *entries = hsc_entries(scene);
    size_t count = hsc_entry_count(scene);
    info->end_line = count > 0 ? entries[count - 1].first_line + entries[count - 1].line_count : 0;
    if (!scene->has_known_length && count > 0) { /* a camera's cube has all lines that came */
        cube->first_line = entries[0].first_line;
        cube->line_count = info->end_line - cube->first_line;
    }
    scene->gaps.size = scene->key_lines.size = info->missing_lines = 0;
    info->start_time = info->end_time = HSC_NO_TIME;
    uint64_t next_line = cube->first_line;
    for (const HscEntry *entry = entries; count > 0; count--, entry++) {
        if (entry->time != HSC_NO_TIME) {
            info->start_time = info->start_time == HSC_NO_TIME ? entry->time : info->start_time;
            info->end_time = hsc_entry_end_time(entry);
        }
        if (entry->kind == HSC_ENTRY_KEY_UNIT)
            hsc_put_bytes(&scene->key_lines, &entry->first_line, sizeof entry->first_line);
        if (entry->kind != HSC_ENTRY_FLAGGED) {
            add_gap(scene, next_line, entry->first_line);
            next_line = entry->first_line + entry->line_count;
        }
    }
    add_gap(scene, next_line, cube->first_line + cube->line_count);
    info->gaps = (const void *)scene->gaps.data;
    info->gap_count = scene->gaps.size / sizeof *info->gaps;
    info->key_lines = (const void *)scene->key_lines.data;
    info->key_unit_count = scene->key_lines.size / sizeof *info->key_lines;
    info->attributes = scene->attributes;
    info->max_error = hsc_whole_tolerance(info->tolerance);
    /* A size beyond 64 bits fits no buffer, and is given as the largest. */
    if (__builtin_mul_overflow(cube->line_count, hsc_line_bytes(&cube->layout), &info->cube_size))
        info->cube_size = UINT64_MAX;
    return !scene->gaps.failed && !scene->key_lines.failed;
}

void hsc_listed_scene_free(HscListedScene *scene)
{
    hsc_scene_clear(&scene->info.scene);
    hsc_buffer_free(&scene->packet);
    hsc_buffer_free(&scene->entries);
    hsc_buffer_free(&scene->gaps);
    hsc_buffer_free(&scene->key_lines);
    free(scene);
}

HscRecording hsc_recording_after(const HscListedScene *scene, size_t entry_count)
{
    HscRecording recording = scene->recording;
    for (size_t i = 0; i < entry_count; i++)
        hsc_recording_follow(&recording, &hsc_entries(scene)[i]);
    return recording;
}

static HscListedScene *last_scene(const HscCatalogue *catalogue)
{
    size_t count = hsc_catalogue_count(catalogue);
    return count > 0 ? hsc_catalogue_scene(catalogue, count - 1) : NULL;
}

static HscStatus add_lines(HscListedScene *scene, const HscEntry *entry)
{
    size_t count = hsc_entry_count(scene);
    HscEntry *last = count > 0 ? &hsc_entries(scene)[count - 1] : NULL;
    if (last && entry->first_line < last->first_line + last->line_count)
        return HSC_ERROR_DAMAGED;
    if (!last || !hsc_entry_extend(last, entry))
        hsc_put_bytes(&scene->entries, entry, sizeof *entry);
    return scene->entries.failed ? HSC_ERROR_MEMORY : HSC_OK;
}

HscStatus hsc_catalogue_add(HscCatalogue *catalogue, const HscEntry *entry)
{
    HscListedScene *scene = last_scene(catalogue);
    if (entry->kind == HSC_ENTRY_SCENE) {
        HscRecording recording =
            scene ? hsc_recording_after(scene, hsc_entry_count(scene)) : (HscRecording){0};
        if (!hsc_buffer_reserve(&catalogue->scenes, sizeof(HscListedScene *)) ||
            !(scene = calloc(1, sizeof *scene)))
            return HSC_ERROR_MEMORY;
        hsc_put_bytes(&catalogue->scenes, &scene, sizeof(HscListedScene *));
        scene->recording = recording;
        scene->opening = (HscSpan){entry->offset, entry->size};
    }
    if (!scene || entry->offset < scene->opening.offset)
        return HSC_ERROR_DAMAGED;
    scene->info.stream_size = entry->offset + entry->size - scene->opening.offset;
    scene->info.tolerance = fmax(scene->info.tolerance, entry->tolerance);
    scene->info.is_complete = entry->kind == HSC_ENTRY_END;
    return hsc_entry_has_lines(entry) ? add_lines(scene, entry) : HSC_OK;
}

/* ---- Skimming ---- */

static bool begin_scene(void *user, const HscScene *description, uint64_t first_line)
{
    (void)first_line;
    HscCatalogue *catalogue = user;
    const HscDelivery *delivery = hsc_decoder_delivery(catalogue->decoder);
    const HscPosition *position = &delivery->position;
    const HscPacket *packet = position->scene_packet;
    HscEntry entry = {HSC_ENTRY_SCENE, position->scene_offset, packet->size, 0, 0, 0, 0, 0};
    if (hsc_catalogue_add(catalogue, &entry) != HSC_OK)
        return false;
    HscListedScene *scene = last_scene(catalogue);
    scene->info.codec = delivery->codec;
    scene->info.format_version = packet->version;
    scene->has_known_length = description->line_count > 0;
    if (position->attributes.size > 0)
        memcpy(scene->attributes, position->attributes.data,
               HSC_MIN(position->attributes.size, HSC_MAX_ATTRIBUTE_BYTES));
    hsc_put_bytes(&scene->packet, packet->data, packet->size);
    return !scene->packet.failed && hsc_scene_copy(&scene->info.scene, description);
}

static bool has_key_unit(const HscListedScene *scene)
{
    for (size_t i = 0; i < hsc_entry_count(scene); i++) {
        if (hsc_entries(scene)[i].kind == HSC_ENTRY_KEY_UNIT)
            return true;
    }
    return false;
}

/* Lost lines are listed as flagged ones without bytes. A key unit whose scene packet is lost is no
 * place to start a decoder, and is listed with the one before it. */
static bool take_lines(void *user, const HscLines *lines)
{
    HscCatalogue *catalogue = user;
    const HscDelivery *delivery = hsc_decoder_delivery(catalogue->decoder);
    const HscPosition *position = &delivery->position;
    const HscPacket *packet = position->packet;
    HscEntry entry = {.kind = lines->concealed ? HSC_ENTRY_FLAGGED : HSC_ENTRY_LINES,
                      .offset = position->offset,
                      .first_line = lines->first_line,
                      .line_count = lines->count,
                      .time = lines->time,
                      .duration = lines->duration,
                      .tolerance = delivery->tolerance};
    if (!lines->concealed || (packet && packet->type == HSC_PACKET_FLAGGED_LINES))
        entry.size = packet->size;
    if (entry.size > 0 && position->notes_end == position->offset)
        entry.offset = position->notes_offset;
    bool follows_repeat = position->repeat_end == position->offset;
    if (!lines->concealed && packet->is_first &&
        (follows_repeat || !has_key_unit(last_scene(catalogue)))) {
        entry.kind = HSC_ENTRY_KEY_UNIT;
        entry.offset = follows_repeat ? position->scene_offset : entry.offset;
    }
    entry.size += position->offset - entry.offset;
    return hsc_catalogue_add(catalogue, &entry) != HSC_ERROR_MEMORY;
}

static bool end_scene(void *user, bool complete)
{
    HscCatalogue *catalogue = user;
    const HscPosition *position = &hsc_decoder_delivery(catalogue->decoder)->position;
    const HscPacket *packet = position->packet;
    hsc_catalogue_add(
        catalogue,
        &(HscEntry){.kind = complete ? HSC_ENTRY_END : HSC_ENTRY_EARLY_END,
                    .offset = packet && packet->type == HSC_PACKET_LINES ? position->scene_offset
                                                                         : position->offset,
                    .size = packet && packet->type == HSC_PACKET_SCENE_END ? packet->size : 0});
    return true;
}

static void note_warning(void *user, const HscError *warning, uint64_t first_line, uint64_t count)
{
    (void)first_line;
    (void)count;
    HscCatalogue *catalogue = user;
    if (catalogue->warning.status == HSC_OK)
        catalogue->warning = *warning;
    if (catalogue->damage.status == HSC_OK && hsc_decoder_damage_count(catalogue->decoder) > 0)
        catalogue->damage = *warning;
}

HscDecoder *hsc_catalogue_skim(HscCatalogue *catalogue, const HscDecoderSettings *settings,
                               HscError *error)
{
    HscDecoderCallbacks callbacks = {.user = catalogue,
                                     .begin_scene = begin_scene,
                                     .lines = take_lines,
                                     .end_scene = end_scene,
                                     .warning = note_warning};
    catalogue->decoder = hsc_decoder_new(settings, &callbacks, error);
    if (catalogue->decoder)
        hsc_decoder_skim(catalogue->decoder);
    return catalogue->decoder;
}

void hsc_catalogue_clear(HscCatalogue *catalogue)
{
    hsc_decoder_free(catalogue->decoder);
    for (size_t i = 0; i < hsc_catalogue_count(catalogue); i++)
        hsc_listed_scene_free(hsc_catalogue_scene(catalogue, i));
    hsc_buffer_free(&catalogue->scenes);
    *catalogue = (HscCatalogue){0};
}
