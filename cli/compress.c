/* hsc compress */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "arguments.h"
#include "attributes.h"
#include "check.h"
#include "codec_choice.h"
#include "files/fits_cards.h"
#include "files/names.h"
#include "report.h"
#include "streams.h"
#include "tree.h"
#include "verbs.h"

#define EXTENSION ".hsc"

typedef struct {
    Job job;
    Source *source;
    char *target;
    gboolean is_in_folder;
} Compression;

typedef struct {
    GPtrArray *jobs;
    GHashTable *sources; /* the data file of each target */
    Staging *spool;      /* of standard input */
} Plan;

static gboolean examine(const Source *source, Attributes *attributes)
{
    const char *paths[] = {source->data_path, source->header_path};
    *attributes = (Attributes){0};
    for (gsize i = 0; i < G_N_ELEMENTS(paths) && paths[i]; i++) {
        struct stat status;
        if (stat(paths[i], &status) != 0)
            return report_system_error(paths[i], "read it");
        attributes->files[attributes->count++] = facts_of(&status);
    }
    return TRUE;
}

/* Frames of one camera have one size, and their times may all have been set to the same. */
static char *hash_of_probes(const char *path)
{
    guint64 size = 0;
    guint8 probes[3][4096] = {0};
    g_autoptr(GstHscDataFile) file = gst_hsc_data_file_open(path, &size, NULL);
    gsize length = MIN(size, sizeof probes[0]);
    for (gsize i = 0; file && i < G_N_ELEMENTS(probes); i++)
        gst_hsc_data_file_read(file, (size - length) / 2 * i, probes[i], length, NULL);
    return g_compute_checksum_for_data(G_CHECKSUM_MD5, (const guint8 *)probes, sizeof probes);
}

/* NULL if a file has gone. */
static char *attributes_text(const Source *source, Attributes *attributes)
{
    g_autofree char *coding = describe_coding(source);
    g_autofree char *probes = hash_of_probes(source->data_path);
    g_autofree char *fingerprint = g_strconcat(coding, probes, NULL);
    return examine(source, attributes) ? attributes_write(attributes, fingerprint) : NULL;
}

static gboolean holds_source(Compression *self, const char *path, char **reason)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GstHscSceneFile) file = source_open(self->source, &error);
    if (!file)
        *reason = g_strdup(error->message);
    return file && check_against_source(&self->job, path, file, arguments.settings != NULL, reason);
}

/* A result had been verified when it got its name, so it is enough that the attributes are the
 * same. A stream that does not tell those is compared in full. */
static gboolean was_done(Compression *self, const char *attributes)
{
    g_autoptr(HscReader) reader = hsc_reader_open(self->target, NULL, NULL);
    const HscSceneInfo *info = reader ? hsc_reader_scene(reader, 0, NULL) : NULL;
    if (info && attributes_read(info->attributes).count > 0)
        return hsc_reader_has_index(reader) && g_str_equal(info->attributes, attributes);
    g_autofree char *reason = NULL;
    return gst_hsc_size_of(self->target) >= 0 && holds_source(self, self->target, &reason);
}

static gboolean encode(Compression *self, const char *attributes, const Staging *staging,
                       const char *path)
{
    g_auto(Pipeline) pipeline = {
        .path = self->job.path, .staging = staging, .job = &self->job, .share = staging ? 0.5 : 1};
    pipeline.gauge = pipeline_add(&pipeline, "hscfilesrc", "location", self->source->location,
                                  "as-bytes", self->source->as_bytes, NULL);
    /* It warns of the files beside a scene that it leaves out, and a folder's are all stored. */
    pipeline.muted = self->is_in_folder ? pipeline.gauge : NULL;
    GstElement *encoder =
        pipeline_add_encoder(&pipeline, self->source, attributes, self->job.threads);
    if (staging)
        pipeline_add(&pipeline, "filesink", "location", path, NULL);
    else
        pipeline_add(&pipeline, "fdsink", "fd", STDOUT_FILENO, "sync", FALSE, NULL);
    gboolean is_done = pipeline_run(&pipeline);
    g_autoptr(GstStructure) stats = NULL;
    g_object_get(encoder, "stats", &stats, NULL);
    gst_structure_get_uint64(stats, "bytes", &self->job.stream_bytes);
    self->job.plain_bytes = self->source->size;
    return is_done;
}

