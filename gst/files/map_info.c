#include "files/map_info.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "files/errors.h"
#include "files/numbers.h"

/* The items after the projection's name. The tie pixel is the one that the place belongs to. */
enum {
    TIE_X = 1,
    TIE_Y,
    EASTING,
    NORTHING,
    PIXEL_WIDTH,
    PIXEL_HEIGHT
};

static double get_number(char **items, guint index)
{
    GstHscValue value = 0;
    g_autofree char *text = index < g_strv_length(items) ? g_strdup(items[index]) : NULL;
    return text && gst_hsc_parse_value(g_strstrip(text), &value, TRUE) ? (double)value : NAN;
}

static gboolean add_to(char **items, guint index, double step)
{
    double sum = get_number(items, index) + step;
    if (!isfinite(sum))
        return FALSE;
    g_autofree char *text = gst_hsc_numbers_to_text(&sum, 1);
    g_free(items[index]);
    items[index] = g_strconcat(" ", text, NULL);
    return TRUE;
}

static double rotation_of(const char *map_info)
{
    const char *key = strcasestr(map_info, "rotation");
    const char *equals = key ? strchr(key, '=') : NULL;
    return equals ? g_ascii_strtod(equals + 1, NULL) : 0;
}

/* Readers disagree on how a tie pixel other than the first is rotated. So the pixel stays, and the
 * place moves, along the axes that GDAL gives the picture. To GDAL, 180 degrees is a flip. */
static gboolean move_place(char **items, double degrees, double column, double line)
{
    double cosine = cos(degrees * G_PI / 180);
    double sine = sin(degrees * G_PI / 180);
    gboolean is_flipped = fabs(degrees) == 180;
    double east = is_flipped ? column : column * cosine + line * sine;
    double north = is_flipped ? line : column * sine - line * cosine;
    return add_to(items, EASTING, east * get_number(items, PIXEL_WIDTH)) &&
           add_to(items, NORTHING, north * get_number(items, PIXEL_HEIGHT));
}

void gst_hsc_map_info_shift(HscScene *scene, guint64 column, guint64 line, GPtrArray *notices)
{
    char **map_info = &scene->texts[HSC_TEXT_MAP_INFO];
    if (!*map_info || (column == 0 && line == 0))
        return;
    g_auto(GStrv) items = g_strsplit(*map_info, ",", -1);
    double degrees = rotation_of(*map_info);
    gboolean is_moved =
        degrees != 0 ? move_place(items, degrees, (double)column, (double)line)
                     : add_to(items, TIE_X, -(double)column) && add_to(items, TIE_Y, -(double)line);
    free(*map_info);
    *map_info = is_moved ? g_strjoinv(",", items) : NULL; /* GLib allocates with malloc */
    if (!is_moved)
        gst_hsc_notice(notices, "The map info is dropped: it is not understood, and so cannot "
                                "follow the crop.");
}
