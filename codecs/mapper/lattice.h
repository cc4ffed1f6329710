/* Finds counts in disguise: the evenly spaced values that some samples are. */
#pragma once

#include "mapper/probes.h"
#include "maps/values.h"

/* `evidence` is the bits by which it must be likelier than chance. Integers always have a lattice.
 */
HscLattice hsc_find_lattice(const HscProbes *probes, unsigned evidence);
/* Looks for the very numbers that floats with an offset were computed from, so that they need no
 * corrections. That takes long. Returns the given lattice if it finds no better. */
HscLattice hsc_retrace_lattice(HscLattice lattice, const HscProbes *probes);
/* Whether nearly all the probes lie on it. */
bool hsc_lattice_holds(HscLattice lattice, const HscProbes *probes);
