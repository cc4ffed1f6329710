/* hsc decompress */
#include <string.h>

#include "arguments.h"
#include "attributes.h"
#include "files/names.h"
#include "line_table.h"
#include "pipeline.h"
#include "report.h"
#include "streams.h"
#include "tree.h"
#include "verbs.h"

typedef struct {
    Job job;
    char *folder; /* NULL for standard output */
    char *name;   /* NULL for the files' own */
    gboolean is_in_folder;
} Restoration;

/* What a stream tells of its files before it is decoded. */
typedef struct {
    GHashTable *facts; /* for each name; NULL where the stream has none */
    gboolean has_names;
    gboolean is_fits;
    gsize scene_count;
    guint64 most_lines; /* of any scene that is wanted */
    double tolerance;
    gboolean has_fallback;
    FileFacts fallback; /* the stream's own mode and time */
} Contents;

static gboolean cuts_window(void)
{
    return range_is_set(arguments.lines) || range_is_set(arguments.columns) || arguments.bands;
}

static gboolean gives_part(void)
{
    return cuts_window() || arguments.scene >= 0;
}

static void list_files(Contents *contents, const HscSceneInfo *info)
{
    Attributes attributes = attributes_read(info->attributes);
    const char *names[] = {info->scene.texts[HSC_TEXT_DATA_NAME],
                           info->scene.texts[HSC_TEXT_HEADER_NAME]};
    for (guint i = 0; i < G_N_ELEMENTS(names); i++) {
        /* The sink has another name for one that would lead elsewhere, or that it has used. */
        if (names[i] && !strchr(names[i], '/') && !g_hash_table_contains(contents->facts, names[i]))
            g_hash_table_insert(
                contents->facts, g_strdup(names[i]),
                i < attributes.count ? g_memdup2(&attributes.files[i], sizeof(FileFacts)) : NULL);
    }
}

static bool note_names(void *has_names, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    *(gboolean *)has_names = scene->texts[HSC_TEXT_DATA_NAME] || scene->texts[HSC_TEXT_HEADER_NAME];
    return false;
}

static gboolean feed(gpointer decoder, HscBytes block)
{
    return hsc_decoder_feed(decoder, block.data, block.size) == HSC_OK;
}

/* For a recording of fragments, which only a decoder can read. */
static gboolean first_scene_has_names(const char *path)
{
    gboolean has_names = TRUE;
    HscDecoderSettings settings = {.conceal = true, .resources = {HSC_BACKEND_CPU, 1, 0}};
    HscDecoder *decoder = hsc_decoder_new(
        &settings, &(HscDecoderCallbacks){.user = &has_names, .begin_scene = note_names}, NULL);
    if (decoder)
        read_blocks(path, feed, decoder);
    hsc_decoder_free(decoder);
    return has_names;
}

