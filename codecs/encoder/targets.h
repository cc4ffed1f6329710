/* What bits_per_sample, bitrate and psnr ask of each tile row. */
#pragma once

#include "engine/engine.h"
#include "mapper/mapper.h"

static inline bool hsc_has_target(const HscEncoderSettings *settings)
{
    return settings->bits_per_sample > 0 || settings->psnr > 0 || settings->bitrate > 0;
}

/* The bytes that a row's packets may take, or 0 for any number. */
uint64_t hsc_row_allowance(const HscEncoderSettings *settings, const HscLayout *layout,
                           const HscLinesHeader *row);
/* The mean squared error that psnr allows, or 0. `peak` carries the largest sample so far. */
float hsc_row_error(const HscEncoderSettings *settings, const HscMapping *mapping, double *peak);
/* Whether any sample of a job that is done may have moved. */
bool hsc_job_has_loss(const HscJob *job, const HscLayout *layout, uint32_t tiles);
/* What psnr allows, as a root mean square over the peak, or 0. */
double hsc_relative_error(const HscEncoderSettings *settings);
