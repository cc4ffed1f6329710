/* A column may first turn up in the last line. So rows go to a draft, which gets its heading and
 * its missing commas at the end. */
#include "line_table.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/metas.h"
#include "cube/input.h"
#include "report.h"

#define MAX_COLUMNS 1024
#define FIXED_COLUMNS "scene,row,line,pts"

struct LineTable {
    char *path;
    FILE *draft;
    int draft_errno; /* why it could not be made */
    GPtrArray *columns;
    gboolean has_too_many_columns;
    gint64 scene;
    guint64 first_line;
};

/* The cells of one buffer: for each line that has any, an array by column. */
typedef struct {
    LineTable *table;
    GTree *rows;
    guint line;
} Cells;

static gint compare_numbers(gconstpointer a, gconstpointer b, gpointer unused)
{
    (void)unused;
    return (GPOINTER_TO_UINT(a) > GPOINTER_TO_UINT(b)) -
           (GPOINTER_TO_UINT(a) < GPOINTER_TO_UINT(b));
}

/* Takes the text over. A line's second value of one name goes into the same cell. */
static void set_cell(Cells *cells, const char *name, char *text)
{
    GPtrArray *columns = cells->table->columns;
    guint column = columns->len;
    if (!g_ptr_array_find_with_equal_func(columns, name, g_str_equal, &column) &&
        column < MAX_COLUMNS)
        g_ptr_array_add(columns, g_strdup(name));
    g_autofree char *value = text;
    if (column == MAX_COLUMNS) {
        cells->table->has_too_many_columns = TRUE;
        return;
    }
    GPtrArray *row = g_tree_lookup(cells->rows, GUINT_TO_POINTER(cells->line));
    if (!row)
        g_tree_insert(cells->rows, GUINT_TO_POINTER(cells->line),
                      row = g_ptr_array_new_with_free_func(g_free));
    g_ptr_array_set_size(row, (gint)MAX(row->len, column + 1));
    g_autofree char *earlier = row->pdata[column];
    row->pdata[column] = earlier ? g_strconcat(earlier, " ", value, NULL) : g_steal_pointer(&value);
}

static void add_time(Cells *cells, const GstReferenceTimestampMeta *meta)
{
    g_autofree char *clock = gst_caps_to_string(meta->reference);
    if (!g_str_equal(clock, HSC_UTC_CLOCK)) {
        set_cell(cells, clock, g_strdup_printf("%" G_GUINT64_FORMAT, meta->timestamp));
        return;
    }
    g_autoptr(GDateTime) date =
        g_date_time_new_from_unix_utc((gint64)(meta->timestamp / GST_SECOND));
    g_autofree char *seconds = g_date_time_format(date, "%FT%T");
    set_cell(cells, "utc",
             g_strdup_printf("%s.%09uZ", seconds, (guint)(meta->timestamp % GST_SECOND)));
}

static gboolean add_record(GQuark name, const GValue *value, gpointer cells)
{
    if (!G_VALUE_HOLDS(value, G_TYPE_BYTES))
        return TRUE;
    gsize size = 0;
    const guint8 *bytes = g_bytes_get_data(g_value_get_boxed(value), &size);
    GString *digits = g_string_sized_new(2 * size);
    for (gsize i = 0; i < 2 * size; i++)
        g_string_append_c(digits,
                          "0123456789abcdef"[i % 2 ? bytes[i / 2] & 15 : bytes[i / 2] >> 4]);
    static const char *const own_columns[] = {"scene", "row", "pts", "utc", NULL};
    const char *given = g_quark_to_string(name);
    gboolean is_taken =
        g_strv_contains(own_columns, given) || g_str_has_prefix(given, "timestamp/");
    g_autofree char *column = g_strconcat(is_taken ? "side-data/" : "", given, NULL);
    set_cell(cells, column, g_string_free(digits, FALSE));
    return TRUE;
}

/* The draft has no name, so it is never taken for a result. */
static gboolean ensure_draft(LineTable *table)
{
    if (table->draft || table->draft_errno != 0)
        return table->draft != NULL;
    table->draft = fopen(table->path, "w+xe");
    table->draft_errno = table->draft ? 0 : errno;
    return table->draft && unlink(table->path) == 0;
}