static gboolean write_result(Compression *self, const char *attributes)
{
    g_autofree char *folder = g_path_get_dirname(self->target);
    g_autofree char *name = g_path_get_basename(self->target);
    g_autoptr(Staging) staging = staging_new(folder, name);
    g_autofree char *path = staging ? g_strconcat(staging->files, name, NULL) : NULL;
    if (!staging || !encode(self, attributes, staging, path) || !staging_sync(path, TRUE))
        return FALSE;
    g_autofree char *reason = NULL;
    gboolean is_same = holds_source(self, path, &reason);
    Attributes facts;
    g_autofree char *attributes_now = attributes_text(self->source, &facts);
    if (g_strcmp0(attributes, attributes_now) != 0)
        report_error(self->job.path, "changed while it was read, so no result is kept");
    else if (!is_same)
        report_error(self->job.path, "its result fails the check, and is not kept: %s", reason);
    if (!is_same || g_strcmp0(attributes, attributes_now) != 0)
        return FALSE;
    /* Whoever may not read the source may not read this. */
    facts.files[0].mode =
        (facts.files[0].mode & facts.files[facts.count - 1].mode & DEFFILEMODE) | S_IRUSR;
    facts_apply(&facts.files[0], path);
    return staging_publish(staging, FALSE) == JOB_DONE;
}

static void tell_of_job(const Compression *self)
{
    g_autofree char *what = source_describe(self->source);
    g_autofree char *coding = describe_coding(self->source);
    const Job *job = &self->job;
    g_autofree char *ratio =
        job->stream_bytes > 0
            ? g_strdup_printf(", ratio %.2f", (double)job->plain_bytes / (double)job->stream_bytes)
            : g_strdup(gst_hsc_exists(self->target) ? ", which exists" : "");
    report_line("%s; with %s to \"%s\"%s", what, coding, self->target, ratio);
}

static JobOutcome compress(Job *job)
{
    Compression *self = (Compression *)job;
    g_autofree char *attributes = attributes_text(self->source, &(Attributes){0});
    if (!attributes)
        return JOB_FAILED;
    if (is_standard_stream(self->target))
        return encode(self, attributes, NULL, NULL) ? JOB_DONE : JOB_FAILED;
    gboolean resumes = self->is_in_folder || arguments.paths[1];
    if (resumes && !arguments.forces && gst_hsc_size_of(self->target) >= 0) {
        if (was_done(self, attributes))
            return JOB_WAS_DONE;
        report_error(self->target,
                     "exists already, and is not made from \"%s\" as that is now, with these "
                     "settings; --force replaces it",
                     job->path);
        return JOB_FAILED;
    }
    if (!check_name_is_free(self->target) || !write_result(self, attributes))
        return JOB_FAILED;
    if (arguments.is_verbose)
        tell_of_job(self);
    return JOB_DONE;
}

/* ---- Planning ---- */

static void free_job(gpointer job)
{
    Compression *self = job;
    source_free(self->source);
    g_free(self->job.path);
    g_free(self->target);
    g_free(self);
}

/* Takes the source and the target over. A wildcard names both files of a pair. */
static void add_job(Plan *plan, const char *path, Source *source, char *target,
                    gboolean is_in_folder)
{
    Compression job = {{g_strdup(path), source->size, 0, 0, 0, 0}, source, target, is_in_folder};
    Compression *self = g_memdup2(&job, sizeof job);
    const char *key = is_standard_stream(target) ? source->data_path : target;
    const char *earlier = g_hash_table_lookup(plan->sources, key);
    if (earlier && !are_same_path(earlier, source->data_path))
        report_error(path, "would become \"%s\", as \"%s\" does", target, earlier);
    else if (are_same_path(target, source->data_path) || are_same_path(target, source_path(source)))
        report_error(path, "would be replaced by its own result");
    else if (!earlier) {
        g_hash_table_insert(plan->sources, (gpointer)key, source->data_path);
        g_ptr_array_add(plan->jobs, self);
        return;
    }
    free_job(self);
}

/* A stream knows the names of its files, so its own may be another where the usual one cannot be.
 */
static char *target_in(const char *folder, const Source *source, gboolean is_mirrored)
{
    const char *path = source_path(source);
    g_autofree char *name = g_path_get_basename(path);
    g_autofree char *namesake = g_strconcat(path, EXTENSION, NULL);
    struct stat status;
    gboolean is_taken = is_mirrored && lstat(namesake, &status) == 0 && !S_ISREG(status.st_mode);
    g_autofree char *hash = g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1);
    gsize kept = MIN(strlen(name), 200);
    while (kept > 0 && (name[kept] & 0xc0) == 0x80) /* not within a character */
        kept--;
    g_autofree char *own = is_taken || strlen(name) + strlen(EXTENSION) > NAME_MAX
                               ? g_strdup_printf("%.*s-%.16s" EXTENSION, (int)kept, name, hash)
                               : g_strconcat(name, EXTENSION, NULL);
    return path_in(folder, own);
}

