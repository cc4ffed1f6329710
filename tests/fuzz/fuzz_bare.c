/* The decoder of bare CCSDS 123 streams. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    uint8_t choices = data[0]; /* the header's user data */
    setenv("HSC_CPU", choices & 2 ? "scalar" : "", 1);
    HscBareSettings bare = {
        .memory_limit = 1 << 20, .stream_bytes = choices & 4 ? size : 0, .is_certain = choices & 8};
    HscDecoderSettings settings = {.codec = hsc_codec_by_name("ccsds123"),
                                   .conceal = choices & 1,
                                   .resources = {HSC_BACKEND_CPU, 1, 0},
                                   .bare = &bare};
    fuzz_decode(&settings, data, size);
    return 0;
}
