/* A scene in memory. */
#include <stdlib.h>
#include <string.h>

#include "base/common.h"

bool hsc_scene_copy(HscScene *to, const HscScene *from)
{
    bool failed = false;
    size_t list_size = from->layout.bands * sizeof(double);
    *to = *from;
    to->wavelengths = hsc_duplicate(from->wavelengths, list_size, &failed);
    to->fwhm = hsc_duplicate(from->fwhm, list_size, &failed);
    for (size_t i = 0; i < HSC_TEXT_COUNT; i++) {
        if (from->texts[i])
            to->texts[i] = hsc_duplicate(from->texts[i], strlen(from->texts[i]) + 1, &failed);
    }
    if (failed)
        hsc_scene_clear(to);
    return !failed;
}

void hsc_scene_clear(HscScene *scene)
{
    free(scene->wavelengths);
    free(scene->fwhm);
    for (size_t i = 0; i < HSC_TEXT_COUNT; i++)
        free(scene->texts[i]);
    *scene = (HscScene){0};
}

void hsc_scene_fill(const HscScene *scene, void *data, size_t lines)
{
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    size_t size = lines * hsc_line_bytes(&scene->layout);
    uint64_t sample = scene->has_no_data ? scene->no_data : 0;
    if (format->big_endian)
        sample = __builtin_bswap64(sample) >> (64 - 8 * format->bytes);
    memcpy(data, &sample, HSC_MIN(size, format->bytes));
    for (size_t done = format->bytes; done < size; done *= 2)
        memcpy((uint8_t *)data + done, data, HSC_MIN(done, size - done));
}
