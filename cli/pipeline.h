/* A straight pipeline that runs to its end. */
#pragma once

#include <gst/gst.h>

#include "jobs.h"
#include "staging.h"

typedef struct {
    GstElement *bin;
    GstElement *last;

    const char *path;       /* for messages */
    const Staging *staging; /* which they must not speak of, or NULL */
    GstElement *muted;      /* whose warnings are not shown, or NULL */
    /* For the progress bar: how far `gauge` is makes this share of the job. */
    Job *job;
    GstElement *gauge;
    double share;

    gboolean stops_at_damage;
    gboolean has_damage; /* that was concealed */
} Pipeline;

void pipeline_clear(Pipeline *pipeline);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pipeline, pipeline_clear)

/* Starts GStreamer with the first call. */
GstElement *make_element(const char *factory);
/* Adds an element with these properties, and links it to the last. */
GstElement *pipeline_add(Pipeline *pipeline, const char *factory, const char *first_property,
                         ...) G_GNUC_NULL_TERMINATED;
/* A .hsc file or "-", and its decoder. */
GstElement *pipeline_add_decoder(Pipeline *pipeline, const char *path, gint scene, guint threads);
/* The lines and columns of the arguments, and these bands. */
GstElement *pipeline_add_crop(Pipeline *pipeline, const char *bands);
/* Reports warnings and the error. */
gboolean pipeline_run(Pipeline *pipeline);
