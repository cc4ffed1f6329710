/* A cube in memory to a stream in memory. */
#include <assert.h>
#include <stdlib.h>

#include "interface/codec.h"

typedef struct {
    HscBuffer bytes;
    bool exceeds_bitrate;
} Stream;

static bool collect(void *user, const HscOutput *output)
{
    Stream *stream = user;
    hsc_put_bytes(&stream->bytes, output->data, output->size);
    free(output->data);
    stream->exceeds_bitrate |= output->exceeds_bitrate;
    return !stream->bytes.failed;
}

static void release(void *stream, void *copy)
{
    (void)stream;
    free(copy);
}

/* A decoder gives back the same buffers, so the cube is cut into small ones. A frame rate counts
 * buffers, and becomes one of lines: the rate control learns from buffer to buffer. */
static HscStatus describe_buffers(HscScene *scene, HscError *error)
{
    HscLayout *layout = &scene->layout;
    if (scene->line_count == 0)
        scene->line_count = layout->height;
    if (scene->line_count == 0)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the cube has no lines");
    uint64_t line_rate = (uint64_t)layout->rate_numerator * layout->height;
    if (line_rate > 0 && line_rate <= INT32_MAX) {
        layout->rate_numerator = line_rate;
        layout->height = 1;
    } else if (layout->rate_numerator == 0) {
        layout->rate_denominator = 1;
        layout->height =
            layout->width > 0 && layout->bands > 0
                ? HSC_MIN(scene->line_count, hsc_packet_lines(layout, HSC_PACKET_SAMPLES))
                : 1;
    }
    if (hsc_layout_check(layout, error) != HSC_OK)
        return HSC_ERROR_ARGUMENT;
    if (layout->interleave == HSC_BSQ && scene->line_count > UINT32_MAX)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "a band-sequential cube has more than 2^32 lines");
    return HSC_OK;
}

static HscStatus add_lines(HscEncoder *encoder, const HscScene *scene, const uint8_t *cube,
                           uint64_t done)
{
    const HscLayout *layout = &scene->layout;
    HscLines lines = {.data = (void *)(cube + done * hsc_line_bytes(layout)),
                      .first_line = scene->first_line + done,
                      .count = HSC_MIN(scene->line_count - done, layout->height),
                      .time = HSC_NO_TIME,
                      .duration = HSC_NO_TIME};
    if (layout->interleave == HSC_BSQ && layout->bands > 1) { /* its lines do not lie together */
        assert(lines.count > 0);
        lines.data = lines.handle = malloc(lines.count * hsc_line_bytes(layout));
        if (!lines.data)
            return HSC_ERROR_MEMORY;
        hsc_view_copy(layout, hsc_view(layout, lines.data, lines.count, 0),
                      hsc_view(layout, cube, scene->line_count, done), lines.count);
    }
    return hsc_encoder_add_lines(encoder, &lines);
}

HscStatus hsc_compress(const HscScene *scene, const void *cube, const HscOptions *options,
                       void **stream, size_t *stream_size, HscError *error)
{
    HscError own;
    error = error ? error : &own;
    if (!scene || !cube || !stream || !stream_size)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "the scene, the cube or a place for the stream is NULL");
    *stream = NULL;
    *stream_size = 0;
    HscScene whole = *scene;
    Stream out = {0};
    if (describe_buffers(&whole, error) != HSC_OK)
        return error->status;
    HscEncoder *encoder =
        hsc_encoder_open(options, &(HscEncoderCallbacks){&out, collect, release}, error);
    if (!encoder)
        return error->status;
    /* Room that is never touched costs nothing, and spares most streams from moving. */
    size_t room = whole.line_count * hsc_line_bytes(&whole.layout);
    out.bytes.data = hsc_alloc_large(room + HSC_BUFFER_SLACK);
    out.bytes.capacity = out.bytes.data ? room : 0;
    HscStatus status = hsc_encoder_begin_scene(encoder, &whole);
    for (uint64_t done = 0; status == HSC_OK && done < whole.line_count;
         done += whole.layout.height)
        status = add_lines(encoder, &whole, cube, done);
    if (status == HSC_OK)
        status = hsc_encoder_finish(encoder);
    *error = *hsc_encoder_error(encoder);
    hsc_encoder_free(encoder);
    if (status == HSC_OK && out.exceeds_bitrate)
        status = hsc_fail(error, HSC_ERROR_ARGUMENT, "the bitrate is too low for these lines");
    HscBuffer bytes = out.bytes;
    if (status != HSC_OK) {
        hsc_buffer_free(&bytes);
        return status == HSC_STOPPED || error->status == HSC_OK ? hsc_fail_memory(error) : status;
    }
    void *trimmed = realloc(bytes.data, bytes.size);
    *stream = trimmed ? trimmed : bytes.data;
    *stream_size = bytes.size;
    return HSC_OK;
}
