/* What a back end implements. encoder/back_ends.c has the table of them. */
#pragma once

#include "base/common.h"

typedef struct HscEngine HscEngine; /* see engine/engine.h */
typedef struct HscEngineSetup HscEngineSetup;

/* The open functions return NULL and set `error`, which may be NULL, on failure. */
typedef struct {
    HscBackend id;
    HscEngine *(*open_engine)(const HscEngineSetup *setup, HscError *error);
    /* Memory for samples, which its engines reach without a copy. */
    void *(*allocate)(size_t size);
    void (*release)(void *memory);
    /* The CPU has none of the rest. A bit for each device that the resources ask for, or 0 if one
     * is missing. */
    uint64_t (*find_devices)(const HscResources *resources, HscError *error);
    /* One line that tells the device, and its driver, from any other. False on failure. */
    bool (*describe_device)(unsigned device, char *text, size_t capacity);
    /* The image's and the predictor's types are the codec's own. */
    void *(*open_bare_predictor)(const void *image, const HscResources *resources, HscError *error);
} HscBackendFunctions;

extern const HscBackendFunctions hsc_cpu_back_end, hsc_cuda_back_end;
