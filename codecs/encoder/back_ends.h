/* The table of back ends, and the choice between them. */
#pragma once

#include "engine/engine.h"
#include "interface/bare.h"

/* Opens the back end that the resources ask for; `suits_a_gpu` is for backend=auto. Returns NULL
 * and sets `error` on failure. */
HscEngine *hsc_engine_open(const HscEngineSetup *setup, bool suits_a_gpu, HscError *error);
HscBareBackends hsc_bare_back_ends(HscBackendReport *report);
