/* Finds the period of a sensor's mosaic of filters. */
#pragma once

#include "maps/keys.h"

typedef struct {
    uint32_t across; /* 1 if there is no mosaic */
    uint32_t down;
} HscPeriod;

HscPeriod hsc_find_mosaic(const HscCube *cube);
