/* hsc: compresses, restores, checks and shows spectral cubes. docs/command.md is its manual. */
#include <locale.h>
#include <stdlib.h>

#include "arguments.h"
#include "report.h"
#include "staging.h"

int main(int count, char **words)
{
    (void)setlocale(LC_CTYPE, "");
    const Verb *verb = parse_arguments(count, words);
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE); /* while there is one thread; see pipeline.c */
    /* GLib makes its C locale at first use. A thread that waits for that finds errno set, and takes
     * its number for a bad one. */
    g_ascii_strtoll("0", NULL, 10);
    staging_watch_signals();
    verb->run();
    return report_exit_status();
}
