/* Writes each scene as one or more bare images. */
#include <inttypes.h>
#include <stdlib.h>

#include "ccsds123/bare/bare.h"
#include "ccsds123/bare/configure.h"
#include "ccsds123/bare/samples.h"
#include "ccsds123/bare/writer.h"
#include "ccsds123/framed/codec.h"

/* A header has no second chance, so choices wait for this many lines. */
#define LINES_TO_CHOOSE_FROM 8

typedef struct {
    HscBareSink sink;
    bool has_hybrid_image;

    /* Of the open scene: */
    HscScene scene; /* without its arrays and texts */
    HscResources resources;
    uint64_t memory_limit;
    CcsdsHeader header;
    bool is_open[CCSDS_PARAMETER_COUNT];
    bool must_choose;
    uint32_t image_lines; /* the most */
    uint64_t lines;
    uint64_t next_line;
    CcsdsSamples loaded;
    HscBuffer first_lines; /* that wait for the choice */
    CcsdsWriter writer;    /* of the open image, if it has a sink */
    HscOutput unsent;      /* the facts of the lines since the last output */
} Encoder;

void *ccsds_bare_open_encoder(const HscBareSink *sink)
{
    Encoder *encoder = calloc(1, sizeof *encoder);
    if (encoder) {
        encoder->sink = *sink;
        ccsds_header_init(&encoder->header);
    }
    return encoder;
}

void ccsds_bare_close_encoder(void *opened)
{
    Encoder *encoder = opened;
    ccsds_writer_clear(&encoder->writer);
    ccsds_header_clear(&encoder->header);
    ccsds_samples_clear(&encoder->loaded);
    hsc_buffer_free(&encoder->first_lines);
    free(encoder);
}

static bool is_sound(const Encoder *encoder)
{
    return encoder->sink.error->status == HSC_OK;
}

static bool is_hybrid(const Encoder *encoder)
{
    return encoder->header.values[CCSDS_ENTROPY_CODER_TYPE] == CCSDS_HYBRID;
}

static void refuse_another_image(Encoder *encoder)
{
    hsc_fail(encoder->sink.error, HSC_ERROR_ARGUMENT,
             "no image can follow one of the hybrid coder, which is decoded from the stream's end. "
             "For several images, set entropy-coder-type to "
             "block-adaptive or sample-adaptive");
}

void ccsds_bare_begin_scene(void *opened, const HscEncoderSettings *settings, const HscScene *scene)
{
    Encoder *encoder = opened;
    CcsdsHeader *header = &encoder->header;
    const bool *is_open = encoder->is_open;
    if (ccsds_configure(header, encoder->is_open, settings, scene, encoder->sink.error) != HSC_OK)
        return;
    encoder->scene = (HscScene){.layout = scene->layout,
                                .line_count = scene->line_count,
                                .has_no_data = scene->has_no_data};
    encoder->resources = settings->resources;
    encoder->memory_limit = hsc_memory_limit(settings->bare);
    encoder->image_lines = header->values[CCSDS_Y_SIZE];
    encoder->lines = 0;
    encoder->next_line = scene->first_line;
    encoder->unsent = (HscOutput){0};
    encoder->must_choose = (is_open[CCSDS_PREDICTION_MODE] || is_open[CCSDS_LOCAL_SUM_TYPE]) &&
                           header->width > 1 && header->values[CCSDS_DYNAMIC_RANGE] <= 16 &&
                           !ccsds_list_is_used(header, CCSDS_WEIGHTS) &&
                           !ccsds_list_is_used(header, CCSDS_EXPONENT_OFFSETS);

    CcsdsOrder o = ccsds_order(header);
    uint64_t held_lines = o.is_sequential && scene->line_count > 0 ? o.lines : 0;
    uint64_t needed =
        ccsds_line_memory(&o) + held_lines * ccsds_line_size(&o) * ccsds_held_size(&o);
    if (needed > encoder->memory_limit)
        hsc_fail(encoder->sink.error, HSC_ERROR_MEMORY,
                 "%s takes %" PRIu64 " bytes, and memory-limit is %" PRIu64,
                 held_lines > 0 ? "band-sequential order holds the whole image, which"
                                : "coding such lines",
                 needed, encoder->memory_limit);
    else if (is_hybrid(encoder) && scene->line_count > encoder->image_lines)
        refuse_another_image(encoder);
    if (scene->has_no_data && header->values[CCSDS_FIDELITY_METHOD])
        encoder->unsent.warning = "A bare CCSDS 123 stream has no no-data value, so those samples "
                                  "may move like any other.";
}

