/* FITS: finding a file's images, and editing a header that came in a stream. */
#include <sys/mman.h>
#include <unistd.h>

#include "files/fits_crop.h"
#include "files/fits_reader.h"
#include "files/new_header.h"
#include "fuzz.h"

static void describe(const uint8_t *data, size_t size)
{
    int file = memfd_create("fits", 0);
    g_assert(file >= 0 && write(file, data, size) == (ssize_t)size);
    g_autoptr(GArray) scenes = g_array_new(FALSE, TRUE, sizeof(HscScene));
    g_array_set_clear_func(scenes, (GDestroyNotify)hsc_scene_clear);
    g_autoptr(GError) error = NULL;
    g_assert(gst_hsc_fits_describe(&(GstHscDataFile){file, "x.fits", NULL}, scenes, NULL, &error) ||
             error);
    close(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    describe(data, size);
    g_autoptr(GString) header = g_string_new_len((const char *)data, (gssize)size);
    HscScene scene = {
        .layout = {size % 2 ? HSC_U16BE : HSC_F32BE, HSC_BSQ, 7, 1, 1 + size % 3, 0, 0, 1},
        .line_count = 5,
        .has_no_data = size % 5 == 0,
        .origin.container = HSC_CONTAINER_FITS};
    g_string_free(gst_hsc_new_header(HSC_CONTAINER_ENVI, &scene, header, "x.hdr", NULL), TRUE);
    g_autoptr(GArray) bands = g_array_new(FALSE, FALSE, sizeof(guint));
    for (guint band = scene.layout.bands; band-- > 0;)
        g_array_append_val(bands, band);
    gst_hsc_cards_unpad(header);
    gst_hsc_fits_crop(header, &scene, &(GstHscSelection){2, 3, bands}, &scene, NULL);
    gst_hsc_cards_pad(header);
    gst_hsc_fits_set_lines(header, 9);
    g_assert(header->len > 0 && header->len % GST_HSC_FITS_BLOCK == 0);
    return 0;
}
