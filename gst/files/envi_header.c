#include "files/envi_header.h"

#include <string.h>

typedef struct {
    char *key;
    gsize line_start;
    gsize equals;
    gsize value_start; /* at the opening brace, if there is one */
    gsize value_end;
} Entry;

struct GstHscEnviHeader {
    GString *text;
    GArray *entries;
};

#define UTF8_MARK "\xef\xbb\xbf"

static gsize size_of_mark(const char *text)
{
    return g_str_has_prefix(text, UTF8_MARK) ? strlen(UTF8_MARK) : 0;
}

static gboolean is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static gsize end_of_line(const GString *text, gsize at)
{
    while (at < text->len && !is_line_end(text->str[at]))
        at++;
    return at;
}

static gsize skip_space(const GString *text, gsize at, gsize end)
{
    while (at < end && g_ascii_isspace(text->str[at]))
        at++;
    return at;
}

/* Just after the brace that closes the one at `open`, or 0 if none does. */
static gsize find_closing_brace(const GString *text, gsize open)
{
    gsize depth = 0;
    char previous = 0;
    gboolean is_later_line = FALSE;
    for (gsize at = open; at < text->len; at++) {
        char c = text->str[at];
        if (c == '{' && previous == '=' && is_later_line)
            return 0; /* another key's list begins */
        depth += (c == '{') - (c == '}');
        if (depth == 0)
            return at + 1;
        is_later_line |= is_line_end(c);
        if (!g_ascii_isspace(c))
            previous = c;
    }
    return 0;
}

/* A value that no brace closes goes on until a line with a key or a comment. */
static gsize find_unclosed_end(const GString *text, gsize start)
{
    gsize end = end_of_line(text, start);
    for (gsize next = skip_space(text, end, text->len); next < text->len;
         next = skip_space(text, end, text->len)) {
        gsize next_end = end_of_line(text, next);
        if (text->str[next] == ';' || memchr(text->str + next, '=', next_end - next))
            break;
        end = next_end;
    }
    return end;
}

/* Trims, and makes each run of white space one space. */
static char *on_one_line(const char *text, gsize length)
{
    GString *line = g_string_sized_new(length);
    for (gsize i = 0; i < length; i++) {
        gboolean is_no_break_space = text[i] == '\xc2' && i + 1 < length && text[i + 1] == '\xa0';
        i += is_no_break_space;
        if (!is_no_break_space && !g_ascii_isspace(text[i]) && !g_ascii_iscntrl(text[i]))
            g_string_append_c(line, text[i]);
        else if (line->len > 0 && line->str[line->len - 1] != ' ')
            g_string_append_c(line, ' ');
    }
    return g_strchomp(g_string_free(line, FALSE));
}

static Entry read_entry(const GString *text, gsize line_start, gsize equals, gsize line_end)
{
    g_autofree char *key = on_one_line(text->str + line_start, equals - line_start);
    Entry entry = {g_ascii_strdown(key, -1), line_start, equals,
                   skip_space(text, equals + 1, line_end), line_end};
    gsize first = skip_space(text, equals + 1, text->len);
    if (text->str[first] == '{') {
        entry.value_start = first;
        entry.value_end = find_closing_brace(text, first);
        if (entry.value_end == 0)
            entry.value_end = find_unclosed_end(text, first);
    } else if (g_str_equal(entry.key, "wavelength") || g_str_equal(entry.key, "fwhm")) {
        entry.value_end = find_unclosed_end(text, entry.value_start);
    }
    return entry;
}

static void find_entries(GstHscEnviHeader *header)
{
    const GString *text = header->text;
    g_array_set_size(header->entries, 0);
    gsize at = size_of_mark(text->str);
    while ((at = skip_space(text, at, text->len)) < text->len &&
           header->entries->len <= GST_HSC_MAX_HEADER_KEYS) {
        gsize end = end_of_line(text, at);
        const char *equals = text->str[at] == ';' ? NULL : memchr(text->str + at, '=', end - at);
        if (equals) {
            Entry entry = read_entry(text, at, equals - text->str, end);
            g_array_append_val(header->entries, entry);
            end = entry.value_end;
        }
        at = end;
    }
}