static void begin_image(Encoder *encoder)
{
    uint64_t known = encoder->scene.line_count;
    CcsdsHeader *header = &encoder->header;
    header->values[CCSDS_Y_SIZE] =
        (int32_t)(known > 0 ? HSC_MIN(encoder->image_lines, known - encoder->lines)
                            : encoder->image_lines);
    /* A hybrid image that ends early could not be decoded at all, and waiting costs it no delay. */
    bool knows_length = !header->values[CCSDS_ENCODING_ORDER] &&
                        (known > 0 || (!encoder->is_open[CCSDS_Y_SIZE] && !is_hybrid(encoder)));
    if (encoder->has_hybrid_image)
        refuse_another_image(encoder);
    else
        ccsds_writer_open(&encoder->writer, &encoder->sink, header, knows_length,
                          &encoder->resources);
    encoder->has_hybrid_image = is_hybrid(encoder);
}

static void end_image(Encoder *encoder)
{
    CcsdsWriter *writer = &encoder->writer;
    if (writer->knows_length && writer->lines < writer->body.order.lines)
        encoder->unsent.warning = "The scene ended before the lines that the image's header "
                                  "states, so a decoder will find the stream cut.";
    ccsds_writer_end(writer, encoder->unsent);
    ccsds_writer_clear(writer);
    encoder->unsent = (HscOutput){0};
}

static void write_line(Encoder *encoder, void *samples, size_t band_stride)
{
    CcsdsWriter *writer = &encoder->writer;
    if (!writer->sink)
        begin_image(encoder);
    if (!is_sound(encoder) || ccsds_writer_add_line(writer, samples, band_stride) != HSC_OK)
        return;
    encoder->lines++;
    bool is_full = encoder->scene.line_count == 0 && !writer->knows_length &&
                   ccsds_writer_memory(writer) > encoder->memory_limit;
    if (writer->lines == writer->body.order.lines || is_full)
        end_image(encoder);
}

/* Asks the encoder of .hsc, which chooses for a depth of 16. */
static void choose_parameters(Encoder *encoder, const HscShape *shape, const HscWordPlane *plane)
{
    int32_t *values = encoder->header.values;
    const bool *is_open = encoder->is_open;
    int32_t parameters[CCSDS_PARAMETER_COUNT];
    hsc_default_parameters(&hsc_ccsds123_codec.info, parameters);
    parameters[CCSDS_PREDICTION_BANDS] = values[CCSDS_PREDICTION_BANDS];
    if (!is_open[CCSDS_PREDICTION_MODE])
        parameters[CCSDS_PREDICTION_MODE] = 1 + values[CCSDS_PREDICTION_MODE];
    if (!is_open[CCSDS_LOCAL_SUM_TYPE])
        parameters[CCSDS_LOCAL_SUM_TYPE] = 1 + ccsds_sums_column(values[CCSDS_LOCAL_SUM_TYPE]);
    void *coder = hsc_ccsds123_codec.open(shape, parameters, hsc_isa());
    if (coder && hsc_ccsds123_codec.analyse(coder, plane) == HSC_OK) {
        const CcsdsPredictorParameters *chosen = &ccsds_chosen_settings(coder)->predictor;
        values[CCSDS_PREDICTION_MODE] = chosen->mode;
        if (is_open[CCSDS_LOCAL_SUM_TYPE])
            values[CCSDS_LOCAL_SUM_TYPE] = chosen->local_sum;
        /* A flat border says nothing about how fast to learn. */
        int shift = CCSDS_FRAMED_DEPTH - values[CCSDS_DYNAMIC_RANGE];
        if (is_open[CCSDS_INITIAL_EXPONENT] && is_open[CCSDS_FINAL_EXPONENT] &&
            !hsc_plane_is_constant(shape, plane)) {
            values[CCSDS_INITIAL_EXPONENT] = HSC_MIN(chosen->initial_exponent + shift, 9);
            values[CCSDS_FINAL_EXPONENT] = HSC_MIN(chosen->final_exponent + shift, 9);
        }
    } else {
        hsc_fail_memory(encoder->sink.error);
    }
    if (coder)
        hsc_ccsds123_codec.close(coder);
}

