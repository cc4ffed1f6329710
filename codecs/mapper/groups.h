/* Fits one group's map of values to its probes. */
#pragma once

#include "mapper/probes.h"
#include "maps/values.h"

/* `like` is the gain of a group nearby, or 0. A long search is made only while `patience` is above
 * 0, and it falls when one is in vain. */
void hsc_fit_counts(HscValueGroup *group, const HscProbes *probes, double like, int *patience);
void hsc_fit_fixed_point(HscValueGroup *group, const HscProbes *probes);
/* Rounds so that no sample moves by more than `bound`. */
void hsc_fit_rounding(HscValueGroup *group, const HscProbes *probes, double bound);

/* For a codec that will lose more: rounds as finely as 16 bits allow, or as `bound` or
 * `relative_error` asks if that is finer. Returns how far a sample may move. */
double hsc_fit_fine_rounding(HscValueGroup *group, const HscProbes *probes, double bound,
                             double relative_error);
/* The most that the format's own rounding adds to that, whichever index a codec gives. */
double hsc_rounding_slack(const HscValueGroup *group, HscSampleType type);
