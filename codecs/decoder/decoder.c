/* The public decoder. It tells a stream's kind by its first bytes, and passes each call to the
 * decoder of that kind. */
#include "decoder/decoder.h"

#include <inttypes.h>
#include <stdlib.h>

#include "decoder/preview.h"
#include "decoder/sequence.h"
#include "encoder/back_ends.h"
#include "encoder/codecs.h"
#include "encoder/options.h"

struct HscDecoder {
    HscDecoderSettings settings;
    HscDelivery delivery;
    HscReducer reducer;
    HscBackendReport report;
    HscSequenceStart start;
    HscBuffer first_bytes; /* until they tell the stream's kind */
    HscStreamDecoder *stream;
    bool is_bare;
};

HscDecoder *hsc_decoder_new(const HscDecoderSettings *settings,
                            const HscDecoderCallbacks *callbacks, HscError *error)
{
    if (hsc_isa_check(error) != HSC_OK)
        return NULL;
    if (settings->bare && !(settings->codec && settings->codec->bare_type)) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "bare streams need a codec that has them");
        return NULL;
    }
    if (settings->preview.reduction > HSC_MAX_REDUCTION) {
        hsc_fail(error, HSC_ERROR_ARGUMENT, "reduce is above %d", HSC_MAX_REDUCTION);
        return NULL;
    }
    HscDecoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) {
        hsc_fail_memory(error);
        return NULL;
    }
    decoder->settings = *settings;

    decoder->delivery = (HscDelivery){.callbacks = *callbacks, .conceal = settings->conceal};
    if (settings->preview.reduction > 0)
        hsc_reducer_insert(&decoder->reducer, &decoder->delivery, settings->preview.reduction);
    return decoder;
}

HscDecoder *hsc_decoder_open(const HscOptions *options, const HscDecoderCallbacks *callbacks,
                             HscError *error)
{
    if (!callbacks || !callbacks->lines || (callbacks->allocate && !callbacks->release)) {
        hsc_fail(error, HSC_ERROR_ARGUMENT,
                 "a decoder needs the callback lines, and with allocate also release");
        return NULL;
    }
    HscDecoderSettings settings = hsc_options_for_decoder(options);
    return hsc_decoder_new(&settings, callbacks, error);
}

void hsc_decoder_free(HscDecoder *decoder)
{
    if (!decoder)
        return;
    if (decoder->stream)
        decoder->stream->close(decoder->stream);
    hsc_buffer_free(&decoder->first_bytes);
    free(decoder);
}

const HscError *hsc_decoder_error(const HscDecoder *decoder)
{
    return &decoder->delivery.error;
}

const HscBackendReport *hsc_decoder_backend(const HscDecoder *decoder)
{
    return &decoder->report;
}

double hsc_decoder_tolerance(const HscDecoder *decoder)
{
    return decoder->delivery.tolerance;
}

const HscNote *hsc_decoder_notes(const HscDecoder *decoder, size_t *count)
{
    *count = decoder->settings.preview.reduction > 0 ? 0 : decoder->delivery.note_count;
    return decoder->delivery.notes;
}

bool hsc_decoder_is_bare(const HscDecoder *decoder)
{
    return decoder->is_bare;
}

void hsc_decoder_start_at(HscDecoder *decoder, uint64_t line)
{
    decoder->start.was_sought = true;
    decoder->start.first_wanted = line;
}

void hsc_decoder_skim(HscDecoder *decoder)
{
    decoder->delivery.skims = decoder->reducer.user.skims = true;
}

void hsc_decoder_borrow_input(HscDecoder *decoder)
{
    decoder->start.input_stays = true;
}

HscDelivery *hsc_decoder_delivery(HscDecoder *decoder)
{
    return &decoder->delivery;
}