/* Any fault is left for the decoder to tell of. */
static Contents contents_of(const char *path)
{
    Contents contents = {.facts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
                         .has_names = TRUE};
    struct stat status;
    if (is_standard_stream(path) || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return contents;
    contents.has_fallback = TRUE;
    contents.fallback = facts_of(&status);
    HscError error = {0};
    g_autoptr(HscReader) reader = hsc_reader_open(path, NULL, &error);
    contents.scene_count = reader ? hsc_reader_scene_count(reader) : 0;
    for (gsize i = 0; i < contents.scene_count; i++) {
        const HscSceneInfo *info = arguments.scene < 0 || i == (gsize)arguments.scene
                                       ? hsc_reader_scene(reader, i, NULL)
                                       : NULL;
        if (info) {
            list_files(&contents, info);
            contents.most_lines = MAX(contents.most_lines, info->scene.line_count);
            contents.tolerance = MAX(contents.tolerance, info->tolerance);
            contents.is_fits |= info->scene.origin.container == HSC_CONTAINER_FITS;
        }
    }
    contents.has_names = reader
                             ? g_hash_table_size(contents.facts) > 0
                             : error.status != HSC_ERROR_UNSUPPORTED || first_scene_has_names(path);
    return contents;
}

static void contents_clear(Contents *contents)
{
    g_hash_table_unref(contents->facts);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Contents, contents_clear)

static char *name_of_stream(const Restoration *self)
{
    return g_path_get_basename(is_standard_stream(self->job.path) ? "stdin" : self->job.path);
}

/* A part must not be taken for the whole, and a recording is called after its stream. */
static char *choose_name(const Restoration *self, const Contents *contents)
{
    gboolean is_beside = !arguments.output && cuts_window();
    if (self->name || (contents->has_names && !is_beside))
        return g_strdup(self->name);
    g_autofree char *name = name_of_stream(self);
    g_autofree char *inner =
        gst_hsc_has_extension(name, ".hsc") ? gst_hsc_stem_of(name) : g_strdup(name);
    g_autofree char *stem = gst_hsc_has_extension(inner, ".hdr") || gst_hsc_is_named_as_fits(inner)
                                ? gst_hsc_stem_of(inner)
                                : g_strdup(inner);
    g_strdelimit(stem, "%", '_'); /* the sink would put a number there */
    return g_strconcat(stem, is_beside ? "-part" : "", contents->is_fits ? ".fits" : ".hdr", NULL);
}

/* Saves decoding in vain. */
static gboolean are_names_free(const Restoration *self, const Contents *contents, const char *name)
{
    g_autofree char *path = name ? path_in(self->folder, name) : NULL;
    if (path)
        return check_name_is_free(path);
    GHashTableIter next;
    g_hash_table_iter_init(&next, contents->facts);
    for (gpointer own_name; g_hash_table_iter_next(&next, &own_name, NULL);) {
        g_autofree char *own_path = path_in(self->folder, own_name);
        if (gst_hsc_size_of(own_path) >= 0 && !check_name_is_free(own_path))
            return FALSE;
    }
    return TRUE;
}

/* The stream itself must outlive the job, whatever names it holds. */
static gboolean spares_stream(const Restoration *self, const char *name)
{
    g_autofree char *target = path_in(self->folder, name);
    if (!are_same_path(target, self->job.path))
        return TRUE;
    report_error(self->job.path,
                 "would be replaced by a file that it holds; choose another place with -o");
    return FALSE;
}

/* Without its owner, a file must not run as one. What is not the original keeps the present time.
 */
static gboolean finish_file(Restoration *self, const Contents *contents, const char *path,
                            gboolean is_original)
{
    const char *name = strrchr(path, '/') + 1;
    self->job.plain_bytes += gst_hsc_size_of(path);
    if (!self->folder)
        return gst_hsc_has_extension(name, ".hdr") && g_hash_table_size(contents->facts) != 1
                   ? TRUE
                   : copy_file(path, "-");
    if (!spares_stream(self, name) || !staging_sync(path, FALSE))
        return FALSE;
    const FileFacts *own = g_hash_table_lookup(contents->facts, name);
    FileFacts facts = own ? *own : contents->fallback;
    facts.mode &= own ? ~(S_ISUID | S_ISGID) : DEFFILEMODE;
    if (!is_original) {
        facts.time.tv_nsec = UTIME_OMIT;
        facts.mode |= S_IRUSR | S_IWUSR;
    }
    if (contents->has_fallback)
        facts_apply(&facts, path);
    return TRUE;
}

static char *name_of_table(const Restoration *self, const char *name)
{
    g_autofree char *stream_name = name_of_stream(self);
    g_autofree char *stem = gst_hsc_stem_of(name ? name : stream_name);
    return g_strconcat(stem, ".lines.csv", NULL);
}

static void warn_of_old_table(const Restoration *self, const Staging *staging, const char *name)
{
    g_autofree char *old_table = path_in(self->folder, name);
    g_autofree char *new_table = g_strconcat(staging->files, name, NULL);
    if (gst_hsc_size_of(old_table) >= 0 && gst_hsc_size_of(new_table) < 0)
        report_warning(old_table,
                       "is left as it is, and is not of \"%s\", which has no times or side data",
                       self->job.path);
}

static gboolean decode(Restoration *self, const Contents *contents, const Staging *staging,
                       const char *name, gboolean *has_damage)
{
    g_autofree char *location = g_strconcat(staging->files, name, NULL);
    g_auto(Pipeline)
        pipeline = {.path = self->job.path, .staging = staging, .job = &self->job, .share = 1};
    /* A decoder ends with the scene that is chosen, so nothing after a window can fail it. */
    gint scene =
        cuts_window() && contents->scene_count == 1 ? MAX(arguments.scene, 0) : arguments.scene;
    pipeline.gauge = pipeline_add_decoder(&pipeline, self->job.path, scene, self->job.threads);
    gst_util_set_object_arg(G_OBJECT(pipeline.gauge), "on-error", "conceal");
    if (gives_part())
        g_object_set(pipeline_add_crop(&pipeline, arguments.bands), "end-after-crop", scene >= 0,
                     NULL);
    GstElement *sink = pipeline_add(&pipeline, "hscfilesink", "location", location, NULL);
    g_autofree char *table_name = name_of_table(self, name);
    g_autoptr(LineTable) table = self->folder ? line_table_new(sink, staging, table_name) : NULL;
    pipeline.stops_at_damage = !arguments.salvages;
    gboolean is_done = pipeline_run(&pipeline);
    if (table && !line_table_finish(table))
        return FALSE;
    if (table && arguments.forces)
        warn_of_old_table(self, staging, table_name);
    *has_damage = pipeline.has_damage;
    return is_done && !pipeline.has_damage;
}

/* A recording states no length, so a pipeline would only find it cut short. */
static gboolean has_first_line(const Restoration *self, const Contents *contents)
{
    if (contents->most_lines == 0 || arguments.lines.first < contents->most_lines)
        return TRUE;
    report_error(self->job.path,
                 "--lines starts outside the scene, which has %" G_GUINT64_FORMAT
                 " lines in this file; they count from 0",
                 contents->most_lines);
    return FALSE;
}

static JobOutcome restore(Restoration *self)
{
    const char *path = self->job.path;
    g_auto(Contents) contents = contents_of(path);
    g_autofree char *name = choose_name(self, &contents);
    gboolean resumes = (self->is_in_folder || arguments.paths[1]) && !arguments.forces;
    if (!has_first_line(self, &contents) ||
        (self->folder && !resumes && !are_names_free(self, &contents, name)))
        return JOB_FAILED;
    g_autoptr(Staging) staging =
        self->folder ? staging_new(self->folder, path) : staging_new_temporary();
    if (!staging)
        return JOB_FAILED;
    gboolean has_damage = FALSE;
    gboolean is_whole = decode(self, &contents, staging, name, &has_damage);
    if (has_damage && !arguments.salvages)
        report_warning(path, "nothing is restored; --salvage restores all that can be had");
    if (!is_whole && !(has_damage && arguments.salvages))
        return JOB_FAILED;
    g_autoptr(GPtrArray) files = staging_list(staging);
    for (guint i = 0; i < files->len; i++) {
        if (!finish_file(self, &contents, files->pdata[i],
                         is_whole && !cuts_window() && contents.tolerance == 0))
            return JOB_FAILED;
    }
    JobOutcome outcome = self->folder ? staging_publish(staging, resumes) : JOB_DONE;
    if (outcome != JOB_DONE)
        return is_whole ? outcome : JOB_FAILED;
    if (contents.tolerance > 0)
        report_warning(path, "is lossy: samples differ from the source's by up to %g",
                       contents.tolerance);
    self->job.stream_bytes = gives_part() ? 0 : self->job.size;
    for (guint i = 0; self->folder && i < files->len && (arguments.is_verbose || !is_whole); i++) {
        g_autofree char *target = path_in(self->folder, strrchr(files->pdata[i], '/') + 1);
        report_line("\"%s\": %s \"%s\"", path, is_whole ? "restored" : "salvaged", target);
    }
    return is_whole ? JOB_DONE : JOB_FAILED;
}

/* A file that has been put among the streams comes along. */
static JobOutcome copy_as_it_is(Restoration *self)
{
    g_autoptr(Staging) staging = staging_new(self->folder, self->job.path);
    g_autofree char *path = staging ? g_strconcat(staging->files, self->name, NULL) : NULL;
    struct stat status;
    if (!staging || !copy_file(self->job.path, path) || !staging_sync(path, FALSE))
        return JOB_FAILED;
    if (stat(self->job.path, &status) == 0) {
        FileFacts facts = facts_of(&status);
        facts.mode &= ACCESSPERMS;
        facts_apply(&facts, path);
    }
    self->job.plain_bytes = self->job.stream_bytes = self->job.size;
    return staging_publish(staging, TRUE);
}

static JobOutcome decompress(Job *job)
{
    Restoration *self = (Restoration *)job;
    return self->is_in_folder && self->name ? copy_as_it_is(self) : restore(self);
}

/* ---- Planning ---- */

static void free_job(gpointer job)
{
    Restoration *self = job;
    g_free(self->job.path);
    g_free(self->folder);
    g_free(self->name);
    g_free(self);
}

static void add_job(GPtrArray *jobs, const char *path, const char *folder, const char *name,
                    gboolean is_in_folder)
{
    Restoration job = {{.path = g_strdup(path), .size = MAX(gst_hsc_size_of(path), 0)},
                       g_strdup(folder),
                       g_strdup(name),
                       is_in_folder};
    g_ptr_array_add(jobs, g_memdup2(&job, sizeof job));
}

static void add_files_of_folder(const GPtrArray *files, const char *mirror, gpointer jobs)
{
    for (guint i = 0; i < files->len; i++) {
        const char *path = files->pdata[i];
        g_autofree char *name =
            gst_hsc_has_extension(path, ".hsc") ? NULL : g_path_get_basename(path);
        add_job(jobs, path, mirror, name, TRUE);
    }
}

static void add_folder(GPtrArray *jobs, const char *path)
{
    g_autofree char *named = folder_path_with_name(path);
    g_autofree char *beside = gst_hsc_has_extension(named, ".hsc") ? gst_hsc_stem_of(named) : NULL;
    g_autofree char *mirror = mirror_for(path, beside);
    if (gives_part() || is_standard_stream(arguments.output))
        report_error(path, "is a folder, which can only be restored whole, and to a folder");
    else if (!mirror)
        report_error(path, "is a folder whose name does not end in .hsc: name the result with -o");
    else
        tree_walk(path, mirror, add_files_of_folder, jobs);
}

/* An ENVI scene is two files, so a name without an extension is taken for a folder. */
static void add_named_file(GPtrArray *jobs, const char *path)
{
    const char *output = arguments.output;
    struct stat status;
    if (!is_standard_stream(path) && stat(path, &status) != 0) {
        report_system_error(path, "open it");
    } else if (is_standard_stream(output)) {
        add_job(jobs, path, NULL, NULL, FALSE);
    } else if (output && (output_folder() || !*gst_hsc_extension_of(output))) {
        g_mkdir_with_parents(output, 0777); /* the job tells if that failed */
        add_job(jobs, path, output, NULL, FALSE);
    } else {
        g_autofree char *folder = g_path_get_dirname(output ? output : path);
        g_autofree char *name = output ? g_path_get_basename(output) : NULL;
        add_job(jobs, path, folder, name, FALSE);
    }
}

void run_decompress(void)
{
    check_standard_output();
    g_autoptr(GPtrArray) jobs = g_ptr_array_new_with_free_func(free_job);
    for (char **path = arguments.paths; *path; path++) {
        if (is_folder(*path))
            add_folder(jobs, *path);
        else
            add_named_file(jobs, *path);
    }
    const JobKind kind = {decompress, "Decoded", is_standard_stream(arguments.output), TRUE};
    jobs_run(jobs, &kind);
    staging_sync_names();
    tree_finish();
    jobs_summarise();
}
