#include "report.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "arguments.h"

static GRecMutex lock;
static gboolean has_bar;
static gint error_count; /* atomic */

void report_clear_progress(void)
{
    g_rec_mutex_lock(&lock);
    if (has_bar)
        (void)fputs("\r\033[K", stderr);
    has_bar = FALSE;
    g_rec_mutex_unlock(&lock);
}

void report_silence(void)
{
    /* One that waits for a full pipe must not keep the command from ending. */
    for (int tries = 0; tries < 100; tries++) {
        if (g_rec_mutex_trylock(&lock)) {
            report_clear_progress();
            return;
        }
        g_usleep(1000);
    }
}

/* A name may come from a stream, and must not steer the terminal. */
static void print(FILE *file, const char *prefix, const char *format, va_list values)
{
    g_autofree char *text = g_strdup_vprintf(format, values);
    g_autofree char *line = g_strconcat(prefix, text, NULL);
    for (char *at = line; *at; at++)
        *at = g_ascii_iscntrl(*at) ? '?' : *at;
    g_rec_mutex_lock(&lock);
    report_clear_progress();
    (void)fprintf(file, "%s\n", line);
    (void)fflush(file);
    g_rec_mutex_unlock(&lock);
}

static char *prefix_for(const char *path, const char *kind)
{
    return g_strdup_printf("hsc: %s: %s", is_standard_stream(path) ? "standard input" : path, kind);
}

void report_error(const char *path, const char *format, ...)
{
    g_autofree char *prefix = prefix_for(path, "");
    va_list values;
    va_start(values, format);
    print(stderr, prefix, format, values);
    va_end(values);
    g_atomic_int_inc(&error_count);
}

void report_warning(const char *path, const char *format, ...)
{
    g_autofree char *prefix = prefix_for(path, "warning: ");
    va_list values;
    va_start(values, format);
    if (!arguments.is_quiet)
        print(stderr, prefix, format, values);
    va_end(values);
}

gboolean report_failure(const char *path, GError *error)
{
    report_error(path, "%s", error->message);
    g_error_free(error);
    return FALSE;
}

gboolean report_system_error(const char *path, const char *action)
{
    report_error(path, "cannot %s: %s", action, g_strerror(errno));
    return FALSE;
}

void report_line(const char *format, ...)
{
    gboolean is_taken = is_standard_stream(arguments.output) && !arguments.is_dry_run;
    va_list values;
    va_start(values, format);
    if (!is_taken || isatty(STDERR_FILENO))
        print(is_taken ? stderr : stdout, "", format, values);
    va_end(values);
}

gboolean report_shows_progress(void)
{
    return !arguments.is_quiet && isatty(STDERR_FILENO) && g_strcmp0(g_getenv("TERM"), "dumb") != 0;
}

/* A negative fraction is an unknown one. */
void report_progress(double fraction, double bytes_per_second, double seconds_left)
{
    g_autoptr(GString) line = g_string_new(NULL);
    if (fraction >= 0) {
        const int width = 30;
        g_string_append_c(line, '[');
        for (int i = 0; i < width; i++)
            g_string_append_c(line, i + 1 <= fraction * width ? '#' : '.');
        g_string_append_printf(line, "] %3d%%  ", (int)(100 * fraction));
    }
    g_string_append_printf(line, "%s/s", figure_of_bytes(bytes_per_second).text);
    if (fraction > 0) {
        guint seconds = (guint)MIN(seconds_left + 1, G_MAXINT);
        g_string_append_printf(line, "  %u:%02u:%02u left", seconds / 3600, seconds / 60 % 60,
                               seconds % 60);
    }
    struct winsize terminal;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &terminal) == 0 && terminal.ws_col > 0)
        g_string_truncate(line, terminal.ws_col - 1);
    g_rec_mutex_lock(&lock);
    (void)fprintf(stderr, "\r%s\033[K", line->str);
    has_bar = TRUE;
    g_rec_mutex_unlock(&lock);
}

guint report_error_count(void)
{
    return g_atomic_int_get(&error_count);
}

int report_exit_status(void)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        report_error("standard output", "cannot be written");
    return report_error_count() > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

Figure figure_of_bytes(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB"};
    gsize unit = 0;
    for (; bytes >= 999.95 && unit + 1 < G_N_ELEMENTS(units); unit++)
        bytes /= 1000;
    Figure figure;
    g_snprintf(figure.text, sizeof figure.text, "%.*f %s", unit > 0, bytes, units[unit]);
    return figure;
}
