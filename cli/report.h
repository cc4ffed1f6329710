/* All that the user is told. Any thread may call these. */
#pragma once

#include <glib.h>

/* On standard error, after the file's name. An error makes the exit status 1. */
void report_error(const char *path, const char *format, ...) G_GNUC_PRINTF(2, 3);
void report_warning(const char *path, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Frees the error, and returns FALSE. */
gboolean report_failure(const char *path, GError *error);
/* "cannot <action>: <the reason in errno>". Returns FALSE. */
gboolean report_system_error(const char *path, const char *action);
/* A line of results. If standard output carries data, only a terminal on standard error gets it. */
void report_line(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Whether standard error is a terminal that may show a progress bar. */
gboolean report_shows_progress(void);
void report_progress(double fraction, double bytes_per_second, double seconds_left);
void report_clear_progress(void);
/* For the thread that ends the command: no other will print again. */
void report_silence(void);

guint report_error_count(void);
int report_exit_status(void);

typedef struct {
    char text[24];
} Figure;

/* As "42.7 MB". */
Figure figure_of_bytes(double bytes);

static inline const char *plural(guint64 count)
{
    return count == 1 ? "" : "s";
}
