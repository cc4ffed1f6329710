/* Source files as hscfilesrc opens them: ENVI and ESRI pairs and FITS, plain or gzipped.
 *
 * An input is a byte of choices, a header's text, a zero byte, and the data file. */
#include <string.h>
#include <zlib.h>

#include "files/names.h"
#include "files/scene_file.h"
#include "fuzz.h"
#include "sandbox.h"

enum {
    IS_FITS = 1,
    IS_PACKED = 2,
    IS_NAMED_GZ = 4,
    IS_CUT = 8,
    OPENS_DATA = 16
};

/* Packing here takes the data past gzip's checksum. Data that is gzip already tries zlib's errors.
 */
static void write_data(const char *name, HscBytes data, uint8_t choices)
{
    if (!(choices & IS_PACKED)) {
        sandbox_write(name, data.data, data.size);
        return;
    }
    gzFile file = gzopen(name, "wb1");
    g_assert(file && gzwrite(file, data.data, data.size) == (int)data.size &&
             gzclose(file) == Z_OK);
    if (choices & IS_CUT)
        g_assert(truncate(name, gst_hsc_size_of(name) * (choices / 32) / 8) == 0);
}

/* Whatever opens must lie inside its file. */
static void read_last_lines(const GstHscSceneFile *file)
{
    for (guint part = 0; part < file->scenes->len; part++) {
        const HscScene *scene = gst_hsc_scene_file_part(file, part);
        g_assert(gst_hsc_scene_file_part_start(file, part) <=
                 gst_hsc_scene_file_part_start(file, part + 1));
        if (gst_hsc_scene_has_no_image(scene))
            continue;
        g_assert(hsc_line_bytes(&scene->layout) <= file->size);
        g_autofree void *line = g_malloc(hsc_line_bytes(&scene->layout));
        g_assert(gst_hsc_scene_file_read(file, part, scene->line_count - 1, 1, line, NULL));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *zero = size > 1 ? memchr(data + 1, 0, size - 1) : NULL;
    if (!zero)
        return 0;
    uint8_t choices = data[0];
    g_autofree char *start = g_get_current_dir();
    g_autofree char *sandbox = sandbox_enter();
    g_autofree char *name = g_strconcat(choices & IS_FITS ? "x.fits" : "x.bil",
                                        choices & IS_NAMED_GZ ? ".gz" : "", NULL);
    write_data(name, (HscBytes){zero + 1, data + size - zero - 1}, choices);
    if (!(choices & IS_FITS))
        sandbox_write("x.hdr", data + 1, zero - data - 1);

    g_autoptr(GPtrArray) notices = gst_hsc_strings_new();
    g_autoptr(GError) error = NULL;
    g_autoptr(GstHscSceneFile) file =
        gst_hsc_scene_file_open(choices & (IS_FITS | OPENS_DATA) ? name : "x.hdr", notices, &error);
    g_assert(file ? !error : error && error->message[0] != '\0');
    if (file)
        read_last_lines(file);
    sandbox_leave(sandbox, start);
    return 0;
}
