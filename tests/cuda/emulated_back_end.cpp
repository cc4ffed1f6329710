/* The CUDA back end's own sources, compiled as C++ against the emulation. */
// NOLINTBEGIN(bugprone-suspicious-include)
#include "batches.cu"
#include "bpcpaco.cu"
#include "ccsds123.cu"
#include "ccsds123_bare.cu"
#include "chunks.cu"
#include "column_split.cu"
#include "devices.cu"
#include "engine.cu"
#include "lane_codecs.cu"
#include "lanes.cu"
#include "planner.cu"
#include "slot.cu"
#include "spectral_rows.cu"
#include "spectral_runs.cu"
#include "stream.cu"
// NOLINTEND(bugprone-suspicious-include)
