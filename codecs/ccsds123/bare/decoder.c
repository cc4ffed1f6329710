/* Gives each image of a bare stream as a scene. */
#include <inttypes.h>
#include <stdlib.h>

#include "ccsds123/bare/bare.h"
#include "ccsds123/bare/prediction.h"
#include "ccsds123/bare/reader.h"
#include "ccsds123/bare/supplement.h"
#include "interface/word_planes.h"

/* A band-sequential file is written in a piece for each band of a buffer. */
#define SEQUENTIAL_BUFFER_SAMPLES (1 << 22)

typedef enum {
    BEFORE_IMAGE,
    IN_IMAGE,
    AFTER_IMAGE,
    AFTER_DAMAGE, /* there is no place to start again */
} Place;

typedef struct {
    HscStreamDecoder base;
    const HscDecoderSettings *settings;
    HscDelivery *delivery;
    HscBareBackends back_ends;
    CcsdsReader reader;
    Place place;
    uint64_t images;

    /* Of the open image: */
    HscScene scene;
    CcsdsPrediction prediction; /* opened with the first line */
    HscWordPlanes planes;
    HscScratch wide_line;
    HscLines buffer; /* count 0 if there is none */
    uint32_t filled;
} Decoder;

bool ccsds_bare_may_start(HscBytes start, HscError *reason)
{
    CcsdsHeader header;
    ccsds_header_init(&header);
    uint64_t size = 0;
    HscStatus status = ccsds_header_read(&header, start, UINT64_MAX, &size, reason);
    if (status == HSC_OK)
        status = ccsds_header_check(&header, reason);
    ccsds_header_clear(&header);
    return status == HSC_OK || status == HSC_ERROR_CUT;
}

static void close_image(Decoder *decoder)
{
    if (decoder->buffer.count > 0)
        hsc_delivery_release(decoder->delivery, &decoder->buffer);
    decoder->buffer.count = decoder->filled = 0;
    ccsds_prediction_clear(&decoder->prediction);
    hsc_scene_clear(&decoder->scene);
}

static void close_decoder(HscStreamDecoder *base)
{
    Decoder *decoder = (Decoder *)base;
    close_image(decoder);
    ccsds_reader_clear(&decoder->reader);
    free(decoder->planes.memory.data);
    free(decoder->wide_line.data);
    free(decoder);
}

static HscLayout choose_layout(const Decoder *decoder)
{
    const CcsdsOrder *o = &decoder->reader.body.order;
    bool is_signed = ccsds_value(&decoder->reader.header, CCSDS_SAMPLE_TYPE);
    unsigned bytes = o->depth > 16 ? 4 : o->depth > 8 || is_signed ? 2 : 1;
    bool is_by_pixel = o->interleaving_depth == o->bands && o->bands > 1;
    HscLayout layout = {hsc_format_find(is_signed ? HSC_SIGNED : HSC_UNSIGNED, bytes, false),
                        o->is_sequential ? HSC_BSQ
                        : is_by_pixel    ? HSC_BIP
                                         : HSC_BIL,
                        o->width,
                        1,
                        o->bands,
                        o->depth,
                        0,
                        1};
    if (o->is_sequential || decoder->settings->input == HSC_INPUT_FILE)
        layout.height =
            HSC_MIN(o->lines, hsc_packet_lines(&layout, o->is_sequential ? SEQUENTIAL_BUFFER_SAMPLES
                                                                         : HSC_PACKET_SAMPLES));
    return layout;
}

static HscStatus begin_image(Decoder *decoder, HscError *error)
{
    CcsdsReader *reader = &decoder->reader;
    if (ccsds_reader_begin_image(reader, error) != HSC_OK ||
        ccsds_reader_check_memory(reader, error) != HSC_OK)
        return error->status;
    /* Whoever conceals damage wants the lines that a cut stream has. */
    if (!decoder->delivery->conceal && ccsds_reader_check_size(reader, error) != HSC_OK)
        return error->status;
    decoder->scene =
        (HscScene){.layout = choose_layout(decoder), .line_count = reader->body.order.lines};
    if (ccsds_header_check_complete(&reader->header, true, error) != HSC_OK ||
        hsc_layout_check(&decoder->scene.layout, error) != HSC_OK)
        return error->status;
    decoder->place = IN_IMAGE;
    return HSC_OK;
}

