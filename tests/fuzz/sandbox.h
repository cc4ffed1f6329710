/* A folder for one input of a fuzzer that works on files. */
#pragma once

#include <ftw.h>
#include <glib.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Makes it the working folder. */
static inline char *sandbox_enter(void)
{
    char *path = g_dir_make_tmp("hsc-fuzz-XXXXXX", NULL);
    g_assert(path && chdir(path) == 0);
    return path;
}

static inline void sandbox_write(const char *name, const void *data, size_t size)
{
    g_assert(g_file_set_contents_full(name, size > 0 ? data : "", (gssize)size,
                                      G_FILE_SET_CONTENTS_NONE, 0644, NULL));
}

static inline int sandbox_remove_entry(const char *path, const struct stat *status, int kind,
                                       struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

/* libFuzzer's own paths may be relative, so this goes back to where it started. */
static inline void sandbox_leave(const char *path, const char *start)
{
    g_assert(chdir(start) == 0 && nftw(path, sandbox_remove_entry, 4, FTW_DEPTH | FTW_PHYS) == 0);
}