static GString *decode(const char *data, gsize size)
{
    const char *encoding = NULL;
    if (size >= 2 && (memcmp(data, "\xff\xfe", 2) == 0 || (data[0] && !data[1])))
        encoding = "UTF-16LE";
    else if (size >= 2 && (memcmp(data, "\xfe\xff", 2) == 0 || (!data[0] && data[1])))
        encoding = "UTF-16BE";
    gsize length = 0;
    g_autofree char *converted =
        encoding ? g_convert(data, (gssize)size & ~1, "UTF-8", encoding, NULL, &length, NULL)
                 : NULL;
    if (!converted)
        return g_string_new_len(data, (gssize)size);
    gsize mark = size_of_mark(converted);
    return g_string_new_len(converted + mark, (gssize)(length - mark));
}

static void clear_entry(gpointer entry)
{
    g_free(((Entry *)entry)->key);
}

GstHscEnviHeader *gst_hsc_envi_header_parse(const void *data, gsize size)
{
    GstHscEnviHeader *header = g_new(GstHscEnviHeader, 1);
    header->text = decode(data, size);
    header->entries = g_array_new(FALSE, FALSE, sizeof(Entry));
    g_array_set_clear_func(header->entries, clear_entry);
    find_entries(header);
    return header;
}

void gst_hsc_envi_header_free(GstHscEnviHeader *header)
{
    if (!header)
        return;
    g_string_free(header->text, TRUE);
    g_array_unref(header->entries);
    g_free(header);
}

static const Entry *find(const GstHscEnviHeader *header, const char *key, guint skip)
{
    for (guint i = 0; i < header->entries->len; i++) {
        const Entry *entry = &g_array_index(header->entries, Entry, i);
        if (g_str_equal(entry->key, key) && skip-- == 0)
            return entry;
    }
    return NULL;
}

char *gst_hsc_envi_header_get(const GstHscEnviHeader *header, const char *key, guint skip)
{
    const Entry *entry = find(header, key, skip);
    if (!entry)
        return NULL;
    g_autofree char *value =
        on_one_line(header->text->str + entry->value_start, entry->value_end - entry->value_start);
    gsize length = strlen(value);
    gsize start = value[0] == '{';
    length -= length > start && value[length - 1] == '}';
    char *inner = on_one_line(value + start, length - start);
    if (!*inner)
        g_clear_pointer(&inner, g_free);
    return inner;
}

char **gst_hsc_envi_header_get_list(const GstHscEnviHeader *header, const char *key, guint count)
{
    g_autofree char *value = gst_hsc_envi_header_get(header, key, 0);
    if (!value)
        return NULL;
    if (g_str_has_suffix(value, ","))
        value[strlen(value) - 1] = '\0';
    /* Items with decimal commas have a comma and a space, or a semicolon, between them. */
    static const char *const separators[] = {",", ", ", ";", " "};
    for (gsize i = 0; i < G_N_ELEMENTS(separators); i++) {
        g_auto(GStrv) items = g_strsplit(value, separators[i], -1);
        if (g_strv_length(items) != count)
            continue;
        for (guint item = 0; item < count; item++)
            g_strstrip(items[item]);
        return g_steal_pointer(&items);
    }
    return NULL;
}

gboolean gst_hsc_envi_header_has_too_many_keys(const GstHscEnviHeader *header)
{
    return header->entries->len > GST_HSC_MAX_HEADER_KEYS;
}

char **gst_hsc_envi_header_list_keys(const GstHscEnviHeader *header, gboolean only_lists)
{
    g_autoptr(GStrvBuilder) keys = g_strv_builder_new();
    for (guint i = 0; i < header->entries->len; i++) {
        const Entry *entry = &g_array_index(header->entries, Entry, i);
        if (!only_lists || header->text->str[entry->value_start] == '{')
            g_strv_builder_add(keys, entry->key);
    }
    return g_strv_builder_end(keys);
}

/* Puts `start`, which it takes, in place of the text's first `size` bytes. */
static void replace_start(GstHscEnviHeader *header, gsize size, GString *start)
{
    GString *old = header->text;
    header->text = g_string_append_len(start, old->str + size, (gssize)(old->len - size));
    g_string_free(old, TRUE);
    find_entries(header);
}