static void write_row(LineTable *table, GstBuffer *buffer, guint place, const GPtrArray *cells)
{
    guint64 line = GST_BUFFER_OFFSET(buffer) + place;
    HscLines whole = gst_hsc_stamped_lines(buffer);
    guint64 time = hsc_lines_part(&whole, line, line + 1).time;
    g_autoptr(GString) row = g_string_new(NULL);
    g_string_printf(row, "%u %" G_GINT64_FORMAT ",%" G_GUINT64_FORMAT ",%" G_GUINT64_FORMAT ",",
                    cells->len, table->scene, line - table->first_line, line);
    if (time != HSC_NO_TIME)
        g_string_append_printf(row, "%" G_GUINT64_FORMAT, time);
    for (guint i = 0; i < cells->len; i++)
        g_string_append_printf(row, ",%s", cells->pdata[i] ? (char *)cells->pdata[i] : "");
    g_string_append_c(row, '\n');
    if (ensure_draft(table) && fputs(row->str, table->draft) < 0)
        table->draft_errno = errno;
}

static void add_lines(LineTable *table, GstBuffer *buffer)
{
    g_autoptr(GTree) rows =
        g_tree_new_full(compare_numbers, NULL, NULL, (GDestroyNotify)g_ptr_array_unref);
    gpointer state = NULL;
    for (GstMeta *meta; (meta = gst_buffer_iterate_meta(buffer, &state));) {
        Cells cells = {table, rows, 0};
        const GstStructure *fields = gst_hsc_side_data_of(meta, &cells.line);
        if (fields)
            gst_structure_foreach(fields, add_record, &cells);
        else if (gst_hsc_time_of(meta))
            add_time(&cells, gst_hsc_time_of(meta));
    }
    for (GTreeNode *row = g_tree_node_first(rows); row; row = g_tree_node_next(row))
        write_row(table, buffer, GPOINTER_TO_UINT(g_tree_node_key(row)), g_tree_node_value(row));
}

static GstPadProbeReturn follow(GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    (void)pad;
    LineTable *table = data;
    if (GST_PAD_PROBE_INFO_TYPE(info) & GST_PAD_PROBE_TYPE_BUFFER) {
        add_lines(table, GST_PAD_PROBE_INFO_BUFFER(info));
    } else if (gst_event_has_name(GST_PAD_PROBE_INFO_EVENT(info), GST_HSC_SCENE_EVENT)) {
        table->scene++;
        gst_structure_get_uint64(gst_event_get_structure(GST_PAD_PROBE_INFO_EVENT(info)),
                                 "first-line", &table->first_line);
    }
    return GST_PAD_PROBE_OK;
}

LineTable *line_table_new(GstElement *sink, const Staging *staging, const char *name)
{
    LineTable *table = g_new(LineTable, 1);
    *table = (LineTable){.path = g_strconcat(staging->files, name, NULL),
                         .columns = g_ptr_array_new_with_free_func(g_free),
                         .scene = -1};
    g_autoptr(GstPad) pad = gst_element_get_static_pad(sink, "sink");
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, follow,
                      table, NULL);
    return table;
}

static gboolean write_heading(const LineTable *table, FILE *file)
{
    g_autoptr(GString) heading = g_string_new(FIXED_COLUMNS);
    for (guint i = 0; i < table->columns->len; i++) {
        g_autoptr(GString) name = g_string_new(table->columns->pdata[i]);
        g_string_replace(name, "\"", "\"\"", 0);
        g_string_append_printf(heading, strpbrk(name->str, ",\"\r\n") ? ",\"%s\"" : ",%s",
                               name->str);
    }
    return fprintf(file, "%s\n", heading->str) > 0;
}

/* A row of the draft starts with its number of cells. */
static gboolean copy_rows(const LineTable *table, FILE *file)
{
    g_autofree char *commas = g_strnfill(table->columns->len, ',');
    g_autofree char *row = NULL;
    gsize room = 0;
    gboolean is_written = fseek(table->draft, 0, SEEK_SET) == 0;
    while (is_written && getline(&row, &room, table->draft) > 0) {
        char *text = NULL;
        guint64 count = g_ascii_strtoull(g_strchomp(row), &text, 10);
        is_written =
            fprintf(file, "%s%s\n", g_strchug(text), commas + MIN(count, table->columns->len)) > 0;
    }
    return is_written && !ferror(table->draft);
}

gboolean line_table_finish(LineTable *table)
{
    const char *name = strrchr(table->path, '/') + 1;
    if (table->columns->len == 0)
        return TRUE;
    if (table->has_too_many_columns)
        report_warning(name, "has only the first %d names of times and side data", MAX_COLUMNS);
    errno = table->draft_errno;
    FILE *file = table->draft_errno == 0 ? fopen(table->path, "wxe") : NULL;
    if (!file)
        return report_system_error(name, "write it");
    gboolean is_written = write_heading(table, file) && copy_rows(table, file);
    return (fclose(file) == 0 && is_written) || report_system_error(name, "write it");
}

void line_table_free(LineTable *table)
{
    if (table->draft)
        (void)fclose(table->draft);
    g_ptr_array_unref(table->columns);
    g_free(table->path);
    g_free(table);
}
