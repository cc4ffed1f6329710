/* Stands between a decoder and its user, and passes on every second, fourth, ... pixel and line. */
#pragma once

#include "interface/delivery.h"

typedef struct {
    HscDelivery user;

    uint32_t reduction;
    HscLayout whole;
    HscLayout reduced;
} HscReducer;

/* Takes over the delivery's callbacks. Neither may move afterwards. */
void hsc_reducer_insert(HscReducer *reducer, HscDelivery *delivery, uint32_t reduction);
