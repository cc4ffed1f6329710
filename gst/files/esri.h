/* The .hdr of ESRI's BIL, BIP, BSQ and GridFloat files: a key and a value on each line. */
#pragma once

#include <glib.h>

/* The ENVI header that means the same, or NULL if this is no ESRI header. Sets `fault` to the end
 * of a sentence if it describes what no ENVI header can. */
GString *gst_hsc_esri_to_envi(const char *text, gsize size, const char **fault);
