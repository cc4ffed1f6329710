#include "files/esri.h"

#include <math.h>
#include <string.h>

#include "files/numbers.h"

#define MAX_HEADER_BYTES 65536

/* In lower case. */
static GHashTable *read_keys(const char *text, gsize size)
{
    GHashTable *keys = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autofree char *lower = g_ascii_strdown(text, (gssize)size);
    g_auto(GStrv) lines = g_strsplit_set(lower, "\r\n", -1);
    for (char **line = lines; *line; line++) {
        char *key = g_strstrip(*line);
        key += g_str_has_prefix(key, "\xef\xbb\xbf") ? 3 : 0;
        gsize length = strcspn(key, " \t");
        const char *value = key + length + strspn(key + length, " \t");
        if (*value && *value != '=')
            g_hash_table_insert(keys, g_strndup(key, length),
                                g_strndup(value, strcspn(value, " \t")));
    }
    return keys;
}

static const char *get(GHashTable *keys, const char *key, const char *otherwise)
{
    const char *value = g_hash_table_lookup(keys, key);
    return value ? value : otherwise;
}

static double get_number(GHashTable *keys, const char *key, double otherwise)
{
    const char *value = get(keys, key, NULL);
    return value ? g_ascii_strtod(value, NULL) : otherwise;
}

/* 0 if ENVI has none. */
static int data_type(GHashTable *keys, double *bits)
{
    static const struct {
        char kind;
        int bits;
        int code;
    } types[] = {{'u', 8, 1},  {'s', 16, 2},  {'u', 16, 12}, {'s', 32, 3}, {'u', 32, 13},
                 {'f', 32, 4}, {'s', 64, 14}, {'u', 64, 15}, {'f', 64, 5}};
    gboolean is_grid_float = get(keys, "cellsize", NULL) && !get(keys, "nbits", NULL);
    gboolean has_negative = get_number(keys, "nodata", 0) < 0 && get_number(keys, "nbits", 8) > 8;
    char kind = get(keys, "pixeltype",
                    is_grid_float  ? "float"
                    : has_negative ? "signed"
                                   : "unsigned")[0];
    *bits = get_number(keys, "nbits", kind == 'f' ? 32 : 8);
    for (gsize i = 0; i < G_N_ELEMENTS(types); i++) {
        if (types[i].kind == kind && types[i].bits == *bits)
            return types[i].code;
    }
    return 0;
}

static gboolean has_padding(GHashTable *keys, double bits)
{
    double row = get_number(keys, "ncols", 0) * bits / 8;
    double line = row * get_number(keys, "nbands", 1);
    double total = get_number(keys, "totalrowbytes", line);
    /* For BSQ, writers give either. */
    return get_number(keys, "bandrowbytes", row) != row ||
           get_number(keys, "bandgapbytes", 0) != 0 || (total != line && total != row);
}

static void append_map_info(GString *envi, GHashTable *keys)
{
    double cell = get_number(keys, "cellsize", 1);
    double width = get_number(keys, "xdim", cell);
    double height = get_number(keys, "ydim", cell);
    double rows = get_number(keys, "nrows", 0);
    double left = get_number(keys, "ulxmap", get_number(keys, "xllcenter", NAN)) - width / 2;
    double bottom = get_number(keys, "yllcorner", get_number(keys, "yllcenter", NAN) - height / 2);
    double top = get_number(keys, "ulymap", NAN) + height / 2;
    const double numbers[] = {get_number(keys, "xllcorner", left),
                              isnan(top) ? bottom + rows * height : top, width, height};
    if (isnan(numbers[0]) || isnan(numbers[1]))
        return;
    g_autofree char *list = gst_hsc_numbers_to_text(numbers, G_N_ELEMENTS(numbers));
    g_string_append_printf(envi, "map info = {Arbitrary, 1, 1, %s, 0, North}\n", list);
}

GString *gst_hsc_esri_to_envi(const char *text, gsize size, const char **fault)
{
    *fault = NULL;
    g_autoptr(GHashTable) keys =
        size <= MAX_HEADER_BYTES && size > 0 ? read_keys(text, size) : NULL;
    if (!keys || !get(keys, "nrows", NULL) || !get(keys, "ncols", NULL) ||
        g_ascii_strncasecmp(text, "ENVI", strlen("ENVI")) == 0)
        return NULL;
    double bits = 0;
    int type = data_type(keys, &bits);
    if (type == 0)
        *fault = "has an NBITS and a PIXELTYPE that are not supported: samples must have 8 "
                 "(unsigned), 16, 32 or 64 bits";
    else if (has_padding(keys, bits))
        *fault = "has padding between its rows or bands (BANDROWBYTES, TOTALROWBYTES or "
                 "BANDGAPBYTES); such files are not supported";
    GString *envi = g_string_new("ENVI\nfile type = ENVI Standard\n");
    /* Without a byte order, ESRI's programs take the machine's and GDAL takes big-endian. */
    g_string_append_printf(envi,
                           "samples = %s\nlines = %s\nbands = %s\nheader offset = %s\n"
                           "data type = %d\ninterleave = %s\nbyte order = %d\n",
                           get(keys, "ncols", NULL), get(keys, "nrows", NULL),
                           get(keys, "nbands", "1"), get(keys, "skipbytes", "0"), type,
                           get(keys, "layout", get(keys, "interleaving", "bil")),
                           get(keys, "byteorder", "m")[0] == 'm');
    const char *no_data = get(keys, "nodata", get(keys, "nodata_value", NULL));
    if (no_data)
        g_string_append_printf(envi, "data ignore value = %s\n", no_data);
    append_map_info(envi, keys);
    return envi;
}
