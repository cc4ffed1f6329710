/* The header for a scene that cannot have its source's: because it goes from ENVI to FITS or back,
 * or that header did not arrive, or there is none. */
#pragma once

#include <glib.h>

#include "hsc.h"

/* `source` is the origin's header, or NULL. What the samples mean is carried over from it, and a
 * notice names all that is not. `name` is for messages. */
GString *gst_hsc_new_header(HscContainer container, const HscScene *given, const GString *source,
                            const char *name, GPtrArray *notices);
