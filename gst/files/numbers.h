/* Numbers in the text of headers, whatever the program's locale. */
#pragma once

#include "base/samples.h"

/* The whole text must be the number. A decimal comma is taken too, and changed to a point. */
gboolean gst_hsc_parse_value(char *text, GstHscValue *value, gboolean as_double);
/* With commas between, each as the shortest text that reads back as the same double. */
char *gst_hsc_numbers_to_text(const double *values, gsize count);
