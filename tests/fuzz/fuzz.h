/* What the fuzzers of streams share. */
#pragma once

#include <stdlib.h>

#include "hsc.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A few bytes may claim a large scene within the limits, which would only take time. */
#define FUZZ_MAX_LINE_SAMPLES 4096
#define FUZZ_MAX_LINES 256

static inline bool fuzz_begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    (void)user;
    (void)first_line;
    return (uint64_t)scene->layout.width * scene->layout.bands <= FUZZ_MAX_LINE_SAMPLES &&
           scene->layout.height <= FUZZ_MAX_LINES;
}

static inline bool fuzz_take_lines(void *count, const HscLines *lines)
{
    free(lines->handle);
    return (*(size_t *)count += lines->count) < FUZZ_MAX_LINES;
}

/* A failure must have a message. */
static inline void fuzz_decode(const HscDecoderSettings *settings, const uint8_t *data, size_t size)
{
    size_t lines = 0;
    HscDecoderCallbacks callbacks = {
        .user = &lines, .begin_scene = fuzz_begin_scene, .lines = fuzz_take_lines};
    HscDecoder *decoder = hsc_decoder_new(settings, &callbacks, NULL);
    if (!decoder)
        abort();
    hsc_decoder_feed(decoder, data, size / 3);
    hsc_decoder_feed(decoder, data + size / 3, size - size / 3);
    if (hsc_decoder_finish(decoder) != HSC_OK && hsc_decoder_error(decoder)->message[0] == '\0')
        abort();
    hsc_decoder_free(decoder);
}
