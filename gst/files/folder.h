/* Looks up names in a folder. A run over thousands of scenes in one folder lists it once. */
#pragma once

#include <glib.h>

/* The names that start with `prefix`, in any letter case. */
GPtrArray *gst_hsc_names_that_start(const char *folder, const char *prefix);