/* Other readers demand the word, and after it no edit can make the first bytes look like UTF-16. */
static void start_with_magic_word(GstHscEnviHeader *header)
{
    gsize mark = size_of_mark(header->text->str);
    gboolean has_word = g_ascii_strncasecmp(header->text->str + mark, "ENVI", strlen("ENVI")) == 0;
    if (mark > 0 || !has_word)
        replace_start(header, mark, g_string_new(has_word ? "" : "ENVI\n"));
}

/* Makes each value in braces stand alone, so that editing one entry cannot change where another
 * ends: it starts on its key's line, is closed, and has no other text after it. */
static void separate_entries(GstHscEnviHeader *header)
{
    const GString *old = header->text;
    GString *text = g_string_sized_new(old->len);
    gsize copied = 0;
    for (guint i = 0; i < header->entries->len; i++) {
        const Entry *entry = &g_array_index(header->entries, Entry, i);
        if (old->str[entry->value_start] != '{')
            continue;
        gsize line_end = end_of_line(old, entry->equals);
        g_string_append_len(text, old->str + copied,
                            (gssize)(MIN(line_end, entry->value_start) - copied));
        gboolean is_closed = find_closing_brace(old, entry->value_start) != 0;
        for (copied = entry->value_start; copied < entry->value_end; copied++) {
            gboolean is_stray = !is_closed && copied > entry->value_start &&
                                (old->str[copied] == '{' || old->str[copied] == '}');
            g_string_append_c(text, is_stray ? ' ' : old->str[copied]);
        }
        g_string_append(text, is_closed ? "" : "}");
        if (copied < old->len && !is_line_end(old->str[copied]))
            g_string_append_c(text, '\n');
    }
    replace_start(header, copied, text);
}

/* Each takes the keyless lines after it along, which the entry before might take for its own. */
static void remove_entries(GstHscEnviHeader *header, const char *key, guint kept)
{
    const GString *old = header->text;
    GString *text = g_string_sized_new(old->len);
    gsize copied = 0;
    for (guint i = 0, found = 0; i < header->entries->len; i++) {
        const Entry *entry = &g_array_index(header->entries, Entry, i);
        if (!g_str_equal(entry->key, key) || ++found <= kept)
            continue;
        g_string_append_len(text, old->str + copied, (gssize)(entry->line_start - copied));
        copied = skip_space(old, find_unclosed_end(old, entry->value_end), old->len);
    }
    replace_start(header, copied, text);
}

void gst_hsc_envi_header_set(GstHscEnviHeader *header, const char *key, const char *value,
                             gboolean in_braces)
{
    start_with_magic_word(header);
    separate_entries(header);
    remove_entries(header, key, value ? 1 : 0);
    if (!value)
        return;

    g_autofree char *line = on_one_line(value, strlen(value));
    g_strdelimit(g_strdelimit(line, "{", '('), "}", ')');
    g_autoptr(GString) wrapped = g_string_new(in_braces ? "{" : "");
    /* Some readers cut long lines. Numbers may be broken up, as no key can start with one. */
    const gsize line_length = 78;
    gboolean may_break = in_braces && !strchr(line, '=');
    for (gsize i = 0, column = strlen(key); line[i]; i++, column++) {
        if (may_break && column > line_length && line[i] == ' ' && line[i - 1] == ',') {
            g_string_append_c(wrapped, '\n');
            column = 0;
        }
        g_string_append_c(wrapped, line[i]);
    }
    g_string_append(wrapped, in_braces ? "}" : "");

    GString *text = header->text;
    const Entry *entry = find(header, key, 0);
    if (entry) {
        g_string_erase(text, (gssize)entry->value_start,
                       (gssize)(entry->value_end - entry->value_start));
        g_string_insert(text, (gssize)entry->value_start, wrapped->str);
    } else {
        gboolean ends_line = text->len == 0 || is_line_end(text->str[text->len - 1]);
        g_string_append_printf(text, "%s%s = %s\n", ends_line ? "" : "\n", key, wrapped->str);
    }
    find_entries(header);
}

const GString *gst_hsc_envi_header_text(const GstHscEnviHeader *header)
{
    return header->text;
}
