/* A hidden folder in which a job's files are made. They get their names only when they are whole
 * and on the disk. A signal that ends the command removes all such folders. */
#pragma once

#include "jobs.h"

typedef struct {
    char *folder; /* where the files are to go */
    char *root;
    char *files; /* where they are made */
    int lock;
} Staging;

/* Before any other thread starts. */
void staging_watch_signals(void);

/* `name` is the same in each run of the job, so that a run clears away what a killed one left. The
 * functions that can fail report why. */
Staging *staging_new(const char *folder, const char *name);
/* For files that are only read again. */
Staging *staging_new_temporary(void);
void staging_free(Staging *staging);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Staging, staging_free)
gboolean is_staging_name(const char *name);

/* The paths of its files, sorted. */
GPtrArray *staging_list(const Staging *staging);
/* Also drops the file from the cache, so that what is read next is what the disk has. */
gboolean staging_sync(const char *path, gboolean is_read_again);
/* Moves all files, which must be synced, or none. Without --force a name that is taken is an error,
 * unless the run `resumes` and that file has the same bytes. If all have, the job was done. */
JobOutcome staging_publish(const Staging *staging, gboolean resumes);
/* Puts the new names on the disk, once for each folder. */
void staging_sync_names(void);

/* Reports it if the name is taken, and may not be replaced. */
gboolean check_name_is_free(const char *path);
/* Without the "./" of the working folder. */
char *path_in(const char *folder, const char *name);
