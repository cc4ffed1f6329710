/* The times and the side data of restored lines, as a CSV file. */
#pragma once

#include <gst/gst.h>

#include "staging.h"

typedef struct LineTable LineTable;

/* Follows what enters the sink. `name` is that of the file in the staging folder. */
LineTable *line_table_new(GstElement *sink, const Staging *staging, const char *name);
/* After the pipeline has stopped. It writes no file if no line had anything, and reports a failure.
 */
gboolean line_table_finish(LineTable *table);
void line_table_free(LineTable *table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(LineTable, line_table_free)
