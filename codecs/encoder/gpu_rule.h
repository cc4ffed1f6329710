/* When backend=auto wants a GPU. docs/cuda.md states the rule. */
#pragma once

#include "engine/engine.h"

/* For a scene as its source has it, coded by `model`. It does not start CUDA. */
bool hsc_fills_a_gpu(const HscEngineSetup *source, const HscCodec *model);
