/* What a scene's attributes say of the files that it came from. docs/command.md defines the text.
 */
#pragma once

#include <glib.h>
#include <sys/stat.h>

typedef struct {
    guint mode;
    guint64 size;
    struct timespec time;
} FileFacts;

FileFacts facts_of(const struct stat *status);
/* Leaves out what the file system cannot keep. */
void facts_apply(const FileFacts *facts, const char *path);

typedef struct {
    guint count;
    FileFacts files[2]; /* the data file, and an ENVI header */
} Attributes;

/* Only a hash of `fingerprint` is kept. */
char *attributes_write(const Attributes *attributes, const char *fingerprint);
/* The count is 0 if the text is not ours. */
Attributes attributes_read(const char *text);