/* Only once there is a line, so that a header alone makes no file. */
static bool begin_scene(Decoder *decoder)
{
    HscDelivery *delivery = decoder->delivery;
    const HscDecoderCallbacks *callbacks = &delivery->callbacks;
    const CcsdsHeader *header = &decoder->reader.header;
    if (!ccsds_tables_to_scene(header, &decoder->scene))
        hsc_fail_memory(&delivery->error);
    else if (ccsds_prediction_open(&decoder->prediction, header, true,
                                   &decoder->settings->resources, decoder->back_ends,
                                   &delivery->error) == HSC_OK &&
             callbacks->begin_scene)
        hsc_delivery_answer(delivery, callbacks->begin_scene(callbacks->user, &decoder->scene, 0));
    for (int32_t i = 0; hsc_delivery_is_sound(delivery) && callbacks->table &&
                        i < header->values[CCSDS_TABLE_COUNT];
         i++)
        callbacks->table(callbacks->user, &header->tables[i]);
    return hsc_delivery_is_sound(delivery);
}

static void end_scene(Decoder *decoder, bool complete)
{
    HscDelivery *delivery = decoder->delivery;
    if (decoder->prediction.predictor && hsc_delivery_is_sound(delivery) &&
        delivery->callbacks.end_scene)
        hsc_delivery_answer(delivery,
                            delivery->callbacks.end_scene(delivery->callbacks.user, complete));
    close_image(decoder);
}

static void deliver(Decoder *decoder)
{
    HscDelivery *delivery = decoder->delivery;
    HscLines buffer = decoder->buffer;
    HscLines lines = buffer;
    lines.count = decoder->filled;
    decoder->buffer.count = decoder->filled = 0;
    bool is_whole = lines.count == buffer.count;
    if (lines.count > 0 &&
        (is_whole || hsc_delivery_copy(delivery, &decoder->scene.layout, &buffer, &lines)))
        hsc_delivery_answer(delivery, delivery->callbacks.lines(delivery->callbacks.user, &lines));
    if (!is_whole)
        hsc_delivery_release(delivery, &buffer);
}

static HscStatus predict(Decoder *decoder, HscView view, HscError *error)
{
    const HscLayout *layout = &decoder->scene.layout;
    if (layout->depth > 16) {
        size_t row = layout->width * sizeof(uint32_t);
        if (!hsc_scratch_reserve(&decoder->wide_line, hsc_line_bytes(layout)))
            return hsc_fail_memory(error);
        if (ccsds_prediction_code(&decoder->prediction, decoder->wide_line.data, layout->width,
                                  error) == HSC_OK)
            hsc_view_copy(
                layout, view,
                (HscView){decoder->wide_line.data, sizeof(uint32_t), row, row * layout->bands}, 1);
        return error->status;
    }
    if (!hsc_planes_prepare(&decoder->planes, layout, view, 1))
        return hsc_fail_memory(error);
    const HscWordPlane *plane = decoder->planes.planes;
    if (ccsds_prediction_code(&decoder->prediction, plane->words, plane->band_stride, error) ==
        HSC_OK)
        hsc_planes_join(&decoder->planes, layout, view);
    return error->status;
}

