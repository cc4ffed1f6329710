#include "arguments.h"

#include <stdlib.h>
#include <string.h>

#include "hsc.h"
#include "verbs.h"

Arguments arguments = {.scene = -1};

static const char overview[] =
    "Usage: hsc VERB [OPTION...] PATH...\n"
    "Compresses spectral cubes and frames, in ENVI or FITS files, without loss.\n"
    "\n"
    "  compress     make .hsc streams of files, or of all that is in a folder\n"
    "  decompress   restore them, or cut a window out\n"
    "  verify       decode and check them, and name any damaged lines\n"
    "  info         tell what a stream holds, without decoding it\n"
    "  view         write a picture of a stream or of a source file\n"
    "\n"
    "Examples:\n"
    "  hsc compress scene.hdr                  makes scene.hdr.hsc\n"
    "  hsc compress flights -o archive         stores a whole folder\n"
    "  hsc decompress archive -o restored      gives it back\n"
    "  hsc decompress scene.hdr.hsc --lines 100:164 --bands 30 -o part.hdr\n"
    "\n"
    "hsc VERB --help lists a verb's options, and man hsc tells the rest.\n"
    "The exit status is 0 if all went well, 1 if a file failed, and 2 for a wrong command.\n";

static const char *verb_name;

void usage_error(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    g_autofree char *text = g_strdup_vprintf(format, values);
    va_end(values);
    g_printerr("hsc: %s\nTry: hsc %s%s--help\n", text, verb_name ? verb_name : "",
               verb_name ? " " : "");
    exit(STATUS_USAGE);
}

static gboolean parse_end(const char *text, guint64 limit, guint64 *number)
{
    *number = 0;
    return !*text || g_ascii_string_to_unsigned(text, 10, 0, limit, number, NULL);
}

static gboolean parse_range(const char *option, const char *text, gpointer data, GError **error)
{
    (void)data;
    gboolean is_lines = g_str_equal(option, "--lines");
    Range *range = is_lines ? &arguments.lines : &arguments.columns;
    guint64 limit = is_lines ? HSC_MAX_LINES : HSC_MAX_WIDTH;
    g_auto(GStrv) ends = g_strsplit(text, ":", 2);
    if (g_strv_length(ends) == 2 && parse_end(ends[0], limit, &range->first) &&
        parse_end(ends[1], limit, &range->end) && (!*ends[1] || range->first < range->end))
        return TRUE;
    g_set_error(
        error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
        "%s is \"%s\", but must be A:B, where A counts from 0 and B is greater and left out",
        option, text);
    return FALSE;
}

#define FLAG(name, letter, field, text)                                                            \
    {                                                                                              \
        name, letter, 0, G_OPTION_ARG_NONE, &arguments.field, text, NULL                           \
    }
#define VALUE(name, letter, kind, field, value, text)                                              \
    {                                                                                              \
        name, letter, 0, G_OPTION_ARG_##kind, &arguments.field, text, value                        \
    }
#define RANGE(name, text)                                                                          \
    {                                                                                              \
        name, 0, 0, G_OPTION_ARG_CALLBACK, G_GNUC_EXTENSION(gpointer) parse_range, text, "A:B"     \
    }

static const GOptionEntry path_options[] = {
    VALUE(G_OPTION_REMAINING, 0, FILENAME_ARRAY, paths, NULL, NULL), G_OPTION_ENTRY_NULL};

static const GOptionEntry work_options[] = {
    VALUE("threads", 'T', INT, threads, "N", "Use N cores (default: all)"),
    FLAG("quiet", 'q', is_quiet, "Print only errors"),
    FLAG("verbose", 'v', is_verbose, "Print a line for each file"), G_OPTION_ENTRY_NULL};

static const GOptionEntry output_options[] = {
    VALUE("output", 'o', FILENAME, output, "OUT", "A file, a folder, or - for standard output"),
    FLAG("force", 'f', forces, "Replace files that exist"), G_OPTION_ENTRY_NULL};

static const GOptionEntry window_options[] = {
    RANGE("lines", "Only these lines, from 0, with B left out"),
    RANGE("columns", "Only these columns"),
    VALUE("bands", 0, STRING, bands, "LIST", "Only these bands, from 0, such as 10-19,30"),
    VALUE("scene", 0, INT, scene, "N", "Only this scene, from 0"), G_OPTION_ENTRY_NULL};

static const GOptionEntry compress_options[] = {
    FLAG("fast", 0, is_fast, "Take the fastest codec, and not the smallest"),
    VALUE("codec", 'c', STRING, codec, "CODEC", "Take dpcm, rls, ccsds123, bpcpaco or csnn"),
    VALUE("set", 's', STRING_ARRAY, settings, "PROPERTY=VALUE", "Set a property of the encoder"),
    FLAG("dry-run", 'n', is_dry_run, "Only tell what each file would be taken for"),
    G_OPTION_ENTRY_NULL};

static const GOptionEntry decompress_options[] = {
    FLAG("salvage", 0, salvages, "Restore all that can be had from a damaged file"),
    G_OPTION_ENTRY_NULL};

static const GOptionEntry info_options[] = {FLAG("json", 0, wants_json, "Print JSON"),
                                            G_OPTION_ENTRY_NULL};

