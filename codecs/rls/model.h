/* RLS as a lane model, for the CPU and for kernels. */
#pragma once

#include "rls/by_row.h"
#include "rls/by_sample.h"

HSC_FORMULA LaneNeeds rls_needs(const HscShape *shape, const uint8_t *settings)
{
    return wavefront_needs(shape, settings[RLS_UPDATE] == RLS_BY_SAMPLE ? sample_extras(settings)
                                                                        : row_extras(settings));
}
