/* hsc info */
#include <json-glib/json-glib.h>
#include <math.h>
#include <stdio.h>

#include "arguments.h"
#include "base/samples.h"
#include "files/names.h"
#include "files/origin.h"
#include "report.h"
#include "streams.h"
#include "tree.h"
#include "verbs.h"

#define NANOSECONDS 1e9
#define SHOWN_GAPS 10

static gboolean has_image(const HscSceneInfo *info)
{
    return !gst_hsc_scene_has_no_image(&info->scene);
}

/* Of the samples that the stream has, or of a file that has none. */
static double plain_bytes(const HscSceneInfo *info)
{
    const HscScene *scene = &info->scene;
    return has_image(info) ? (double)(scene->line_count - info->missing_lines) *
                                 (double)hsc_line_bytes(&scene->layout)
                           : (double)scene->origin.leading_bytes;
}

static double ratio_of(const HscSceneInfo *info)
{
    return plain_bytes(info) / (double)MAX(info->stream_size, 1);
}

static double bits_per_sample(const HscSceneInfo *info)
{
    return 8.0 * hsc_format_info(info->scene.layout.format)->bytes / ratio_of(info);
}

/* As NumPy names it. */
static char *type_name(const HscLayout *layout)
{
    static const char *const kinds[] = {
        [HSC_UNSIGNED] = "uint", [HSC_SIGNED] = "int", [HSC_FLOAT] = "float"};
    const HscFormatInfo *format = hsc_format_info(layout->format);
    return g_strdup_printf("%s%u", kinds[format->kind], 8 * format->bytes);
}

/* ---- As text ---- */

#define ROW(label, format, ...) report_line("  %-12s" format, label, __VA_ARGS__)

static void print_gaps(const HscSceneInfo *info)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (gsize i = 0; i < MIN(info->gap_count, SHOWN_GAPS); i++)
        g_string_append_printf(text, "%s%" G_GUINT64_FORMAT ":%" G_GUINT64_FORMAT,
                               i > 0 ? ", " : "", info->gaps[i].first_line,
                               info->gaps[i].first_line + info->gaps[i].count);
    if (info->gap_count > SHOWN_GAPS)
        g_string_append_printf(text, " and %zu more", info->gap_count - SHOWN_GAPS);
    if (info->gap_count > 0)
        ROW("gaps", "%" G_GUINT64_FORMAT " line%s missing: %s", info->missing_lines,
            plural(info->missing_lines), text->str);
    else
        ROW("gaps", "%s", "none");
}

static void print_cube(const HscSceneInfo *info)
{
    const HscScene *scene = &info->scene;
    const HscLayout *layout = &scene->layout;
    const char *units = scene->texts[HSC_TEXT_WAVELENGTH_UNITS];
    g_autofree char *type = type_name(layout);
    ROW("shape", "%" G_GUINT64_FORMAT " line%s by %u column%s by %u band%s", scene->line_count,
        plural(scene->line_count), layout->width, plural(layout->width), layout->bands,
        plural(layout->bands));
    if (scene->first_line > 0)
        ROW("first line", "%" G_GUINT64_FORMAT, scene->first_line);
    ROW("type", "%s (%s), %s", type, hsc_format_info(layout->format)->name,
        hsc_interleave_name(layout->interleave));
    if (scene->wavelengths)
        ROW("wavelengths", "%g to %g%s%s", scene->wavelengths[0],
            scene->wavelengths[layout->bands - 1], units ? " " : "", units ? units : "");
    if (scene->has_no_data)
        ROW("no-data", "%.20Lg", gst_hsc_scene_no_data(scene));
    if (scene->texts[HSC_TEXT_MAP_INFO])
        ROW("map info", "%s", scene->texts[HSC_TEXT_MAP_INFO]);
    ROW("codec", "%s, format version %u, %zu key unit%s", info->codec->name, info->format_version,
        info->key_unit_count, plural(info->key_unit_count));
    if (plain_bytes(info) > 0)
        ROW("ratio", "%.2f: %s in %s, %.2f bits a sample", ratio_of(info),
            figure_of_bytes(plain_bytes(info)).text,
            figure_of_bytes((double)info->stream_size).text, bits_per_sample(info));
    if (info->tolerance == 0 || isinf(info->tolerance))
        ROW("error bound", "%s", info->tolerance == 0 ? "0 (lossless)" : "none (lossy)");
    else
        ROW("error bound", "%g", info->tolerance);
    print_gaps(info);
    if (info->start_time != HSC_NO_TIME)
        ROW("times", "%.6f s to %.6f s", (double)info->start_time / NANOSECONDS,
            (double)info->end_time / NANOSECONDS);
}

