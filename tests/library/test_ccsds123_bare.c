/* Bare CCSDS 123 streams over random legal parameters. */
#include <string.h>

#include "bare_cases.h"

static void each_instruction_set_writes_the_same_bytes_and_keeps_the_bound(void)
{
    static const size_t pieces[] = {1, 7, 300, 1 << 20};
    for (int number = 0; number < 1500; number++) {
        BareCase test;
        bare_case_draw(&test);
        HscBuffer plain = {0};
        uint64_t digest = 0;
        const char *name = NULL;
        for (unsigned isa = 0; (name = use_instruction_set(isa)); isa++) {
            CONTEXT("case %d on %s", number, name);
            HscBuffer stream = bare_case_encode(&test, HSC_BACKEND_CPU);
            BareResult result = bare_case_decode(
                &test, HSC_BACKEND_CPU, (HscBytes){stream.data, stream.size}, RANDOM_OF(pieces));
            if (result.error.status != HSC_OK)
                check_failed(__FILE__, __LINE__, result.error.message);
            CHECK(result.samples_in_bounds == bare_case_size(&test));
            if (isa == 0) {
                plain = stream;
                digest = result.digest;
                continue;
            }
            CHECK(stream.size == plain.size && memcmp(stream.data, plain.data, plain.size) == 0);
            CHECK(result.digest == digest);
            hsc_buffer_free(&stream);
        }
        hsc_buffer_free(&plain);
        bare_case_clear(&test);
    }
}

static void a_cut_is_reported_and_damage_stays_in_bounds(void)
{
    unsigned refused = 0;
    for (int number = 0; number < 600; number++) {
        CONTEXT("case %d", number);
        BareCase test;
        bare_case_draw(&test);
        HscBuffer stream = bare_case_encode(&test, HSC_BACKEND_CPU);
        const size_t max_fill = 8;
        HscBytes cut = {stream.data, random_between(1, stream.size - max_fill)};
        BareResult result = bare_case_decode(&test, HSC_BACKEND_CPU, cut, 100);
        /* The hybrid coder starts from the end, where any bits may pass for a tiny image's. */
        if (ccsds_given(test.settings.parameters, CCSDS_ENTROPY_CODER_TYPE) != CCSDS_HYBRID) {
            CHECK(result.error.status != HSC_OK && strstr(result.error.message, "cut"));
            CHECK(result.samples_in_bounds ==
                  result.lines * test.scene.layout.bands * test.scene.layout.width);
        } else if (bare_case_size(&test) > 1000) {
            CHECK(result.error.status != HSC_OK && result.lines == 0);
        }
        for (int round = 0; round < 3; round++) {
            stream
                .data[random_between(0, HSC_MIN(round < 2 ? stream.size : 18, stream.size - 1))] ^=
                1 << random_between(0, 7);
            result =
                bare_case_decode(&test, HSC_BACKEND_CPU, (HscBytes){stream.data, stream.size}, 999);
            CHECK(result.error.status == HSC_OK || result.error.message[0] != '\0');
            refused += result.error.status != HSC_OK;
        }
        hsc_buffer_free(&stream);
        bare_case_clear(&test);
    }
    CHECK(refused > 600);
}

int main(void)
{
    RUN(each_instruction_set_writes_the_same_bytes_and_keeps_the_bound);
    RUN(a_cut_is_reported_and_damage_stays_in_bounds);
    return 0;
}
