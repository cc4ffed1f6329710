/* A cube in memory to a stream in memory. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "interface/codec.h"

typedef struct {
    HscBuffer bytes;
    bool is_fixed; /* the memory is the caller's, and the size may count past its end */
    bool exceeds_bitrate;
} Stream;

static bool collect(void *user, const HscOutput *output)
{
    Stream *stream = user;
    HscBuffer *bytes = &stream->bytes;
    if (!stream->is_fixed)
        hsc_put_bytes(bytes, output->data, output->size);
    else if ((bytes->size += output->size) <= bytes->capacity)
        memcpy(bytes->data + bytes->size - output->size, output->data, output->size);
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

static HscStatus compress(const HscScene *scene, const void *cube, const HscOptions *options,
                          Stream *out, HscError *error)
{
    HscScene whole = *scene;
    if (describe_buffers(&whole, error) != HSC_OK)
        return error->status;
    HscEncoder *encoder =
        hsc_encoder_open(options, &(HscEncoderCallbacks){out, collect, release}, error);
    if (!encoder)
        return error->status;
    if (!out->is_fixed) { /* room that is never touched costs nothing, and spares most from moving
                           */
        size_t room = whole.line_count * hsc_line_bytes(&whole.layout);
        out->bytes.data = hsc_alloc_large(room + HSC_BUFFER_SLACK);
        out->bytes.capacity = out->bytes.data ? room : 0;
    }
    HscStatus status = hsc_encoder_begin_scene(encoder, &whole);
    for (uint64_t done = 0; status == HSC_OK && done < whole.line_count;
         done += whole.layout.height)
        status = add_lines(encoder, &whole, cube, done);
    if (status == HSC_OK)
        status = hsc_encoder_finish(encoder);
    *error = *hsc_encoder_error(encoder);
    hsc_encoder_free(encoder);
    if (status == HSC_OK && out->exceeds_bitrate)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the bitrate is too low for these lines");
    return status != HSC_OK && error->status <= HSC_STOPPED ? hsc_fail_memory(error) : status;
}

static HscStatus refuse_null(HscError *error)
{
    return hsc_fail(error, HSC_ERROR_ARGUMENT,
                    "the scene, the cube or a place for the stream is NULL");
}

HscStatus hsc_compress(const HscScene *scene, const void *cube, const HscOptions *options,
                       void **stream, size_t *stream_size, HscError *error)
{
    HscError own;
    if (!scene || !cube || !stream || !stream_size)
        return refuse_null(error);
    Stream out = {0};
    HscStatus status = compress(scene, cube, options, &out, error ? error : &own);
    if (status != HSC_OK)
        hsc_buffer_free(&out.bytes);
    void *trimmed = out.bytes.size > 0 ? realloc(out.bytes.data, out.bytes.size) : NULL;
    *stream = trimmed ? trimmed : out.bytes.data;
    *stream_size = out.bytes.size;
    return status;
}

HscStatus hsc_compress_into(const HscScene *scene, const void *cube, const HscOptions *options,
                            void *stream, size_t capacity, size_t *stream_size, HscError *error)
{
    HscError own;
    if (!scene || !cube || (!stream && capacity > 0) || !stream_size)
        return refuse_null(error);
    Stream out = {.bytes = {.data = stream, .capacity = capacity}, .is_fixed = true};
    HscStatus status = compress(scene, cube, options, &out, error ? error : &own);
    *stream_size = status == HSC_OK ? out.bytes.size : 0;
    if (*stream_size > capacity)
        return hsc_fail(error, HSC_ERROR_ARGUMENT,
                        "the stream has %zu bytes, and the buffer has room for %zu", *stream_size,
                        capacity);
    return status;
}
