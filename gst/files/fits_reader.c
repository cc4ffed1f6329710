#include "files/fits_reader.h"

#include <fitsio.h>
#include <gmodule.h>

#include "common/samples.h"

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
    enum {
        MOST_AXES = 99
    };
    LONGLONG axes[MOST_AXES];
    LONGLONG header_offset = 0;
    LONGLONG cube_offset = 0;
    int bits = 0;
    int count = 0;
    int status = 0;
    if (cfitsio.is_compressed(file, &status)) {
        g_strlcpy(limit->message, "it is compressed already (funpack undoes that)",
                  sizeof limit->message);
        return FALSE;
    }
    cfitsio.get_image_shape(file, MOST_AXES, &bits, &count, axes, &status);
    cfitsio.get_unit_offsets(file, &header_offset, &cube_offset, NULL, &status);
    if (status != 0 || count < 1 || count > MOST_AXES || bits == 0)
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

static gboolean describe_units(const char *path, GArray *scenes, GError **error)
{
    fitsfile *file = NULL;
    int status = 0;
    /* A full path, so that cfitsio takes no name for one of its special ones. */
    g_autofree char *full_path = g_canonicalize_filename(path, NULL);
    if (cfitsio.open(&file, full_path, READONLY, &status) != 0) {
        char reason[FLEN_STATUS];
        cfitsio.get_error_text(status, reason);
        return gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ,
                                  "The FITS header of \"%s\" is cut or not valid: %s.", path,
                                  reason);
    }
    /* Whatever follows the last sound unit travels as bytes. */
    HscError limit = {.message = "it holds only tables or empty units"};
    int type = 0;
    for (int unit = 1; cfitsio.move_to_unit(file, unit, &type, &status) == 0; unit++) {
        HscScene scene;
        if (type == IMAGE_HDU && describe_image(file, &scene, &limit))
            g_array_append_val(scenes, scene);
    }
    status = 0;
    cfitsio.close(file, &status);
    return scenes->len > 0 ||
           gst_hsc_file_error(error, GST_RESOURCE_ERROR_READ, "\"%s\" has no image to read: %s.",
                              path, limit.message);
}

gboolean gst_hsc_fits_describe(const char *path, GArray *scenes, GError **error)
{
    G_LOCK(cfitsio);
    gboolean done = load_cfitsio(error) && describe_units(path, scenes, error);
    G_UNLOCK(cfitsio);
    return done;
}
