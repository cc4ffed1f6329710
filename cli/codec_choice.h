/* The encoder for a source, from its shape and from --fast, --codec and --set. */
#pragma once

#include "pipeline.h"
#include "source.h"

/* Exits unless some codec takes the settings. Call it before the others. */
void check_codec_arguments(void);
const char *choose_codec(const Source *source);
/* A text that differs if the stream would. */
char *describe_coding(const Source *source);
GstElement *pipeline_add_encoder(Pipeline *pipeline, const Source *source, const char *attributes,
                                 guint threads);
