/* The command line. */
#pragma once

#include <glib.h>

#define STATUS_USAGE 2

/* From `first` to before `end`. An end of 0 is the scene's. */
typedef struct {
    guint64 first;
    guint64 end;
} Range;

typedef struct {
    char **paths;
    char *output;
    gboolean forces;
    gboolean is_quiet;
    gboolean is_verbose;
    gboolean is_dry_run;
    gint threads;

    gboolean is_fast;
    char *codec;
    char **settings;

    Range lines;
    Range columns;
    char *bands;
    gint scene; /* -1 for all */
    gboolean salvages;
    gboolean wants_json;
} Arguments;

/* Set once, before any thread starts. */
extern Arguments arguments;

typedef struct {
    const char *name;
    void (*run)(void);
} Verb;

/* Exits after --help, --version and any mistake. */
const Verb *parse_arguments(int count, char **words);
G_GNUC_NORETURN void usage_error(const char *format, ...) G_GNUC_PRINTF(1, 2);

static inline gboolean is_standard_stream(const char *path)
{
    return g_strcmp0(path, "-") == 0;
}

static inline gboolean range_is_set(Range range)
{
    return range.first > 0 || range.end > 0;
}
