/* Standard input and output, and .hsc files that are to be read anywhere. These report failures. */
#pragma once

#include "hsc.h"
#include "staging.h"

typedef gboolean (*BlockHandler)(gpointer context, HscBytes block);

/* Reads a file, or "-", from its start. The last block is empty. */
gboolean read_blocks(const char *path, BlockHandler handler, gpointer context);
/* Either may be "-". */
gboolean copy_file(const char *from, const char *to);
/* Exits if data would go to a terminal. */
void check_standard_output(void);
gboolean starts_with(const char *path, const char *magic);

/* A stream that is open for windows. A pipe and a recording of fragments are copied first. */
typedef struct {
    HscReader *reader;
    char *path;
    Staging *staging; /* of the copy */
} StoredStream;

gboolean stored_stream_open(StoredStream *stream, const char *path);
void stored_stream_clear(StoredStream *stream);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(StoredStream, stored_stream_clear)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(HscReader, hsc_reader_free)
