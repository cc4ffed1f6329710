/* What a stream in memory holds. A decoder skims it, so the answer is the decoder's own. */
#include <stdlib.h>

#include "decoder/catalogue.h"
#include "decoder/decoder.h"
#include "encoder/options.h"

/* Takes the catalogue's scenes over. NULL without memory. */
static HscStreamInfo *take_scenes(HscCatalogue *catalogue)
{
    size_t count = hsc_catalogue_count(catalogue);
    uint64_t size = 0;
    for (size_t i = 0; i < count; i++) {
        HscListedScene *scene = hsc_catalogue_scene(catalogue, i);
        if (!hsc_listed_scene_summarise(scene))
            return NULL;
        scene->info.cube_offset = size;
        size += HSC_MIN(scene->info.cube_size, UINT64_MAX - size);
    }
    HscStreamInfo *info = malloc(sizeof *info);
    if (info) {
        *info = (HscStreamInfo){size, count, (void *)catalogue->scenes.data};
        catalogue->scenes = (HscBuffer){0};
    }
    return info;
}

HscStreamInfo *hsc_inspect(const void *stream, size_t stream_size, const HscOptions *options,
                           HscError *error)
{
    if (!stream && stream_size > 0) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "the stream is NULL");
        return NULL;
    }
    HscCatalogue catalogue = {0};
    HscDecoderSettings settings = hsc_options_for_decoder(options);
    HscDecoder *decoder = hsc_catalogue_skim(&catalogue, &settings, error);
    if (!decoder)
        return NULL;
    hsc_decoder_borrow_input(decoder);
    hsc_decoder_feed(decoder, stream, stream_size);
    HscStatus status = hsc_decoder_finish(decoder);
    HscStreamInfo *info = status == HSC_OK ? take_scenes(&catalogue) : NULL;
    if (!info && (status == HSC_OK || status == HSC_STOPPED))
        hsc_fail_memory(error);
    else if (error)
        *error = info ? catalogue.warning : *hsc_decoder_error(decoder);
    hsc_catalogue_clear(&catalogue);
    return info;
}

void hsc_stream_info_free(HscStreamInfo *info)
{
    if (!info)
        return;
    for (size_t i = 0; i < info->scene_count; i++)
        hsc_listed_scene_free((HscListedScene *)info->scenes[i]);
    free(info->scenes);
    free(info);
}
