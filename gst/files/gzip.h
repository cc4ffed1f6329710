/* Gzipped input. A cube is read out of order, so it is unpacked to a temporary file first. */
#pragma once

#include "files/data_file.h"

/* Whether the file is gzip. Sets the low 32 bits of its unpacked size, which is all that it states.
 */
gboolean gst_hsc_gzip_peek_size(const char *path, guint32 *size);
/* Reads the first bytes of a file, unpacked if it is gzip. Those that it lacks stay as they are. */
void gst_hsc_gzip_peek_start(const char *path, void *start, guint size);
/* The result has no name on the disk, and `path` for messages. */
GstHscDataFile *gst_hsc_gzip_unpack(const char *path, guint64 *size, GError **error);
