/* Each instruction set's lane coder beside the plain C one, over all settings of the format. */
#include <fenv.h>
#include <string.h>

#include "ccsds123/framed/coder.h"
#include "cubes.h"

#define PACKETS 3

typedef struct {
    HscShape shape;
    CcsdsSettings settings[PACKETS];
    HscWordPlane planes[PACKETS];
} Case;

static CcsdsSettings random_lane_settings(const HscShape *shape)
{
    static const unsigned bands[] = {0, 1, 2, 3, 3, 3, 3, 4, 5, 8, 9, 15};
    static const uint32_t errors[] = {0, 0, 0, 0, 1, 2, 7, 100, 5000, HSC_MAX_ERROR};
    int initial = (int)random_between(0, 15) - 6;
    return (CcsdsSettings){
        .predictor = {.depth = CCSDS_FRAMED_DEPTH,
                      .is_signed = shape->is_signed,
                      .prediction_bands = RANDOM_OF(bands),
                      .mode = random_between(CCSDS_FULL, CCSDS_REDUCED),
                      .local_sum = shape->width > 1 ? random_between(0, 1) : CCSDS_WIDE_COLUMN,
                      .register_size = CCSDS_FRAMED_REGISTER_SIZE,
                      .weight_resolution = CCSDS_FRAMED_WEIGHT_RESOLUTION,
                      .interval_exponent = random_between(0, 1) ? 4 : random_between(4, 11),
                      .initial_exponent = initial,
                      .final_exponent = initial + (int)random_between(0, HSC_MIN(9 - initial, 4))},
        .coder = random_between(0, 1) ? CCSDS_SAMPLE_ADAPTIVE : random_between(0, CCSDS_ANY_CODER),
        .max_error = RANDOM_OF(errors),
    };
}

static HscWordPlane new_plane(const HscShape *shape, uint32_t lines)
{
    return hsc_packed_plane(shape, allocate((size_t)2 * shape->width * shape->bands * lines),
                            lines);
}

static Case random_case(void)
{
    static const uint32_t widths[] = {1, 2, 3, 15, 16, 17, 18, 31, 32, 33, 47, 64, 101, 200, 811};
    static const uint32_t bands[] = {1, 2, 3, 5, 8, 9, 15, 16, 17, 31, 32, 33, 50};
    Case test = {
        .shape = {RANDOM_OF(widths), RANDOM_OF(bands), random_between(0, 1), HSC_FORMAT_VERSION}};
    if (test.shape.width > 101)
        test.shape.bands = random_between(1, 9);
    uint64_t seed = random_bits();
    uint32_t first_line = 0;
    for (int i = 0; i < PACKETS; i++) {
        Content content = random_between(0, 1) ? SMOOTH : random_between(0, CONTENT_COUNT - 1);
        test.settings[i] = random_lane_settings(&test.shape);
        HscWordPlane *plane = &test.planes[i];
        *plane = new_plane(&test.shape, random_between(1, 4));
        for (uint32_t line = 0; line < plane->lines; line++, first_line++) {
            for (uint32_t band = 0; band < test.shape.bands; band++) {
                for (uint32_t x = 0; x < test.shape.width; x++)
                    hsc_plane_row(plane, line, band)[x] =
                        sample_of(content, seed, 2, first_line, band, x);
            }
        }
    }
    return test;
}

static bool are_equal(const HscWordPlane *a, const HscWordPlane *b)
{
    return memcmp(a->words, b->words, 2 * a->line_stride * a->lines) == 0;
}

/* Gives the bytes of all packets, and checks that they decode to what the encoder restored. */
static HscBuffer code(const Case *test, const CcsdsFramedCoder *lanes)
{
    HscBuffer all = {0};
    void *encoder = lanes->open(&test->shape);
    void *decoder = lanes->open(&test->shape);
    for (int i = 0; i < PACKETS; i++) {
        const HscWordPlane *plane = &test->planes[i];
        const CcsdsSettings *settings = &test->settings[i];
        HscWordPlane restored = new_plane(&test->shape, plane->lines);
        HscWordPlane decoded = new_plane(&test->shape, plane->lines);
        size_t start = all.size;
        CHECK(lanes->encode(encoder, settings, plane, settings->max_error ? &restored : NULL,
                            &all) == HSC_OK);
        HscCursor in = {all.data + start, all.size - start, false};
        CHECK(lanes->decode(decoder, settings, &in, &decoded) == HSC_OK &&
              hsc_cursor_finished(&in));
        CHECK(are_equal(&decoded, settings->max_error ? &restored : plane));
        uint16_t flip = hsc_order_flip(&test->shape);
        for (size_t at = 0; at < plane->line_stride * plane->lines; at++)
            CHECK(abs((decoded.words[at] ^ flip) - (plane->words[at] ^ flip)) <=
                  (int)settings->max_error);
        free(restored.words);
        free(decoded.words);
    }
    lanes->close(encoder);
    lanes->close(decoder);
    return all;
}

static void free_case(Case *test)
{
    for (int i = 0; i < PACKETS; i++)
        free(test->planes[i].words);
}

static void every_instruction_set_writes_the_plain_bytes(void)
{
    static const int rounding_modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    for (int number = 0; number < 1200; number++) {
        Case test = random_case();
        HscBuffer plain = code(&test, &ccsds_framed_coder_scalar);
        const char *name = NULL;
        fesetround(RANDOM_OF(rounding_modes));
        for (unsigned i = 1; (name = use_instruction_set(i)); i++) {
            CONTEXT("case %d on %s: width %u, %u bands", number, name, test.shape.width,
                    test.shape.bands);
            HscBuffer fast = code(&test, HSC_PICK(ccsds_framed_coder, hsc_isa()));
            CHECK(fast.size == plain.size && memcmp(fast.data, plain.data, plain.size) == 0);
            hsc_buffer_free(&fast);
        }
        fesetround(FE_TONEAREST);
        hsc_buffer_free(&plain);
        free_case(&test);
    }
}

static void a_segment_that_lost_a_word_is_refused(void)
{
    for (int number = 0; number < 100; number++) {
        Case test = random_case();
        const char *name = NULL;
        for (unsigned i = 0; (name = use_instruction_set(i)); i++) {
            CONTEXT("case %d on %s", number, name);
            const CcsdsFramedCoder *lanes = HSC_PICK(ccsds_framed_coder, hsc_isa());
            void *coder = lanes->open(&test.shape);
            HscWordPlane restored = new_plane(&test.shape, test.planes[0].lines);
            HscBuffer bytes = {0};
            CHECK(lanes->encode(coder, test.settings, test.planes, &restored, &bytes) == HSC_OK);
            lanes->reset(coder);
            HscCursor in = {bytes.data, bytes.size - 2, false};
            CHECK(lanes->decode(coder, test.settings, &in, &restored) == HSC_ERROR_DAMAGED);
            lanes->close(coder);
            free(restored.words);
            hsc_buffer_free(&bytes);
        }
        free_case(&test);
    }
}

int main(void)
{
    const char *name = NULL;
    for (unsigned i = 1; (name = use_instruction_set(i)); i++)
        printf("comparing %s with plain C\n", name);
    RUN(every_instruction_set_writes_the_plain_bytes);
    RUN(a_segment_that_lost_a_word_is_refused);
    return 0;
}
