#include "files/fits_reader.h"

#include <fitsio.h>
#include <gmodule.h>

#include "base/samples.h"
#include "files/envi_header.h"
#include "files/fits.h"
#include "files/fits_spectrum.h"

/* cfitsio brings curl and TLS libraries along, and loading those takes as long as compressing
 * four million samples. So it is loaded with the first FITS file. */
static struct {
    __typeof__(ffdkopn) *open;
    __typeof__(ffclos) *close;
    __typeof__(ffmahd) *move_to_unit;
    __typeof__(ffgiprll) *get_image_shape;
    __typeof__(ffghadll) *get_unit_offsets;
    __typeof__(ffgky) *get_key;
    __typeof__(ffgerr) *get_error_text;
    __typeof__(fits_is_compressed_image) *is_compressed;
} cfitsio;

#define LIBRARY_NAME "libcfitsio.so." G_STRINGIFY(CFITSIO_SONAME)

/* Not every build of cfitsio is thread-safe. */
G_LOCK_DEFINE_STATIC(cfitsio);

static gboolean load_cfitsio(GError **error)
{
    const struct {
        const char *name;
        void *pointer;
    } symbols[] = {
        {"ffclos", &cfitsio.close},
        {"ffmahd", &cfitsio.move_to_unit},
        {"ffgiprll", &cfitsio.get_image_shape},
        {"ffghadll", &cfitsio.get_unit_offsets},
        {"ffgky", &cfitsio.get_key},
        {"ffgerr", &cfitsio.get_error_text},
        {"fits_is_compressed_image", &cfitsio.is_compressed},
        {"ffdkopn", &cfitsio.open}, /* last, as it tells that all are there */
    };
    if (cfitsio.open)
        return TRUE;
    GModule *module = g_module_open(LIBRARY_NAME, G_MODULE_BIND_LAZY | G_MODULE_BIND_LOCAL);
    for (gsize i = 0; i < G_N_ELEMENTS(symbols); i++) {
        if (!module || !g_module_symbol(module, symbols[i].name, symbols[i].pointer))
            return gst_hsc_file_error(error, GST_RESOURCE_ERROR_NOT_FOUND,
                                      "Reading FITS needs " LIBRARY_NAME ": %s", g_module_error());
    }
    return TRUE;
}

static gboolean get_key(fitsfile *file, int type, const char *key, void *value)
{
    int status = 0;
    return cfitsio.get_key(file, type, key, value, NULL, &status) == 0;
}

static void describe_samples(fitsfile *file, int bits, HscScene *scene)
{
    unsigned bytes = ABS(bits) / 8;
    double zero = 0;
    double scale = 1;
    get_key(file, TDOUBLE, "BZERO", &zero);
    get_key(file, TDOUBLE, "BSCALE", &scale);
    /* FITS stores unsigned numbers as signed ones, half their range lower. */
    GstHscValue half_range = (GstHscValue)(G_GUINT64_CONSTANT(1) << (8 * bytes - 1));
    gboolean is_offset = bits > 8 && scale == 1 && zero == half_range;
    HscNumberKind kind =
        bits < 0 ? HSC_FLOAT : (bits == 8 || is_offset ? HSC_UNSIGNED : HSC_SIGNED);
    scene->layout.format = hsc_format_find(kind, bytes, TRUE);
    LONGLONG blank = 0;
    if (bits > 0 && get_key(file, TLONGLONG, "BLANK", &blank))
        gst_hsc_scene_set_no_data(scene, blank + (is_offset ? half_range : 0));
}

/* Tells whether the current unit is an image that can be a scene. */
static gboolean describe_image(fitsfile *file, HscScene *scene, HscError *limit)
{
    LONGLONG axes[GST_HSC_FITS_MAX_AXES];
    LONGLONG header_offset = 0;
    LONGLONG cube_offset = 0;
    int bits = 0;
    int count = 0;
    int status = 0;
    if (cfitsio.is_compressed(file, &status))
        return FALSE;
    cfitsio.get_image_shape(file, GST_HSC_FITS_MAX_AXES, &bits, &count, axes, &status);
    cfitsio.get_unit_offsets(file, &header_offset, &cube_offset, NULL, &status);
    if (status != 0 || count < 1 || count > GST_HSC_FITS_MAX_AXES || bits == 0)
        return FALSE;
    guint64 bands = 1;
    for (int i = 0; i < count; i++) {
        if (axes[i] < 1)
            return FALSE;
        axes[i] = MIN(axes[i], G_MAXUINT32);
        bands = i < 2 ? 1 : MIN(bands * axes[i], G_MAXUINT32);
    }
    *scene = (HscScene){
        .layout = {.interleave = HSC_BSQ, .width = axes[0], .height = 1, .bands = bands},
        .line_count = count > 1 ? axes[1] : 1,
        .origin = {.container = HSC_CONTAINER_FITS,
                   .header_offset = header_offset,
                   .cube_offset = cube_offset},
    };
    describe_samples(file, bits, scene);
    return hsc_layout_check(&scene->layout, limit) == HSC_OK;
}

