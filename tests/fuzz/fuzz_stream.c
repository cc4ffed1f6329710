/* The .hsc parser, every codec's decoder, and the reader of windows. */
#include <string.h>

#include "forgery.h"

static bool read_bytes(void *stream, uint64_t offset, void *data, size_t size)
{
    memcpy(data, ((const HscBuffer *)stream)->data + offset, size);
    return true;
}

static bool look_at_note(void *sum, const HscNote *note)
{
    *(size_t *)sum +=
        strlen(note->name) + (note->data.size > 0 ? note->data.data[note->data.size - 1] : 0);
    return true;
}

static void read_windows(HscBuffer *stream, uint8_t choices)
{
    HscOptions *options = hsc_options_new();
    hsc_options_set(options, "on-error", choices & 1 ? "conceal" : "stop", NULL);
    hsc_options_set(options, "threads", "1", NULL);
    HscReader *reader = hsc_reader_new(read_bytes, stream, stream->size, options, NULL);
    hsc_options_free(options);
    for (size_t i = 0; reader && i < HSC_MIN(hsc_reader_scene_count(reader), 3); i++) {
        HscPlace place;
        hsc_reader_find_line(reader, i, choices, &place, NULL);
        hsc_reader_find_time(reader, (uint64_t)choices << 16, &place, NULL);
        hsc_reader_notes(reader, i, (HscLineRange){choices / 32, UINT64_MAX}, look_at_note,
                         &(size_t){0}, NULL);
        const HscSceneInfo *info = hsc_reader_scene(reader, i, NULL);
        if (!info || !fuzz_begin_scene(NULL, &info->scene, 0) || info->scene.line_count == 0)
            continue;
        uint64_t skipped = choices / 8 % info->scene.line_count;
        uint64_t samples[3];
        HscWindow window = {info->scene.first_line + skipped,
                            HSC_MIN(info->scene.line_count - skipped, HSC_COUNT(samples)),
                            0,
                            1,
                            NULL,
                            1};
        hsc_reader_read(reader, i, &window, (HscView){(uint8_t *)samples, 8, 8, 8}, NULL);
    }
    hsc_reader_free(reader);
}

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);

/* The index and the notes are a small part of a stream, so their targets change only such a packet.
 * It keeps its size, since the index has every offset. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    const char *target = getenv("HSC_FUZZ_TARGET");
    int type = !target                        ? 0
               : strcmp(target, "index") == 0 ? HSC_PACKET_INDEX
               : strcmp(target, "notes") == 0 ? HSC_PACKET_NOTES
                                              : 0;
    HscBytes chosen = {0};
    unsigned count = 0;
    for (size_t at = 0, end; type != 0 && seed % 8 != 0 && at + HSC_PACKET_HEADER_BYTES < size;
         at = end) {
        end = forged_packet_end((HscBytes){data, size}, at);
        if (data[at + 5] == type && end > at + HSC_PACKET_HEADER_BYTES && seed / 8 % ++count == 0)
            chosen =
                (HscBytes){data + at + HSC_PACKET_HEADER_BYTES, end - at - HSC_PACKET_HEADER_BYTES};
    }
    if (chosen.size == 0)
        return LLVMFuzzerMutate(data, size, max_size);
    LLVMFuzzerMutate(data + (chosen.data - data), chosen.size, chosen.size);
    return size;
}
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    HscBuffer stream = forged_stream(data, size);
    /* The last byte belongs to the stream's end, which has little else to show. */
    uint8_t choices = data[size - 1];
    setenv("HSC_CPU", choices & 2 ? "scalar" : "", 1);
    HscDecoderSettings settings = {.conceal = choices & 1,
                                   .input = choices & 4 ? HSC_INPUT_LIVE : HSC_INPUT_FILE,
                                   .resources = {HSC_BACKEND_CPU, 1, 0},
                                   .preview = {choices / 8 % 4, choices / 32}};
    fuzz_decode(&settings, stream.data, stream.size);
    read_windows(&stream, choices);
    hsc_buffer_free(&stream);
    return 0;
}
