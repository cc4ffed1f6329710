/* `hsc decompress` on the archive of a folder, with a forged stream and links that lead out of it.
 * Nothing may change but the folder that it is told to fill. */
#include <sys/resource.h>

#include "arguments.h"
#include "forgery.h"
#include "sandbox.h"
#include "staging.h"
#include "verbs.h"

enum {
    FORCES = 1,
    SALVAGES = 2,
    LINKS_TO_FOLDER = 4,
    LINKS_TO_FILE = 8,
    HAS_TWIN = 16
};

#define MAX_FILE_BYTES (16 << 20)
#define VICTIM_TEXT "not to be touched"

static bool note_scene(void *is_small, const HscScene *scene, uint64_t first_line)
{
    return *(bool *)is_small &= fuzz_begin_scene(NULL, scene, first_line);
}

static bool drop_lines(void *is_small, const HscLines *lines)
{
    free(lines->handle);
    return *(bool *)is_small &= lines->first_line < FUZZ_MAX_LINES;
}

static bool has_small_scenes(const HscBuffer *stream)
{
    bool is_small = true;
    HscDecoder *decoder = hsc_decoder_new(
        &(HscDecoderSettings){.conceal = true, .resources = {HSC_BACKEND_CPU, 1, 0}},
        &(HscDecoderCallbacks){.user = &is_small, .begin_scene = note_scene, .lines = drop_lines},
        NULL);
    hsc_decoder_feed(decoder, stream->data, stream->size);
    hsc_decoder_free(decoder);
    return is_small;
}

/* The links have the names of the seeds' files. */
static void make_archive(const HscBuffer *stream, uint8_t choices)
{
    g_assert(mkdir("archive", 0755) == 0 && mkdir("outside", 0755) == 0);
    sandbox_write("outside/victim", VICTIM_TEXT, strlen(VICTIM_TEXT));
    sandbox_write("archive/a.hsc", stream->data, stream->size);
    if (choices & HAS_TWIN)
        sandbox_write("archive/b.hsc", stream->data, stream->size);
    g_assert(symlink("../outside", "archive/scene") == 0);
    const char *names[] = {"archive/scene.raw", "archive/frame.fits", "archive/flight.log"};
    for (gsize i = 0; choices & (LINKS_TO_FOLDER | LINKS_TO_FILE) && i < G_N_ELEMENTS(names); i++)
        g_assert(symlink(choices & LINKS_TO_FILE ? "../outside/victim" : "../outside", names[i]) ==
                 0);
}

/* Any write, chmod or new entry sets the time of a file's last change. */
static char *describe_surroundings(void)
{
    GString *text = g_string_new(NULL);
    const char *paths[] = {".", "archive", "archive/a.hsc", "outside", "outside/victim"};
    for (gsize i = 0; i < G_N_ELEMENTS(paths); i++) {
        struct stat status;
        g_assert(lstat(paths[i], &status) == 0);
        g_string_append_printf(text, "%o %ld %ld %ld %ld\n", status.st_mode, status.st_size,
                               status.st_mtim.tv_sec, status.st_ctim.tv_sec,
                               status.st_ctim.tv_nsec);
    }
    return g_string_free(text, FALSE);
}

/* GStreamer's parser of caps warns of a malformed clock, which is no fault of ours. */
static void abort_at_fault(const char *domain, GLogLevelFlags level, const char *message,
                           gpointer unused)
{
    g_log_default_handler(domain, level, message, unused);
    if (level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL))
        abort();
}

static void start_once(void)
{
    static gboolean has_started;
    if (has_started)
        return;
    has_started = TRUE;
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    g_log_set_default_handler(abort_at_fault, NULL);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){MAX_FILE_BYTES, MAX_FILE_BYTES});
    staging_watch_signals();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    start_once();
    HscBuffer stream = forged_stream(data, size);
    if (has_small_scenes(&stream)) {
        uint8_t choices = (uint8_t)hsc_checksums_scalar.bytes(data, size);
        g_autofree char *start = g_get_current_dir();
        g_autofree char *sandbox = sandbox_enter();
        g_autofree char *output = g_build_filename(sandbox, "restored", NULL);
        make_archive(&stream, choices);
        g_assert(mkdir(output, 0755) == 0);
        g_autofree char *before = describe_surroundings();
        arguments = (Arguments){.paths = (char *[]){"archive", NULL},
                                .output = output,
                                .threads = 1,
                                .scene = -1,
                                .forces = choices & FORCES,
                                .salvages = choices & SALVAGES};
        run_decompress();
        g_autofree char *after = describe_surroundings();
        g_assert_cmpstr(before, ==, after);
        sandbox_leave(sandbox, start);
    }
    hsc_buffer_free(&stream);
    return 0;
}
