/* What an engine is opened for: a scene as one model and one plan of maps give it to the codec.
 * Both may change between key units, and the engine is then opened anew. */
#pragma once

#include "engine/engine.h"

typedef struct {
    HscEngineSetup source; /* as the scene's description has it */
    HscMapPlan plan;
    HscEngineSetup setup;
    unsigned openings;
    HscScene scene; /* without its arrays and texts */
} HscCoding;

/* Whether the open engine serves these too. If so, they become the coding's. */
bool hsc_coding_adapt(HscCoding *coding, const HscCodec *model, const HscMapPlan *plan);
/* A decoder learns the length of a key unit when the second begins. Returns whether the engine
 * should then be opened anew, to move to a GPU. */
bool hsc_coding_note_key_unit_lines(HscCoding *coding, uint64_t lines);
/* The coding must outlive the engine, and stay where it is. */
HscEngine *hsc_coding_open(HscCoding *coding, const HscCodec *model, const HscMapPlan *plan,
                           HscError *error);
