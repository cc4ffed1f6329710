#include "bare_cases.h"

#include "ccsds123/framed/codec.h"

static int32_t set(BareCase *test, CcsdsParameter parameter, int32_t value)
{
    test->settings.parameters[parameter] = value + (ccsds_parameters[parameter].choices != NULL);
    return value;
}

static int64_t between(int64_t low, int64_t high)
{
    return low + (int64_t)(random_bits() % (uint64_t)(high - low + 1));
}

static int32_t draw(BareCase *test, CcsdsParameter parameter, int32_t low, int32_t high)
{
    return set(test, parameter, (int32_t)between(low, high));
}

static const int64_t *draw_list(BareCase *test, CcsdsListName name, size_t count, int64_t low,
                                int64_t high)
{
    int64_t *values = allocate((count + 1) * sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = between(low, high);
    test->bare.lists[name] = (HscList){values, count};
    return values;
}

size_t bare_case_size(const BareCase *test)
{
    return test->scene.line_count * test->scene.layout.bands * test->scene.layout.width;
}

static void draw_image(BareCase *test)
{
    static const uint32_t widths[] = {1, 2, 3, 15, 17, 40, 70};
    static const uint32_t bands[] = {1, 2, 5, 16, 17, 34};
    test->depth = draw(test, CCSDS_DYNAMIC_RANGE, 2, random_between(0, 2) ? 16 : 32);
    test->is_signed = draw(test, CCSDS_SAMPLE_TYPE, 0, 1);
    HscFormat format = hsc_format_find(test->is_signed ? HSC_SIGNED : HSC_UNSIGNED,
                                       test->depth > 16 ? 4 : 2, random_between(0, 1));
    HscLayout *layout = &test->scene.layout;
    *layout = (HscLayout){.format = format,
                          .interleave = random_between(0, 2),
                          .width = RANDOM_OF(widths),
                          .height = random_between(1, 5),
                          .bands = RANDOM_OF(bands)};
    test->scene.line_count = random_between(1, 10);
    if (!set(test, CCSDS_ENCODING_ORDER, random_between(0, 3) == 0))
        draw(test, CCSDS_INTERLEAVING_DEPTH, 1, random_between(0, 2) ? (int32_t)layout->bands : 1);
    draw(test, CCSDS_WORD_SIZE, 1, 8);
    draw(test, CCSDS_USER_DATA, 0, 255);

    Content content = random_between(0, 1) ? SMOOTH : random_between(0, CONTENT_COUNT - 1);
    uint64_t seed = random_bits();
    int64_t range = ccsds_power(test->depth);
    test->samples = allocate(bare_case_size(test) * sizeof *test->samples);
    test->bounds = allocate(bare_case_size(test) * sizeof *test->bounds);
    for (size_t i = 0; i < bare_case_size(test); i++) {
        size_t row = i / layout->width;
        uint64_t bits = sample_of(content, seed, 4, row / layout->bands, row % layout->bands,
                                  i % layout->width);
        test->samples[i] = (int64_t)(bits % range) - (test->is_signed ? range / 2 : 0);
    }
}

static void draw_predictor(BareCase *test)
{
    uint32_t bands = test->scene.layout.bands;
    bool is_column = test->scene.layout.width == 1;
    uint32_t earlier = draw(test, CCSDS_PREDICTION_BANDS, 0, random_between(0, 1) ? 4 : 15);
    bool is_full = draw(test, CCSDS_PREDICTION_MODE, is_column, 1) == CCSDS_FULL;
    if (is_column)
        set(test, CCSDS_LOCAL_SUM_TYPE,
            random_between(0, 1) ? CCSDS_WIDE_COLUMN : CCSDS_NARROW_COLUMN);
    else
        draw(test, CCSDS_LOCAL_SUM_TYPE, 0, 3);
    int32_t omega = random_between(0, 2) ? draw(test, CCSDS_WEIGHT_RESOLUTION, 4, 19)
                                         : set(test, CCSDS_WEIGHT_RESOLUTION, 13);
    int32_t min_register = HSC_MAX(32, (int32_t)test->depth + omega + 2);
    draw(test, CCSDS_REGISTER_SIZE, min_register, random_between(0, 1) ? min_register : 64);
    set(test, CCSDS_CHANGE_INTERVAL, 1 << random_between(4, random_between(0, 1) ? 5 : 11));
    draw(test, CCSDS_FINAL_EXPONENT, draw(test, CCSDS_INITIAL_EXPONENT, -6, 9), 9);

    size_t spectral = 0;
    for (uint32_t band = 0; band < bands; band++)
        spectral += HSC_MIN(band, earlier);
    if (random_between(0, 2) == 0) {
        set(test, CCSDS_WEIGHT_METHOD, 1);
        draw(test, CCSDS_WEIGHT_TABLE_FLAG, 0, 1);
        int64_t half = ccsds_power(draw(test, CCSDS_WEIGHT_TABLE_RESOLUTION, 3, omega + 3) - 1);
        draw_list(test, CCSDS_WEIGHTS, spectral + (size_t)3 * is_full * bands, -half, half - 1);
    }
    if (set(test, CCSDS_EXPONENT_OFFSET_FLAG, random_between(0, 2) == 0)) {
        draw(test, CCSDS_EXPONENT_TABLE_FLAG, 0, 1);
        draw_list(test, CCSDS_EXPONENT_OFFSETS, spectral + (size_t)is_full * bands, -6, 5);
    }
}

/* A relative limit is a share of the prediction, which is at most the whole range. */
static void draw_limits(BareCase *test, bool is_relative, uint64_t period)
{
    const HscLayout *layout = &test->scene.layout;
    bool is_by_band = draw(test, is_relative ? CCSDS_RELATIVE_METHOD : CCSDS_ABSOLUTE_METHOD, 0, 1);
    int32_t max_bits = random_between(0, 1) ? 4 : 16;
    int32_t bits = draw(test, is_relative ? CCSDS_RELATIVE_DEPTH : CCSDS_ABSOLUTE_DEPTH, 1,
                        HSC_MIN((int32_t)test->depth - 1, max_bits));
    size_t count = is_by_band ? layout->bands : 1;
    const int64_t *limits =
        draw_list(test, is_relative ? CCSDS_RELATIVE_LIMITS : CCSDS_ABSOLUTE_LIMITS,
                  count * hsc_divide_up(test->scene.line_count, period), 0, ccsds_power(bits) - 1);
    for (size_t i = 0; i < bare_case_size(test); i++) {
        size_t row = i / layout->width;
        int64_t limit = limits[row / layout->bands / period * count + row % count];
        test->bounds[i] = HSC_MIN(test->bounds[i], limit >> (is_relative && test->is_signed));
    }
}

static void draw_quantizer(BareCase *test)
{
    uint32_t bands = test->scene.layout.bands;
    int32_t method = draw(test, CCSDS_FIDELITY_METHOD, 0, random_between(0, 2) ? 3 : 0);
    uint64_t period = test->scene.line_count;
    if (method && !ccsds_given(test->settings.parameters, CCSDS_ENCODING_ORDER) &&
        draw(test, CCSDS_PERIODIC_FLAG, 0, 1))
        period = ccsds_power(draw(test, CCSDS_PERIOD_EXPONENT, 0, 3));
    for (size_t i = 0; method && i < bare_case_size(test); i++)
        test->bounds[i] = INT64_MAX;
    if (method & CCSDS_USES_ABSOLUTE)
        draw_limits(test, false, period);
    if (method & CCSDS_USES_RELATIVE)
        draw_limits(test, true, period);
    if (!draw(test, CCSDS_REPRESENTATIVE_FLAG, 0, 1))
        return;
    int64_t maximum = ccsds_power(draw(test, CCSDS_REPRESENTATIVE_RESOLUTION, 1, 4)) - 1;
    bool varies = draw(test, CCSDS_DAMPING_VARIES, 0, 1);
    draw(test, CCSDS_DAMPING_TABLE_FLAG, 0, varies);
    draw_list(test, CCSDS_DAMPINGS, varies ? bands : 1, 0, maximum);
    varies = draw(test, CCSDS_OFFSET_VARIES, 0, 1);
    draw(test, CCSDS_OFFSET_TABLE_FLAG, 0, varies);
    draw_list(test, CCSDS_OFFSETS, varies ? bands : 1, 0, method ? maximum : 0);
}

static void draw_coder(BareCase *test)
{
    uint32_t bands = test->scene.layout.bands;
    CcsdsCoderType coder = draw(test, CCSDS_ENTROPY_CODER_TYPE, 0, 2);
    if (coder == CCSDS_BLOCK_ADAPTIVE) {
        set(test, CCSDS_BLOCK_SIZE, 8 << random_between(0, 3));
        draw(test, CCSDS_RESTRICTED_FLAG, 0, test->depth <= 4);
        draw(test, CCSDS_REFERENCE_INTERVAL, 1, random_between(0, 1) ? 9 : 4096);
        return;
    }
    draw(test, CCSDS_UNARY_LIMIT, 8, 32);
    int32_t exponent = draw(test, CCSDS_COUNT_EXPONENT, 1, 8);
    draw(test, CCSDS_COUNTER_SIZE, HSC_MAX(4, exponent + 1), 11);
    int32_t maximum = HSC_MIN((int32_t)test->depth - 2, 14);
    if (coder == CCSDS_HYBRID) {
        draw_list(test, CCSDS_HYBRID_ACCUMULATORS, bands, 0,
                  ccsds_power(test->depth + exponent) - 1);
    } else if (random_between(0, 1)) {
        draw(test, CCSDS_ACCUMULATOR_CONSTANT, 0, maximum);
    } else {
        draw(test, CCSDS_ACCUMULATOR_TABLE_FLAG, 0, 1);
        draw_list(test, CCSDS_ACCUMULATORS, bands, 0, maximum);
    }
}

void bare_case_draw(BareCase *test)
{
    *test =
        (BareCase){.settings = default_settings(&hsc_ccsds123_codec.info), .bare.is_certain = true};
    test->settings.bare = &test->bare;
    draw_image(test);
    draw_predictor(test);
    draw_quantizer(test);
    draw_coder(test);
}

void bare_case_clear(BareCase *test)
{
    for (size_t i = 0; i < CCSDS_LIST_COUNT; i++)
        free((void *)test->bare.lists[i].values);
    free(test->samples);
    free(test->bounds);
}

HscBuffer bare_case_encode(const BareCase *test, HscBackend backend)
{
    const HscLayout *layout = &test->scene.layout;
    HscEncoderSettings settings = test->settings;
    settings.resources.backend = backend;
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder(&settings, &stream);
    hsc_encoder_begin_scene(encoder, &test->scene);
    const int64_t *next = test->samples;
    for (uint32_t first = 0; first < test->scene.line_count; first += layout->height) {
        HscLines lines = {.first_line = first,
                          .count = HSC_MIN(layout->height, test->scene.line_count - first)};
        lines.data = lines.handle = allocate(lines.count * hsc_line_bytes(layout));
        HscView view = hsc_view(layout, lines.data, lines.count, 0);
        for (uint32_t row = 0; row < lines.count * layout->bands; row++) {
            for (uint32_t x = 0; x < layout->width; x++)
                store_sample(layout, view, row / layout->bands, row % layout->bands, x, *next++);
        }
        hsc_encoder_add_lines(encoder, &lines);
    }
    if (hsc_encoder_finish(encoder) != HSC_OK)
        check_failed(__FILE__, __LINE__, hsc_encoder_error(encoder)->message);
    CHECK(hsc_encoder_backend(encoder)->backend == backend);
    hsc_encoder_free(encoder);
    return stream;
}

typedef struct {
    const BareCase *test;
    HscLayout layout;
    BareResult result;
} Reading;

static bool note_layout(void *user, const HscScene *scene, uint64_t first_line)
{
    ((Reading *)user)->layout = scene->layout;
    return first_line == 0;
}

static bool compare_lines(void *user, const HscLines *lines)
{
    Reading *reading = user;
    const BareCase *test = reading->test;
    const HscLayout *layout = &reading->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    int64_t sign = format->kind == HSC_SIGNED ? ccsds_power(8 * format->bytes - 1) : 0;
    HscView view = hsc_view(layout, lines->data, lines->count, 0);
    size_t at = lines->first_line * layout->bands * layout->width;
    for (uint32_t row = 0; row < lines->count * layout->bands; row++) {
        for (uint32_t x = 0; x < layout->width && at < bare_case_size(test); x++, at++) {
            int64_t bits =
                (int64_t)load_sample(layout, view, row / layout->bands, row % layout->bands, x);
            reading->result.digest = reading->result.digest * 1000003 + bits;
            reading->result.samples_in_bounds +=
                llabs((bits ^ sign) - sign - test->samples[at]) <= test->bounds[at];
        }
    }
    reading->result.lines += lines->count;
    free(lines->handle);
    return true;
}

BareResult bare_case_decode(const BareCase *test, HscBackend backend, HscBytes stream, size_t piece)
{
    Reading reading = {.test = test};
    HscBareSettings bare = test->bare;
    bare.memory_limit = 1 << 24;
    HscDecoder *decoder = hsc_decoder_new(
        &(HscDecoderSettings){
            .codec = test->settings.codec, .resources.backend = backend, .bare = &bare},
        &(HscDecoderCallbacks){
            .user = &reading, .begin_scene = note_layout, .lines = compare_lines},
        NULL);
    CHECK(decoder);
    for (size_t at = 0; at < stream.size; at += piece)
        hsc_decoder_feed(decoder, stream.data + at, HSC_MIN(piece, stream.size - at));
    hsc_decoder_finish(decoder);
    reading.result.error = *hsc_decoder_error(decoder);
    hsc_decoder_free(decoder);
    return reading.result;
}