static void print_scene(const HscSceneInfo *info, gsize number)
{
    const char *header = info->scene.texts[HSC_TEXT_HEADER_NAME];
    const char *data = info->scene.texts[HSC_TEXT_DATA_NAME];
    report_line("scene %zu%s%s%s%s%s", number, data ? ": " : "", header ? header : "",
                header ? " and " : "", data ? data : "", info->is_complete ? "" : " (incomplete)");
    if (has_image(info))
        print_cube(info);
    else
        ROW("no image", "%s of plain bytes in %s", figure_of_bytes(plain_bytes(info)).text,
            figure_of_bytes((double)info->stream_size).text);
}

/* ---- As JSON ---- */

static void add_text(JsonBuilder *json, const char *name, const char *text)
{
    g_autofree char *valid = text ? g_utf8_make_valid(text, -1) : NULL;
    json_builder_set_member_name(json, name);
    if (valid)
        json_builder_add_string_value(json, valid);
    else
        json_builder_add_null_value(json);
}

static void add_count(JsonBuilder *json, const char *name, guint64 count)
{
    json_builder_add_int_value(json_builder_set_member_name(json, name),
                               (gint64)MIN(count, G_MAXINT64));
}

static void add_flag(JsonBuilder *json, const char *name, gboolean flag)
{
    json_builder_add_boolean_value(json_builder_set_member_name(json, name), flag);
}

/* JSON has no number that is not finite. */
static void add_value(JsonBuilder *json, GstHscValue value)
{
    if (!isfinite(value))
        json_builder_add_string_value(json, isnan(value) ? "nan" : value > 0 ? "inf" : "-inf");
    else if (value == floorl(value) && fabsl(value) < 0x1p63)
        json_builder_add_int_value(json, (gint64)value);
    else
        json_builder_add_double_value(json, (double)value);
}

static void add_number(JsonBuilder *json, const char *name, gboolean is_known, GstHscValue value)
{
    json_builder_set_member_name(json, name);
    if (is_known)
        add_value(json, value);
    else
        json_builder_add_null_value(json);
}

static void add_list(JsonBuilder *json, const char *name, const double *values, guint count)
{
    json_builder_set_member_name(json, name);
    if (!values) {
        json_builder_add_null_value(json);
        return;
    }
    json_builder_begin_array(json);
    for (guint i = 0; i < count; i++)
        add_value(json, values[i]);
    json_builder_end_array(json);
}