/* Failures here are no damage, and go straight to the delivery. */
static void give_line(Decoder *decoder)
{
    const CcsdsReader *reader = &decoder->reader;
    const CcsdsOrder *o = &reader->body.order;
    const HscLayout *layout = &decoder->scene.layout;
    HscLines *buffer = &decoder->buffer;
    uint32_t line = reader->lines - 1;
    if (line == 0 && !begin_scene(decoder))
        return;
    if (buffer->count == 0) {
        HscLines fresh = {.first_line = line,
                          .count = HSC_MIN(layout->height, o->lines - line),
                          .time = HSC_NO_TIME,
                          .duration = HSC_NO_TIME};
        if (!hsc_delivery_allocate(decoder->delivery, layout, &fresh))
            return;
        *buffer = fresh;
    }
    size_t limits = ccsds_limits_in_row(o, line);
    if (limits > 0)
        ccsds_prediction_update(&decoder->prediction, o, reader->values);
    buffer->max_error = HSC_MAX(buffer->max_error, decoder->prediction.max_error);
    reader->functions->scatter(o, reader->values + limits, decoder->prediction.mapped);
    if (predict(decoder, hsc_view(layout, buffer->data, buffer->count, decoder->filled),
                &decoder->delivery->error) != HSC_OK)
        return;
    if (++decoder->filled == buffer->count)
        deliver(decoder);
    if (reader->lines == o->lines) {
        end_scene(decoder, true);
        decoder->images++;
        decoder->place = AFTER_IMAGE;
    }
}

static void give_up(Decoder *decoder, HscError fault)
{
    const CcsdsReader *reader = &decoder->reader;
    bool is_in_image = decoder->place == IN_IMAGE;
    if (decoder->images > 0) {
        HscError cause = fault;
        hsc_fail(&fault, cause.status, "after %" PRIu64 " whole images, %s", decoder->images,
                 cause.message);
    }
    deliver(decoder);
    /* With nothing to give, there is nothing to go on with. */
    bool may_conceal = (fault.status == HSC_ERROR_CUT || fault.status == HSC_ERROR_DAMAGED) &&
                       (decoder->images > 0 || reader->lines > 0);
    if (may_conceal)
        hsc_delivery_damage(decoder->delivery, &fault, is_in_image ? reader->lines : 0,
                            is_in_image ? reader->body.order.lines - reader->lines : 0);
    else if (hsc_delivery_is_sound(decoder->delivery))
        decoder->delivery->error = fault;
    end_scene(decoder, false);
    decoder->place = AFTER_DAMAGE;
}

static void feed(HscStreamDecoder *base, HscBytes bytes, bool at_end)
{
    Decoder *decoder = (Decoder *)base;
    CcsdsReader *reader = &decoder->reader;
    HscError fault;
    if (decoder->place == AFTER_DAMAGE)
        return;
    HscStatus status = ccsds_reader_add(reader, bytes, at_end, &fault);
    while (status == HSC_OK && hsc_delivery_is_sound(decoder->delivery)) {
        if (decoder->place == AFTER_IMAGE && !ccsds_reader_has_more(reader))
            return;
        if (decoder->place != IN_IMAGE)
            status = begin_image(decoder, &fault);
        else if ((status = ccsds_reader_next_line(reader, &fault)) == HSC_OK)
            give_line(decoder);
    }
    if (status != HSC_OK && (status != HSC_ERROR_CUT || at_end))
        give_up(decoder, fault);
}

/* Only the stream's end tells of the last lines, and that end is no cut. */
static void leave(HscStreamDecoder *base)
{
    HscDelivery *delivery = ((Decoder *)base)->delivery;
    delivery->conceal = true;
    feed(base, (HscBytes){0}, true);
    if (delivery->error.status == HSC_ERROR_CUT)
        delivery->error = (HscError){0};
}

HscStreamDecoder *ccsds_bare_open_decoder(const HscDecoderSettings *settings, HscDelivery *delivery,
                                          HscBareBackends back_ends)
{
    Decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder)
        return NULL;
    *decoder = (Decoder){.base = {feed, NULL, leave, close_decoder},
                         .settings = settings,
                         .delivery = delivery,
                         .back_ends = back_ends};
    ccsds_reader_init(&decoder->reader, settings->bare);
    return &decoder->base;
}
