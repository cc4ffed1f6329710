/* A stream in memory to cubes in the caller's memory. */
#include <inttypes.h>
#include <stdlib.h>

#include "decoder/decoder.h"
#include "encoder/options.h"

typedef struct {
    HscBytes stream;
    const HscOptions *options;
    HscStreamInfo *info; /* only once a scene does not state its length */
    uint8_t *cubes;
    size_t capacity;
    size_t written; /* with the open scene's cube */
    size_t scene_count;
    bool conceals;
    HscError fault; /* why a callback stopped the decoder, or the first that was concealed */

    /* Of the open scene: */
    HscScene scene; /* without its arrays and texts */
    uint8_t *cube;
    uint64_t next_line;
} Output;

static const HscStreamInfo *inspect(Output *out)
{
    HscError error;
    if (!out->info &&
        !(out->info = hsc_inspect(out->stream.data, out->stream.size, out->options, &error)))
        out->fault = error;
    return out->info;
}

static bool begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    Output *out = user;
    if (scene->line_count == 0) {
        if (!inspect(out))
            return false;
        scene = &out->info->scenes[out->scene_count]->scene;
    }
    out->scene_count++;
    size_t line_bytes = hsc_line_bytes(&scene->layout);
    if (scene->line_count > (out->capacity - out->written) / line_bytes) {
        if (inspect(out))
            hsc_fail(&out->fault, HSC_ERROR_ARGUMENT,
                     "the stream holds %" PRIu64
                     " bytes of samples, and the buffer has room for %zu",
                     out->info->cubes_size, out->capacity);
        return false;
    }
    if (scene->layout.interleave == HSC_BSQ && scene->line_count > UINT32_MAX) {
        hsc_fail(&out->fault, HSC_ERROR_ARGUMENT,
                 "a band-sequential cube has more than 2^32 lines");
        return false;
    }
    out->scene = (HscScene){.layout = scene->layout,
                            .first_line = scene->first_line,
                            .line_count = scene->line_count,
                            .has_no_data = scene->has_no_data,
                            .no_data = scene->no_data};
    out->cube = out->cubes + out->written;
    out->written += scene->line_count * line_bytes;
    out->next_line = scene->first_line;
    return true;
}

static bool is_inside(const Output *out, const HscLines *lines)
{
    return lines->first_line >= out->scene.first_line &&
           lines->first_line + lines->count <= out->scene.first_line + out->scene.line_count;
}

static HscView view_from(const Output *out, uint64_t line)
{
    HscView view = hsc_view(&out->scene.layout, out->cube, out->scene.line_count, 0);
    view.data += (line - out->scene.first_line) * view.line_stride;
    return view;
}

/* Lines that lie together in the cube are decoded in their place, unless a concealed one
 * might be filled in while a thread still writes there. */
static bool allocate(void *user, size_t size, HscLines *lines)
{
    Output *out = user;
    const HscLayout *layout = &out->scene.layout;
    if (is_inside(out, lines) && !out->conceals &&
        (layout->interleave != HSC_BSQ || layout->bands == 1)) {
        lines->data = view_from(out, lines->first_line).data;
        lines->handle = NULL;
        return true;
    }
    lines->data = lines->handle = malloc(size);
    if (!lines->data)
        hsc_fail_memory(&out->fault);
    return lines->data != NULL;
}

static void release(void *user, void *handle)
{
    (void)user;
    free(handle);
}

static void note_damage(void *user, const HscError *damage, uint64_t first_line, uint64_t count)
{
    (void)first_line;
    (void)count;
    Output *out = user;
    if (out->fault.status == HSC_OK)
        out->fault = *damage;
}

static bool fill_up_to(Output *out, uint64_t end)
{
    if (out->next_line >= end)
        return true;
    if (!hsc_accept_missing_lines(out->conceals, out->next_line, end, &out->fault))
        return false;
    const HscLayout *layout = &out->scene.layout;
    HscScene band = out->scene;
    band.layout.bands = layout->interleave == HSC_BSQ ? 1 : layout->bands;
    HscView view = view_from(out, out->next_line);
    for (size_t i = 0; i < layout->bands / band.layout.bands; i++)
        hsc_scene_fill(&band, view.data + i * view.band_stride, end - out->next_line);
    return true;
}

static bool place_lines(void *user, const HscLines *lines)
{
    Output *out = user;
    const HscLayout *layout = &out->scene.layout;
    uint64_t end = lines->first_line + lines->count;
    bool goes_on = true;
    if (is_inside(out, lines)) {
        goes_on = fill_up_to(out, lines->first_line) &&
                  (!lines->concealed ||
                   hsc_accept_missing_lines(out->conceals, lines->first_line, end, &out->fault));
        if (lines->handle)
            hsc_view_copy(layout, view_from(out, lines->first_line),
                          hsc_view(layout, lines->data, lines->count, 0), lines->count);
        out->next_line = end;
    }
    free(lines->handle);
    return goes_on;
}

static bool end_scene(void *user, bool complete)
{
    (void)complete;
    Output *out = user;
    return fill_up_to(out, out->scene.first_line + out->scene.line_count);
}

HscStatus hsc_decompress(const void *stream, size_t stream_size, const HscOptions *options,
                         void *cubes, size_t capacity, size_t *written, HscError *error)
{
    HscError own;
    error = error ? error : &own;
    if (written)
        *written = 0;
    if ((!stream && stream_size > 0) || (!cubes && capacity > 0))
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the stream or the buffer is NULL");
    Output out = {.stream = {stream, stream_size},
                  .options = options,
                  .cubes = cubes,
                  .capacity = capacity,
                  .conceals = hsc_options_for_decoder(options).conceal};
    HscDecoderCallbacks callbacks = {.user = &out,
                                     .begin_scene = begin_scene,
                                     .allocate = allocate,
                                     .release = release,
                                     .lines = place_lines,
                                     .end_scene = end_scene,
                                     .warning = out.conceals ? note_damage : NULL};
    HscDecoder *decoder = hsc_decoder_open(options, &callbacks, error);
    if (!decoder)
        return error->status;
    hsc_decoder_borrow_input(decoder);
    hsc_decoder_feed(decoder, stream, stream_size);
    HscStatus status = hsc_decoder_finish(decoder);
    *error = status == HSC_OK || status == HSC_STOPPED ? out.fault : *hsc_decoder_error(decoder);
    hsc_decoder_free(decoder);
    hsc_stream_info_free(out.info);
    if (status == HSC_OK && written)
        *written = out.written;
    return status == HSC_OK ? HSC_OK : error->status;
}
