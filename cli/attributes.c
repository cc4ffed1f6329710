#include "attributes.h"

#include <fcntl.h>

#define MARK "files"
#define FIELDS 4 /* of a file */

FileFacts facts_of(const struct stat *status)
{
    return (FileFacts){status->st_mode & ALLPERMS, status->st_size, status->st_mtim};
}

void facts_apply(const FileFacts *facts, const char *path)
{
    utimensat(AT_FDCWD, path, (struct timespec[]){{.tv_nsec = UTIME_OMIT}, facts->time}, 0);
    chmod(path, facts->mode);
}

char *attributes_write(const Attributes *attributes, const char *fingerprint)
{
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, fingerprint, -1);
    GString *text = g_string_new(NULL);
    g_string_printf(text, MARK " %.8s", hash);
    for (const FileFacts *file = attributes->files; file < attributes->files + attributes->count;
         file++)
        g_string_append_printf(text, " %o %" G_GUINT64_FORMAT " %" G_GINT64_FORMAT " %ld",
                               file->mode, file->size, (gint64)file->time.tv_sec,
                               file->time.tv_nsec);
    return g_string_free(text, FALSE);
}

static gboolean read_facts(char **fields, FileFacts *facts)
{
    gint64 numbers[FIELDS] = {0};
    gboolean is_read =
        g_ascii_string_to_signed(fields[0], 8, 0, ALLPERMS, &numbers[0], NULL) &&
        g_ascii_string_to_signed(fields[1], 10, 0, G_MAXINT64, &numbers[1], NULL) &&
        g_ascii_string_to_signed(fields[2], 10, G_MININT64, G_MAXINT64, &numbers[2], NULL) &&
        g_ascii_string_to_signed(fields[3], 10, 0, 999999999, &numbers[3], NULL);
    *facts = (FileFacts){numbers[0], numbers[1], {numbers[2], numbers[3]}};
    return is_read;
}

Attributes attributes_read(const char *text)
{
    Attributes attributes = {0};
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    guint length = g_strv_length(words);
    if (length < 2 || !g_str_equal(words[0], MARK))
        return attributes;
    for (guint at = 2; at + FIELDS <= length && attributes.count < G_N_ELEMENTS(attributes.files);
         at += FIELDS) {
        if (!read_facts(words + at, &attributes.files[attributes.count++]))
            return (Attributes){0};
    }
    return attributes;
}
