#include "cube/picture.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define CHANNELS 3
/* A channel is the median of several bands, so that a dead or a noisy one does not spoil it. */
#define MAX_BANDS 8
#define STRETCH_SAMPLES 8192
#define CURVE_STEPS 1024

typedef struct {
    guint bands[MAX_BANDS];
    guint count;
    float black;
    float white;
} Channel;

struct GstHscPicture {
    const HscFormatInfo *format;
    GstHscValue no_data;
    Channel channels[CHANNELS];
    guint channel_count;
    gboolean has_stretch;
    guint width;
    guint height;
    guint step;
    guint64 rows;
    float *values; /* a ring of [row][channel][x]; NaN where there is nothing to show */
    GstHscValue *band_row;
    float (*sorted)[MAX_BANDS]; /* by pixel, the values of its channel's bands */
    guint8 *counts;
    guint8 curve[CURVE_STEPS + 1];
};

static void take_evenly(Channel *channel, guint first, guint count)
{
    channel->count = MIN(count, MAX_BANDS);
    for (guint i = 0; i < channel->count; i++)
        channel->bands[i] = first + (2 * i + 1) * count / (2 * channel->count);
}

/* Headers often misname micrometres, so the numbers decide where they can. */
static double nanometres_per_unit(const HscScene *scene)
{
    const char *name = scene->texts[HSC_TEXT_WAVELENGTH_UNITS];
    double middle = scene->wavelengths[scene->layout.bands / 2];
    if (name && g_str_equal(name, "Angstroms"))
        return 0.1;
    return middle < 1e-4 ? 1e9 : middle < 100 ? 1000 : 1;
}

static gboolean take_near(Channel *channel, const HscScene *scene, double nanometres)
{
    const double passband = 15;
    const double furthest = 60;
    const double *wavelengths = scene->wavelengths;
    guint bands = scene->layout.bands;
    double unit = nanometres_per_unit(scene);
    guint nearest = 0;
    for (guint band = 1; band < bands; band++) {
        if (fabs(wavelengths[band] * unit - nanometres) <
            fabs(wavelengths[nearest] * unit - nanometres))
            nearest = band;
    }
    guint first = nearest;
    guint end = nearest + 1;
    while (first > 0 && fabs(wavelengths[first - 1] * unit - nanometres) <= passband)
        first--;
    while (end < bands && fabs(wavelengths[end] * unit - nanometres) <= passband)
        end++;
    take_evenly(channel, first, end - first);
    return fabs(wavelengths[nearest] * unit - nanometres) <= furthest;
}

static void choose_bands(GstHscPicture *picture, const HscScene *scene, const GArray *chosen)
{
    static const double true_colour[CHANNELS] = {640, 550, 460};
    guint bands = scene->layout.bands;
    picture->channel_count = chosen ? chosen->len : bands >= CHANNELS ? CHANNELS : 1;
    gboolean is_true_colour = !chosen && scene->wavelengths && bands >= CHANNELS;
    for (guint i = 0; is_true_colour && i < CHANNELS; i++)
        is_true_colour = take_near(&picture->channels[i], scene, true_colour[i]);
    /* Else red, green and blue are the spectrum's thirds, less its noisy ends. */
    gboolean descends = scene->wavelengths && scene->wavelengths[0] > scene->wavelengths[bands - 1];
    guint margin = bands / 16;
    guint share = (bands - 2 * margin) / picture->channel_count;
    for (guint i = 0; !is_true_colour && i < picture->channel_count; i++) {
        guint third = descends ? i : picture->channel_count - 1 - i;
        if (chosen)
            take_evenly(&picture->channels[i], g_array_index(chosen, guint, i), 1);
        else
            take_evenly(&picture->channels[i], margin + third * share, share);
    }
}

static float *row_of(const GstHscPicture *picture, guint64 row, guint channel)
{
    return picture->values +
           (row % picture->height * picture->channel_count + channel) * picture->width;
}

void gst_hsc_picture_set_bands(GstHscPicture *picture, const HscScene *scene, const GArray *bands)
{
    choose_bands(picture, scene, bands);
    picture->has_stretch = FALSE;
    gsize row_values = (gsize)picture->width * picture->channel_count;
    g_free(picture->values);
    picture->values = g_malloc_n(row_values * picture->height, sizeof(float));
    for (gsize i = 0; i < row_values * MIN(picture->rows, picture->height); i++)
        picture->values[i] = NAN;
}

GstHscPicture *gst_hsc_picture_new(const HscScene *scene, const GArray *bands, guint height,
                                   guint step)
{
    GstHscPicture *picture = g_new0(GstHscPicture, 1);
    picture->format = hsc_format_info(scene->layout.format);
    picture->no_data = gst_hsc_scene_no_data(scene);
    picture->width = (scene->layout.width + step - 1) / step;
    picture->height = height;
    picture->step = step;
    gst_hsc_picture_set_bands(picture, scene, bands);
    picture->band_row = g_new(GstHscValue, picture->width);
    picture->sorted = g_malloc_n(picture->width, sizeof *picture->sorted);
    picture->counts = g_new(guint8, picture->width);
    /* Counts are linear in the light, and a screen is not: lift the shadows. */
    for (guint i = 0; i <= CURVE_STEPS; i++)
        picture->curve[i] = (guint8)lrint(255 * pow((double)i / CURVE_STEPS, 0.7));
    return picture;
}

