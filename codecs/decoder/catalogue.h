/* What a stream holds, and where: from its index, or from a decoder that skims it. */
#pragma once

#include "decoder/recording.h"

typedef struct {
    HscSceneInfo info; /* first, so that a pointer to it is one to the whole */
    HscSpan opening;
    HscBuffer packet; /* that describes it; empty until it has been read */
    bool has_known_length;
    HscRecording recording; /* as it was before this scene */
    HscBuffer entries;      /* those that have lines, in their order */
    char attributes[HSC_MAX_ATTRIBUTE_BYTES + 1];
    HscBuffer gaps;
    HscBuffer key_lines;
} HscListedScene;

static inline HscEntry *hsc_entries(const HscListedScene *scene)
{
    return (HscEntry *)(void *)scene->entries.data;
}

static inline size_t hsc_entry_count(const HscListedScene *scene)
{
    return scene->entries.size / sizeof(HscEntry);
}

HscRecording hsc_recording_after(const HscListedScene *scene, size_t entry_count);
/* Fills in the information that follows from the description and the entries. */
bool hsc_listed_scene_summarise(HscListedScene *scene);
void hsc_listed_scene_free(HscListedScene *scene);

/* Starts as zeros. */
typedef struct {
    HscBuffer scenes; /* pointers, so that a scene keeps its address */
    HscDecoder *decoder;
    HscError warning; /* the first */
    HscError damage;  /* the first warning that was of damage */
} HscCatalogue;

static inline size_t hsc_catalogue_count(const HscCatalogue *catalogue)
{
    return catalogue->scenes.size / sizeof(HscListedScene *);
}

static inline HscListedScene *hsc_catalogue_scene(const HscCatalogue *catalogue, size_t index)
{
    return ((HscListedScene **)(void *)catalogue->scenes.data)[index];
}

/* HSC_ERROR_DAMAGED if the entry cannot come after those before it. */
HscStatus hsc_catalogue_add(HscCatalogue *catalogue, const HscEntry *entry);
/* Makes the decoder whose input goes into the catalogue. It stops only for a lack of memory. The
 * catalogue must not move afterwards. */
HscDecoder *hsc_catalogue_skim(HscCatalogue *catalogue, const HscDecoderSettings *settings,
                               HscError *error);
void hsc_catalogue_clear(HscCatalogue *catalogue);
