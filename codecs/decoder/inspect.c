/* What a stream in memory holds. A decoder skims it, so the answer is the decoder's own. */
#include <stdlib.h>

#include "decoder/decoder.h"

typedef struct {
    HscDecoder *decoder;
    HscStreamInfo *info;
    size_t room; /* for scenes */
    bool has_known_length;
    uint64_t good_lines;
    HscError damage; /* the first that was concealed */
} Inspection;

static HscSceneInfo *open_scene(const Inspection *inspection)
{
    return inspection->info->scenes[inspection->info->scene_count - 1];
}

/* A false answer always means a lack of memory. */
static bool begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    Inspection *inspection = user;
    HscStreamInfo *info = inspection->info;
    if (info->scene_count == inspection->room) {
        inspection->room = 2 * inspection->room + 1;
        HscSceneInfo **scenes =
            reallocarray(info->scenes, inspection->room, sizeof(HscSceneInfo *));
        if (!scenes)
            return false;
        info->scenes = scenes;
    }
    HscSceneInfo *own = calloc(1, sizeof *own);
    if (!own)
        return false;
    info->scenes[info->scene_count++] = own;
    own->codec = hsc_decoder_codec(inspection->decoder);
    inspection->has_known_length = scene->line_count > 0;
    inspection->good_lines = 0;
    return hsc_scene_copy(&own->scene, scene);
}

/* A camera's cube runs from the first line that came to the last. */
static bool count_lines(void *user, const HscLines *lines)
{
    Inspection *inspection = user;
    HscSceneInfo *own = open_scene(inspection);
    HscScene *scene = &own->scene;
    if (!inspection->has_known_length) {
        scene->first_line = scene->line_count == 0 ? lines->first_line : scene->first_line;
        scene->line_count = lines->first_line + lines->count - scene->first_line;
    }
    inspection->good_lines += lines->concealed ? 0 : lines->count;
    own->max_error = HSC_MAX(own->max_error, lines->max_error);
    own->tolerance = HSC_MAX(own->tolerance, hsc_decoder_tolerance(inspection->decoder));
    return true;
}

/* A size beyond 64 bits fits no buffer, and is given as the largest. */
static bool end_scene(void *user, bool complete)
{
    const Inspection *inspection = user;
    HscStreamInfo *info = inspection->info;
    HscSceneInfo *own = open_scene(inspection);
    own->missing_lines = own->scene.line_count - inspection->good_lines;
    own->is_complete = complete;
    own->cube_offset = info->cubes_size;
    if (__builtin_mul_overflow(own->scene.line_count, hsc_line_bytes(&own->scene.layout),
                               &own->cube_size))
        own->cube_size = UINT64_MAX;
    info->cubes_size += HSC_MIN(own->cube_size, UINT64_MAX - info->cubes_size);
    return true;
}

static void note_damage(void *user, const HscError *damage, uint64_t first_line, uint64_t count)
{
    (void)first_line;
    (void)count;
    Inspection *inspection = user;
    if (inspection->damage.status == HSC_OK)
        inspection->damage = *damage;
}

HscStreamInfo *hsc_inspect(const void *stream, size_t stream_size, const HscOptions *options,
                           HscError *error)
{
    if (!stream && stream_size > 0) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "the stream is NULL");
        return NULL;
    }
    Inspection inspection = {0};
    HscDecoderCallbacks callbacks = {.user = &inspection,
                                     .begin_scene = begin_scene,
                                     .lines = count_lines,
                                     .end_scene = end_scene,
                                     .warning = note_damage};
    HscDecoder *decoder = inspection.decoder = hsc_decoder_open(options, &callbacks, error);
    if (!decoder)
        return NULL;
    hsc_decoder_skim(decoder);
    inspection.info = calloc(1, sizeof *inspection.info);
    HscStatus status = HSC_STOPPED;
    if (inspection.info) {
        hsc_decoder_feed(decoder, stream, stream_size);
        status = hsc_decoder_finish(decoder);
    }
    if (status == HSC_STOPPED)
        hsc_fail_memory(error);
    else if (error)
        *error = status == HSC_OK ? inspection.damage : *hsc_decoder_error(decoder);
    hsc_decoder_free(decoder);
    if (status == HSC_OK)
        return inspection.info;
    hsc_stream_info_free(inspection.info);
    return NULL;
}

void hsc_stream_info_free(HscStreamInfo *info)
{
    if (!info)
        return;
    for (size_t i = 0; i < info->scene_count; i++) {
        hsc_scene_clear(&info->scenes[i]->scene);
        free(info->scenes[i]);
    }
    free(info->scenes);
    free(info);
}