/* Nothing is deleted, so a file that has left the folder would come back. */
static void warn_of_strays(const Plan *plan, const char *mirror)
{
    g_autoptr(GPtrArray) strays = gst_hsc_strings_new();
    g_autoptr(GDir) listing = g_dir_open(mirror, 0, NULL);
    for (const char *name; listing && (name = g_dir_read_name(listing));) {
        g_autofree char *path = path_in(mirror, name);
        struct stat status;
        if (gst_hsc_has_extension(name, EXTENSION) && !g_hash_table_contains(plan->sources, path) &&
            lstat(path, &status) == 0 && S_ISREG(status.st_mode))
            g_ptr_array_add(strays, g_strdup(name));
    }
    g_autofree char *list = gst_hsc_strings_list(strays);
    if (strays->len > 0)
        report_warning(mirror, "holds streams that have no source in this run, and they stay: %s",
                       list);
}

static void add_files_of_folder(const GPtrArray *files, const char *mirror, gpointer plan)
{
    g_autoptr(GPtrArray) sources = sources_of_folder(files);
    for (guint i = 0; i < sources->len; i++) {
        Source *source = sources->pdata[i];
        add_job(plan, source_path(source), source, target_in(mirror, source, TRUE), TRUE);
    }
    warn_of_strays(plan, mirror);
}

static void add_folder(Plan *plan, const char *path)
{
    g_autofree char *named = folder_path_with_name(path);
    g_autofree char *beside = g_strconcat(named, EXTENSION, NULL);
    g_autofree char *mirror = mirror_for(path, beside);
    if (is_standard_stream(arguments.output))
        report_error(path, "is a folder, which cannot go to standard output");
    else
        tree_walk(path, mirror, add_files_of_folder, plan);
}

/* A cube is read out of order, so a pipe is copied first. */
static char *spool_standard_input(Plan *plan)
{
    if (!(plan->spool = staging_new_temporary()))
        return NULL;
    g_autofree char *path = g_strconcat(plan->spool->files, "stdin", NULL);
    g_autofree char *fits = g_strconcat(path, ".fits", NULL);
    if (!copy_file("-", path))
        return NULL;
    return starts_with(path, GST_HSC_FITS_START) && rename(path, fits) == 0
               ? g_steal_pointer(&fits)
               : g_steal_pointer(&path);
}

static void add_named_file(Plan *plan, const char *path)
{
    if (gst_hsc_has_extension(path, EXTENSION) && starts_with(path, "\x89HSC")) {
        (arguments.paths[1] ? report_warning : report_error)(path, "is compressed already");
        return;
    }
    g_autofree char *file = is_standard_stream(path) ? spool_standard_input(plan) : g_strdup(path);
    Source *source = file ? source_of_named_file(file, path) : NULL;
    if (!source)
        return;
    const char *folder = output_folder();
    g_autofree char *own_folder = g_path_get_dirname(source_path(source));
    char *target = folder || !arguments.output
                       ? target_in(folder ? folder : own_folder, source, FALSE)
                       : g_strdup(arguments.output);
    if (folder && !arguments.is_dry_run)
        g_mkdir_with_parents(folder, 0777); /* the job tells if that failed */
    add_job(plan, path, source, target, FALSE);
}

void run_compress(void)
{
    if (g_strv_contains((const char *const *)arguments.paths, "-") && arguments.paths[1])
        usage_error("standard input must be the only file");
    if (is_standard_stream(arguments.paths[0]) && !arguments.output)
        arguments.output = g_strdup("-");
    if (!arguments.is_dry_run)
        check_standard_output();
    if (arguments.output && gst_hsc_has_extension(arguments.output, ".ccsds"))
        usage_error("this command writes only .hsc streams; a standard one takes a pipeline with "
                    "\"hscccsds123enc ! video/x-ccsds123\"");
    check_codec_arguments();
    g_autoptr(GPtrArray) jobs = g_ptr_array_new_with_free_func(free_job);
    g_autoptr(GHashTable) sources = g_hash_table_new(g_str_hash, g_str_equal);
    Plan plan = {jobs, sources, NULL};
    for (char **path = arguments.paths; *path; path++) {
        if (is_folder(*path))
            add_folder(&plan, *path);
        else
            add_named_file(&plan, *path);
    }
    if (arguments.is_dry_run) {
        for (guint i = 0; i < jobs->len; i++)
            tell_of_job(jobs->pdata[i]);
    } else {
        const JobKind kind = {compress, "Wrote", is_standard_stream(arguments.output), FALSE};
        jobs_run(jobs, &kind);
        staging_sync_names();
        tree_finish();
        jobs_summarise();
    }
    g_clear_pointer(&plan.spool, staging_free);
}