void gst_hsc_picture_free(GstHscPicture *picture)
{
    if (!picture)
        return;
    g_free(picture->values);
    g_free(picture->band_row);
    g_free(picture->sorted);
    g_free(picture->counts);
    g_free(picture);
}

guint gst_hsc_picture_width(const GstHscPicture *picture)
{
    return picture->width;
}

guint64 gst_hsc_picture_rows(const GstHscPicture *picture)
{
    return picture->rows;
}

static void insert_in_order(float *values, guint count, float value)
{
    for (guint i = 0; i < count; i++) {
        float smaller = MIN(values[i], value);
        value = MAX(values[i], value);
        values[i] = smaller;
    }
    values[count] = value;
}

static void add_row(GstHscPicture *picture, const HscView *view)
{
    for (guint c = 0; c < picture->channel_count; c++) {
        const Channel *channel = &picture->channels[c];
        float *row = row_of(picture, picture->rows, c);
        memset(picture->counts, 0, picture->width);
        for (guint i = 0; view && i < channel->count; i++) {
            gst_hsc_read_row(picture->format, gst_hsc_sample_at(*view, 0, channel->bands[i], 0),
                             view->pixel_stride * picture->step, picture->width, picture->band_row);
            for (guint x = 0; x < picture->width; x++) {
                float value = (float)picture->band_row[x];
                if (picture->band_row[x] != picture->no_data && isfinite(value))
                    insert_in_order(picture->sorted[x], picture->counts[x]++, value);
            }
        }
        for (guint x = 0; x < picture->width; x++) {
            const float *sorted = picture->sorted[x];
            guint count = picture->counts[x];
            row[x] = count > 0 ? sorted[count / 2] / 2 + sorted[(count - 1) / 2] / 2 : NAN;
        }
    }
    picture->rows++;
}

void gst_hsc_picture_add_line(GstHscPicture *picture, guint64 number, const HscView *view)
{
    guint64 row = number / picture->step;
    if (row > picture->rows + picture->height)
        picture->rows = row - picture->height;
    while (picture->rows < row)
        add_row(picture, NULL);
    if (picture->rows == row)
        add_row(picture, view);
}

static int compare_floats(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* Percentiles of a sample, which hot pixels and glints do not move. A live picture's stretch
 * follows them slowly, so that it does not flicker. */
static void update_stretch(GstHscPicture *picture, guint c, guint rows)
{
    float sample[STRETCH_SAMPLES];
    guint64 pixels = (guint64)rows * picture->width;
    guint count = 0;
    for (guint64 i = 0; i < MIN(pixels, STRETCH_SAMPLES); i++) {
        /* Steps of the golden ratio cover the picture evenly and lock onto no column. */
        guint64 at = pixels <= STRETCH_SAMPLES ? i : (guint32)(i * 2654435769U) * pixels >> 32;
        sample[count] =
            row_of(picture, picture->rows - 1 - at / picture->width, c)[at % picture->width];
        count += isfinite(sample[count]) != 0;
    }
    if (count == 0)
        return;
    qsort(sample, count, sizeof *sample, compare_floats);
    /* Many pixels of one lowest value are a border that no header declared. */
    guint first = 0;
    while (first + 1 < count && sample[first] == sample[0])
        first++;
    guint rest = count - first;
    float black = sample[first + rest / 100];
    float white = sample[count - 1 - rest / 200];
    if (black == white)
        black = sample[0];
    Channel *channel = &picture->channels[c];
    float pace = picture->has_stretch ? 0.25F : 1;
    channel->black += (black - channel->black) * pace;
    channel->white += (white - channel->white) * pace;
}

void gst_hsc_picture_render(GstHscPicture *picture, guint height, guint8 *pixels, gsize stride)
{
    guint rows = MIN(picture->rows, height);
    for (guint c = 0; c < picture->channel_count; c++)
        update_stretch(picture, c, rows);
    picture->has_stretch = TRUE;
    memset(pixels, 0, stride * height);
    for (guint y = height - rows; y < height; y++) {
        for (guint c = 0; c < CHANNELS; c++) {
            guint source = c < picture->channel_count ? c : 0; /* one band is shown grey */
            const Channel *channel = &picture->channels[source];
            const float *row = row_of(picture, picture->rows + y - height, source);
            float range = channel->white - channel->black;
            float gain = range > 0 ? CURVE_STEPS / range : 0;
            float base = range > 0 ? 0 : CURVE_STEPS / 2.0F; /* a flat picture is grey */
            for (gsize x = 0; x < picture->width; x++) {
                float level = base + (row[x] - channel->black) * gain;
                if (level > 0)
                    pixels[y * stride + CHANNELS * x + c] =
                        picture->curve[(int)MIN(level, CURVE_STEPS)];
            }
        }
    }
}