static void add_cube(JsonBuilder *json, const HscSceneInfo *info)
{
    const HscScene *scene = &info->scene;
    const HscLayout *layout = &scene->layout;
    g_autofree char *type = type_name(layout);
    add_count(json, "lines", scene->line_count);
    add_count(json, "columns", layout->width);
    add_count(json, "bands", layout->bands);
    add_count(json, "first_line", scene->first_line);
    add_text(json, "dtype", type);
    add_text(json, "format", hsc_format_info(layout->format)->name);
    add_text(json, "interleave", hsc_interleave_name(layout->interleave));
    add_number(json, "no_data", scene->has_no_data, gst_hsc_scene_no_data(scene));
    add_text(json, "codec", info->codec->name);
    add_number(json, "bits_per_sample", plain_bytes(info) > 0, bits_per_sample(info));
    add_count(json, "key_units", info->key_unit_count);
    add_number(json, "start_time", info->start_time != HSC_NO_TIME, info->start_time);
    add_number(json, "end_time", info->end_time != HSC_NO_TIME, info->end_time);
    add_count(json, "missing_lines", info->missing_lines);
    json_builder_begin_array(json_builder_set_member_name(json, "gaps"));
    for (const HscLineRange *gap = info->gaps; gap != info->gaps + info->gap_count; gap++) {
        json_builder_add_int_value(json_builder_begin_array(json), (gint64)gap->first_line);
        json_builder_end_array(
            json_builder_add_int_value(json, (gint64)(gap->first_line + gap->count)));
    }
    json_builder_end_array(json);
    add_text(json, "map_info", scene->texts[HSC_TEXT_MAP_INFO]);
    add_text(json, "coordinate_system", scene->texts[HSC_TEXT_COORDINATE_SYSTEM]);
    add_text(json, "wavelength_units", scene->texts[HSC_TEXT_WAVELENGTH_UNITS]);
    add_list(json, "wavelengths", scene->wavelengths, layout->bands);
    add_list(json, "fwhm", scene->fwhm, layout->bands);
}

static void add_scene(JsonBuilder *json, const HscSceneInfo *info)
{
    json_builder_begin_object(json);
    add_text(json, "header_file", info->scene.texts[HSC_TEXT_HEADER_NAME]);
    add_text(json, "data_file", info->scene.texts[HSC_TEXT_DATA_NAME]);
    add_flag(json, "has_image", has_image(info));
    add_flag(json, "complete", info->is_complete);
    add_count(json, "format_version", info->format_version);
    add_count(json, "bytes", info->stream_size);
    add_number(json, "ratio", TRUE, ratio_of(info));
    add_flag(json, "lossless", info->tolerance == 0);
    add_number(json, "max_error", TRUE, info->tolerance);
    if (has_image(info))
        add_cube(json, info);
    json_builder_end_object(json);
}

/* ---- Both ---- */

static void tell_of_stream(const char *path)
{
    g_auto(StoredStream) stream = {0};
    if (!stored_stream_open(&stream, path))
        return;
    HscReader *reader = stream.reader;
    const HscError *fault = hsc_reader_fault(reader);
    gsize count = hsc_reader_scene_count(reader);
    guint64 size =
        gst_hsc_size_of(is_standard_stream(path) || gst_hsc_size_of(path) < 0 ? stream.path : path);
    g_autoptr(JsonBuilder) json = json_builder_begin_object(json_builder_new());
    add_text(json, "file", path);
    add_count(json, "bytes", size);
    add_flag(json, "indexed", hsc_reader_has_index(reader));
    add_text(json, "fault", fault->status != HSC_OK ? fault->message : NULL);
    json_builder_begin_array(json_builder_set_member_name(json, "scenes"));
    if (!arguments.wants_json)
        report_line("%s: %s, %zu scene%s, %s an index", path, figure_of_bytes((double)size).text,
                    count, plural(count), hsc_reader_has_index(reader) ? "with" : "without");
    for (gsize i = 0; i < count && !ferror(stdout); i++) {
        HscError error;
        const HscSceneInfo *info = hsc_reader_scene(reader, i, &error);
        if (!info) {
            report_error(path, "%s", error.message);
            json_builder_add_null_value(json);
        } else if (arguments.wants_json) {
            add_scene(json, info);
        } else {
            print_scene(info, i);
        }
    }
    g_autoptr(JsonNode) root =
        json_builder_get_root(json_builder_end_object(json_builder_end_array(json)));
    g_autofree char *text = arguments.wants_json ? json_to_string(root, TRUE) : NULL;
    if (text)
        (void)puts(text);
    if (fault->status != HSC_OK)
        report_warning(path, "%s", fault->message);
}

void run_info(void)
{
    for (char **path = arguments.paths; *path; path++) {
        if (is_folder(*path))
            report_error(*path, "is a folder; name the .hsc files in it");
        else
            tell_of_stream(*path);
    }
}
