/* Shares the loss that the settings allow between a packet's map and its codec. */
#pragma once

#include "encoder/state.h"

/* `has_rate` is whether the codec must lose what a rate or a target asks for. */
HscLoss hsc_loss_of_map(const HscEncoder *encoder, bool has_rate);
/* The most that the codec may move what the map gave it, or HSC_UNBOUNDED_ERROR. */
uint32_t hsc_loss_of_codec(const HscEncoder *encoder, const HscMapping *mapping);