void hsc_decoder_need_lines(HscDecoder *decoder, uint64_t first_line, uint64_t count)
{
    uint32_t reduction = decoder->settings.preview.reduction;
    first_line = HSC_MIN(first_line, HSC_MAX_LINES);
    uint64_t end_line = first_line + HSC_MIN(count, HSC_MAX_LINES);
    decoder->delivery.need = (HscNeed){true, first_line << reduction, end_line << reduction, NULL};
}

uint64_t hsc_decoder_damage_count(const HscDecoder *decoder)
{
    return decoder->delivery.damage_count;
}

bool hsc_accept_missing_lines(bool conceals, uint64_t first, uint64_t end, HscError *fault)
{
    if (fault->status == HSC_OK)
        hsc_fail(fault, HSC_ERROR_DAMAGED,
                 "lines %" PRIu64 " to %" PRIu64 " are missing, or flagged as corrupted%s", first,
                 end - 1, conceals ? "" : "; on-error=conceal accepts that");
    return conceals;
}

static bool is_sound(const HscDecoder *decoder)
{
    return hsc_delivery_is_sound(&decoder->delivery);
}

/* A bare stream has no magic number, but few other bytes make a legal header. */
static bool looks_bare(HscDecoder *decoder, HscBytes start)
{
    return decoder->settings.bare->is_certain ||
           (start.size > 0 && hsc_packet_find(start.data, start.size) == start.size &&
            hsc_bare_codec(decoder->settings.codec)->may_start(start, &decoder->start.not_bare));
}

static void open_stream(HscDecoder *decoder, bool is_bare)
{
    const HscDecoderSettings *settings = &decoder->settings;
    decoder->is_bare = is_bare;
    decoder->stream =
        is_bare
            ? hsc_bare_codec(settings->codec)
                  ->open_decoder(settings, &decoder->delivery, hsc_bare_back_ends(&decoder->report))
            : hsc_sequence_open(settings, &decoder->delivery, &decoder->report, &decoder->start);
    if (!decoder->stream)
        hsc_fail_memory(&decoder->delivery.error);
}

static HscStatus take_input(HscDecoder *decoder, HscBytes input, bool at_end)
{
    HscBuffer *first = &decoder->first_bytes;
    if (!is_sound(decoder))
        return decoder->delivery.error.status;
    if (!decoder->stream && (!decoder->settings.bare || decoder->start.was_sought)) {
        open_stream(decoder, false);
    } else if (!decoder->stream) {
        hsc_put_bytes(first, input.data, input.size);
        if (first->failed)
            return hsc_fail_memory(&decoder->delivery.error);
        if (first->size < HSC_PACKET_HEADER_BYTES && !at_end)
            return HSC_OK;
        input = (HscBytes){first->data, first->size};
        open_stream(decoder, looks_bare(decoder, input));
    }
    if (decoder->stream)
        decoder->stream->feed(decoder->stream, input, at_end);
    hsc_buffer_free(first);
    return decoder->delivery.error.status;
}

HscStatus hsc_decoder_feed(HscDecoder *decoder, const void *data, size_t size)
{
    return take_input(decoder, (HscBytes){data, size}, false);
}

HscStatus hsc_decoder_skim_packet(HscDecoder *decoder, HscPacket *packet)
{
    if (take_input(decoder, (HscBytes){0}, false) == HSC_OK)
        hsc_sequence_take(decoder->stream, packet);
    return decoder->delivery.error.status;
}

HscStatus hsc_decoder_finish(HscDecoder *decoder)
{
    return take_input(decoder, (HscBytes){0}, true);
}

HscStatus hsc_decoder_drain(HscDecoder *decoder)
{
    if (is_sound(decoder) && decoder->stream && decoder->stream->drain)
        decoder->stream->drain(decoder->stream);
    return decoder->delivery.error.status;
}

HscStatus hsc_decoder_leave(HscDecoder *decoder)
{
    if (is_sound(decoder) && decoder->stream)
        decoder->stream->leave(decoder->stream);
    return decoder->delivery.error.status;
}