static gboolean read_spectrum(const GstHscDataFile *data, HscScene *scene, GError **error)
{
    const HscOrigin *origin = &scene->origin;
    guint64 end = MIN(origin->cube_offset, gst_hsc_data_file_size(data));
    g_autoptr(GString) cards = g_string_new(NULL);
    g_string_set_size(cards, MIN(end - MIN(origin->header_offset, end), GST_HSC_MAX_HEADER_BYTES));
    if (!gst_hsc_data_file_read(data, origin->header_offset, cards->str, cards->len, error))
        return FALSE;
    gst_hsc_cards_unpad(cards);
    gst_hsc_fits_read_spectrum(cards, scene);
    return TRUE;
}

/* cfitsio calls a mandatory card that is out of its place missing. */
static char *explain_refusal(const GstHscDataFile *data, int status)
{
    char block[GST_HSC_FITS_BLOCK];
    gboolean has_block = gst_hsc_data_file_read(data, 0, block, sizeof block, NULL);
    g_autoptr(GString) cards = g_string_new_len(block, has_block ? sizeof block : 0);
    double axes = gst_hsc_cards_number(cards, "NAXIS", 0);
    for (guint i = 1; i < 3 + axes && i < cards->len / GST_HSC_CARD_BYTES; i++) {
        GstHscKey found = gst_hsc_key_of(block + (gsize)i * GST_HSC_CARD_BYTES);
        GstHscKey wanted =
            i > 2 ? gst_hsc_key("NAXIS%u", i - 2) : gst_hsc_key("%s", i == 1 ? "BITPIX" : "NAXIS");
        if (!g_str_equal(found.text, wanted.text))
            return g_strdup_printf("card %u is %s, and the standard's order has %s there", i + 1,
                                   found.text, wanted.text);
    }
    char reason[FLEN_STATUS];
    cfitsio.get_error_text(status, reason);
    return g_strdup(reason);
}

static gboolean describe_units(const GstHscDataFile *data, GArray *scenes, GPtrArray *notices,
                               GError **error)
{
    /* cfitsio would unpack a compressed file itself, into as much memory as the file claims. */
    char start[sizeof GST_HSC_FITS_START] = "";
    if (!gst_hsc_data_file_read(data, 0, start, sizeof start - 1, NULL) ||
        !g_str_equal(start, GST_HSC_FITS_START))
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "\"%s\" is not FITS: it does not start with the card SIMPLE.",
                                  data->name);
    fitsfile *file = NULL;
    int status = 0;
    /* cfitsio resolves .. without regard to links, and gives some names a meaning of its own. */
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d", data->descriptor);
    if (!g_file_test(path, G_FILE_TEST_EXISTS)) { /* a chroot may have no /proc */
        g_free(path);
        path = realpath(data->name, NULL);
    }
    if (!path)
        return gst_hsc_system_error(error, GST_RESOURCE_ERROR_OPEN_READ, "open", data->name);
    if (cfitsio.open(&file, path, READONLY, &status) != 0) {
        g_autofree char *reason = explain_refusal(data, status);
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "The FITS header of \"%s\" is cut or not valid: %s.", data->name,
                                  reason);
    }
    /* Whatever is no image, or follows the last sound unit, travels as bytes. */
    gboolean is_fine = TRUE;
    int type = 0;
    for (int unit = 1; is_fine && cfitsio.move_to_unit(file, unit, &type, &status) == 0; unit++) {
        HscScene scene;
        HscError limit = {HSC_OK, ""};
        if (type == IMAGE_HDU && describe_image(file, &scene, &limit)) {
            is_fine = read_spectrum(data, &scene, error);
            g_array_append_val(scenes, scene);
        } else if (limit.status != HSC_OK) {
            gst_hsc_notice(notices, "Unit %d of \"%s\" travels as bytes, and not as an image: %s.",
                           unit, data->name, limit.message);
        }
    }
    status = 0;
    cfitsio.close(file, &status);
    return is_fine;
}

gboolean gst_hsc_fits_describe(const GstHscDataFile *data, GArray *scenes, GPtrArray *notices,
                               GError **error)
{
    G_LOCK(cfitsio);
    gboolean done = load_cfitsio(error) && describe_units(data, scenes, notices, error);
    G_UNLOCK(cfitsio);
    return done;
}