static const struct {
    Verb verb;
    const char *paths;
    const GOptionEntry *options[5];
    const char *summary;
    const char *examples;
} verbs[] = {
    {{"compress", run_compress},
     "PATH...",
     {output_options, compress_options, work_options},
     "Compresses ENVI and FITS files, or all that is in a folder. Sources are never changed.\n"
     "A result gets its name once it is verified, so a run that was stopped goes on.",
     "  hsc compress scene.hdr frame-*.fits\n"
     "  hsc compress flights -o archive --fast\n"
     "  hsc compress radiance.hdr -s tolerance=0.001 -o near.hsc\n"
     "  hsc compress scene.hdr -o - | ssh station hsc decompress - -o inbox/"},
    {{"decompress", run_decompress},
     "PATH...",
     {output_options, window_options, decompress_options, work_options},
     "Restores .hsc files, or a folder of them, or cuts a window out as ENVI or FITS.",
     "  hsc decompress scene.hdr.hsc -o restored/\n"
     "  hsc decompress archive -o flights\n"
     "  hsc decompress scene.hdr.hsc --lines 100:164 --bands 30 -o part.fits\n"
     "  hsc decompress --salvage damaged.hsc -o rescued/"},
    {{"verify", run_verify},
     "PATH...",
     {work_options},
     "Decodes .hsc files, or a folder of them, and names any damaged lines. Writes nothing.",
     "  hsc verify archive\n"
     "  hsc verify -v *.hsc"},
    {{"info", run_info},
     "FILE...",
     {info_options},
     "Tells what a .hsc file holds, without decoding it.",
     "  hsc info scene.hdr.hsc\n"
     "  hsc info --json scene.hdr.hsc | jq .scenes[0].wavelengths"},
    {{"view", run_view},
     "FILE",
     {output_options, window_options},
     "Writes a PNG picture of a .hsc, ENVI or FITS file: in true colour if its wavelengths\n"
     "allow that. --bands takes one band for grey, or red, green and blue.",
     "  hsc view scene.hdr.hsc -o scene.png\n"
     "  hsc view scene.hdr --bands 80,50,20 --lines :500 -o start.png"},
};

/* GLib would not take -T4, which users of zstd and xz are used to. */
static char **with_threads_apart(char **words)
{
    g_autoptr(GStrvBuilder) result = g_strv_builder_new();
    for (gboolean are_options = TRUE; *words; words++) {
        are_options &= !g_str_equal(*words, "--");
        gboolean is_joined =
            are_options && g_str_has_prefix(*words, "-T") && g_ascii_isdigit((*words)[2]);
        if (is_joined)
            g_strv_builder_add(result, "-T");
        g_strv_builder_add(result, is_joined ? *words + 2 : *words);
    }
    return g_strv_builder_end(result);
}

static void parse_options(gsize index, char **words)
{
    verb_name = verbs[index].verb.name;
    g_autofree char *program = g_strconcat("hsc ", verb_name, NULL);
    g_autofree char *examples = g_strconcat("Examples:\n", verbs[index].examples, NULL);
    g_set_prgname(program);
    g_autoptr(GOptionContext) context = g_option_context_new(verbs[index].paths);
    g_option_context_set_summary(context, verbs[index].summary);
    g_option_context_set_description(context, examples);
    g_option_context_add_main_entries(context, path_options, NULL);
    for (const GOptionEntry *const *options = verbs[index].options; *options; options++)
        g_option_context_add_main_entries(context, *options, NULL);
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) own_words = with_threads_apart(words);
    if (!g_option_context_parse_strv(context, &own_words, &error))
        usage_error("%s", error->message);
    if (!arguments.paths && arguments.codec)
        usage_error("no file is given: -c takes a codec, and -o - writes to standard output");
    if (arguments.bands && arguments.bands[strspn(arguments.bands, "0123456789,- ")])
        usage_error("--bands is \"%s\", but must be a list such as 10-19,30", arguments.bands);
    if (!arguments.paths)
        usage_error("no file is given; - stands for standard input");
    if (arguments.output && !*arguments.output)
        usage_error("the name after -o is empty");
    if (arguments.threads < 0 || arguments.threads > HSC_MAX_THREADS)
        usage_error("--threads must be from 0 to %d", HSC_MAX_THREADS);
    if (arguments.scene < -1)
        usage_error("--scene counts from 0");
    for (char **setting = arguments.settings; setting && *setting; setting++) {
        /* Python spells properties with underscores. */
        for (char *at = *setting; *(at += strcspn(at, "_=")) == '_';)
            *at = '-';
    }
}

const Verb *parse_arguments(int count, char **words)
{
    const char *first = count > 1 ? words[1] : "";
    if (g_strv_contains((const char *[]){"--help", "-h", "help", NULL}, first)) {
        g_print("%s", overview);
        exit(EXIT_SUCCESS);
    }
    if (g_strv_contains((const char *[]){"--version", "-V", NULL}, first)) {
        g_print("hsc %s\n", hsc_version());
        exit(EXIT_SUCCESS);
    }
    for (gsize i = 0; i < G_N_ELEMENTS(verbs); i++) {
        if (g_str_equal(first, verbs[i].verb.name)) {
            parse_options(i, words + 1);
            return &verbs[i].verb;
        }
    }
    if (count > 1)
        usage_error("\"%s\" is none of compress, decompress, verify, info and view", first);
    g_printerr("%s", overview);
    exit(STATUS_USAGE);
}