static void write_first_lines(Encoder *encoder)
{
    HscShape shape = {.width = encoder->header.width,
                      .bands = encoder->header.bands,
                      .is_signed = encoder->header.values[CCSDS_SAMPLE_TYPE]};
    HscWordPlane plane =
        hsc_packed_plane(&shape, (uint16_t *)encoder->first_lines.data,
                         encoder->first_lines.size / 2 / shape.width / shape.bands);
    choose_parameters(encoder, &shape, &plane);
    for (uint32_t line = 0; is_sound(encoder) && line < plane.lines; line++)
        write_line(encoder, hsc_plane_row(&plane, line, 0), plane.band_stride);
    encoder->must_choose = false;
    hsc_buffer_free(&encoder->first_lines);
}

static void keep_line(Encoder *encoder)
{
    const HscLayout *layout = &encoder->scene.layout;
    HscBuffer *kept = &encoder->first_lines;
    size_t row_bytes = layout->width * sizeof(uint16_t);
    for (size_t band = 0; band < layout->bands; band++)
        hsc_put_bytes(kept,
                      (uint16_t *)encoder->loaded.samples + band * encoder->loaded.band_stride,
                      row_bytes);
    if (kept->failed)
        hsc_fail_memory(encoder->sink.error);
    else if (kept->size == LINES_TO_CHOOSE_FROM * row_bytes * layout->bands)
        write_first_lines(encoder);
}

static void count_line(HscOutput *unsent, HscLines line)
{
    if (unsent->line_count++ == 0) {
        unsent->first_line = line.first_line;
        unsent->time = line.time;
        unsent->duration = 0;
    }
    unsent->duration = line.duration == HSC_NO_TIME || unsent->duration == HSC_NO_TIME
                           ? HSC_NO_TIME
                           : unsent->duration + line.duration;
}

void ccsds_bare_add_lines(void *opened, const HscLines *lines)
{
    Encoder *encoder = opened;
    CcsdsPredictorParameters p = ccsds_header_predictor(&encoder->header);
    if (lines->first_line != encoder->next_line)
        encoder->unsent.warning = "Lines are missing, and a bare CCSDS 123 stream cannot mark the "
                                  "gap: the later lines move up.";
    if (lines->concealed)
        encoder->unsent.warning = "Lines are flagged as corrupted, and a bare CCSDS 123 stream "
                                  "cannot mark them: they will look like any others.";
    encoder->next_line = lines->first_line + lines->count;
    for (uint32_t i = 0; is_sound(encoder) && i < lines->count; i++) {
        if (ccsds_samples_load(&encoder->loaded, &p, &encoder->scene.layout, lines, i,
                               encoder->sink.error) != HSC_OK)
            return;
        count_line(&encoder->unsent,
                   hsc_lines_part(lines, lines->first_line + i, lines->first_line + i + 1));
        if (encoder->must_choose)
            keep_line(encoder);
        else
            write_line(encoder, encoder->loaded.samples, encoder->loaded.band_stride);
    }
    if (is_sound(encoder) && ccsds_writer_flush(&encoder->writer, encoder->unsent))
        encoder->unsent = (HscOutput){0};
}

void ccsds_bare_end_scene(void *opened)
{
    Encoder *encoder = opened;
    if (encoder->first_lines.size > 0)
        write_first_lines(encoder);
    if (is_sound(encoder) && encoder->writer.sink)
        end_image(encoder);
}
