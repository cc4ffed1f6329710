/* Puts a cube that was written before its length was known into band-sequential order. */
#pragma once

#include "files/data_file.h"

typedef struct {
    const HscScene *scene;
    GstHscStoredCube from;
    GstHscStoredCube to;
    gboolean makes_fits_samples;
} GstHscReordering;

/* The free room that a cube in BIL needs on a full disk, beyond its own. */
guint64 gst_hsc_reorder_slack(const GstHscDataFile *file, const HscLayout *layout);

/* Copies the cube from `source` to `copy`. If the disk cannot hold both, and the source is in BIL,
 * it is cut back as its lines are copied. On failure `from.lines` tells how many it still has. */
gboolean gst_hsc_reorder(GstHscReordering *job, const GstHscDataFile *source,
                         const GstHscDataFile *copy, GError **error);
