/* hsc_view_copy(), for each instruction set. */
#pragma once

#include "base/cpu.h"

typedef struct {
    void (*copy)(const HscLayout *layout, HscView to, HscView from, uint32_t lines);
} HscCopier;

HSC_DECLARE_FOR_EACH_ISA(HscCopier, hsc_copier);
