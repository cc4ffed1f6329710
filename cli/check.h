/* Decodes a stream without writing it. */
#pragma once

#include "files/scene_file.h"
#include "jobs.h"

/* Reports each damage, with its lines. */
gboolean check_stream(Job *job);

/* Whether the stream at `path` holds every byte of the source, or with `allows_loss` every sample
 * to within the bound that it states. If not, it sets `reason`. This is the second half of the job.
 */
gboolean check_against_source(Job *job, const char *path, const GstHscSceneFile *source,
                              gboolean allows_loss, char **reason);
