#include "cubes.h"

#include <string.h>

#include "format/packet.h"

static uint64_t mix(uint64_t a, uint64_t b)
{
    uint64_t bits = (a * UINT64_C(0x9e3779b97f4a7c15) + b + 1) * UINT64_C(0xd6e8feb86659fd93);
    bits = (bits ^ bits >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return bits ^ bits >> 32;
}

static uint64_t triangle(uint64_t at, uint64_t period)
{
    at %= 2 * period;
    return at < period ? at : 2 * period - at;
}

uint64_t sample_of(Content content, uint64_t seed, unsigned bytes, uint64_t line, uint32_t band,
                   uint32_t x)
{
    uint64_t mask = UINT64_MAX >> (64 - 8 * bytes);
    uint64_t noise = mix(mix(mix(seed, line), band), x);
    uint64_t brightness = triangle(x + 2 * line + seed % 64, 37) + mix(mix(seed, line), x) % 8;
    if (content == FICKLE && line / FICKLE_LINES % 2 == 1)
        return (triangle(x + 3 * line + mix(seed, band) % 512, 20 + mix(seed, band) % 40) * 30 +
                noise % 3) &
               mask;
    if (content == BORDERED && x < 9 + line)
        return mask;
    content = content == BORDERED ? WIDENED : content;
    switch (content) {
    case MOSAIC:
        return (brightness + noise % 5 + 40 * (x % 2 + line % 3 * 2)) & mask;
    case FICKLE:
    case SMOOTH: /* it crosses zero, and the boundaries between words */
        return (brightness * (20 + triangle(band, 30)) / (bytes == 1 ? 16 : 1) + noise % 5 -
                300 * (seed % 2)) &
               mask;
    case CLIPPED:
        return hsc_clip((int64_t)(triangle(x + line, 200) * 40 + brightness + noise % 5) - 2000, 0,
                        4095) &
               mask;
    case WIDENED:
    case RADIANCE: {
        uint64_t count = (brightness * (20 + triangle(band, 30)) + noise % 5) % 4096;
        /* Exact in a float, so that no rounding mode matters. */
        uint32_t whole =
            (uint32_t)(content == WIDENED ? count * 3 : (count << 11 | (noise >> 8) % 2048) + 1);
        float value = (float)whole / 4096;
        uint32_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        return (bytes == 4 ? bits : content == WIDENED ? count << 4 | count >> 8 : count) & mask;
    }
    case STREAKED:
        return (2000 + mix(band, x) % 900 + noise % 5) & mask;
    case NOISE:
        return noise & mask;
    case EXTREMES:
        return ((noise & 4 ? mask / 2 : 0) + noise % 4 - 1) & mask;
    case SPIKES:
        return (noise % 61 == 0 ? noise >> 6 : 7) & mask;
    default:
        return mix(seed, 0) & mask;
    }
}

uint64_t cube_sample(const Cube *cube, uint64_t line, uint32_t band, uint32_t x)
{
    const HscScene *scene = &cube->scene;
    if (scene->has_no_data && (x + line) % 23 < 3)
        return scene->no_data;
    return sample_of(cube->content, cube->seed, hsc_format_info(scene->layout.format)->bytes, line,
                     band, x);
}

static uint8_t *byte_of(const HscLayout *layout, HscView view, uint32_t line, uint32_t band,
                        uint32_t x, unsigned significance)
{
    const HscFormatInfo *format = hsc_format_info(layout->format);
    return view.data + line * view.line_stride + band * view.band_stride + x * view.pixel_stride +
           (format->big_endian ? format->bytes - 1 - significance : significance);
}

uint64_t load_sample(const HscLayout *layout, HscView view, uint32_t line, uint32_t band,
                     uint32_t x)
{
    uint64_t bits = 0;
    for (unsigned i = 0; i < hsc_format_info(layout->format)->bytes; i++)
        bits |= (uint64_t)*byte_of(layout, view, line, band, x, i) << 8 * i;
    return bits;
}

void store_sample(const HscLayout *layout, HscView view, uint32_t line, uint32_t band, uint32_t x,
                  uint64_t bits)
{
    for (unsigned i = 0; i < hsc_format_info(layout->format)->bytes; i++)
        *byte_of(layout, view, line, band, x, i) = (uint8_t)(bits >> 8 * i);
}

HscLines cube_lines(const Cube *cube, uint64_t first_line, uint32_t count)
{
    const HscLayout *layout = &cube->scene.layout;
    void *data = allocate(count * hsc_line_bytes(layout));
    HscView view = hsc_view(layout, data, count, 0);
    for (uint32_t line = 0; line < count; line++) {
        for (uint32_t band = 0; band < layout->bands; band++) {
            for (uint32_t x = 0; x < layout->width; x++)
                store_sample(layout, view, line, band, x,
                             cube_sample(cube, first_line + line, band, x));
        }
    }
    return (HscLines){.data = data,
                      .handle = data,
                      .first_line = first_line,
                      .count = count,
                      .time = first_line * LINE_NANOSECONDS,
                      .duration = (uint64_t)count * LINE_NANOSECONDS};
}

HscEncoderSettings default_settings(const HscCodecInfo *codec)
{
    HscEncoderSettings settings;
    hsc_encoder_settings_init(&settings, codec);
    return settings;
}

void set_parameter(HscEncoderSettings *settings, const char *name, int32_t value)
{
    size_t i = 0;
    while (i < settings->codec->parameter_count &&
           strcmp(settings->codec->parameters[i].name, name) != 0)
        i++;
    CHECK(i < settings->codec->parameter_count);
    settings->parameters[i] = value;
}

Cube random_cube(HscFormat format, HscInterleave interleave)
{
    static const uint32_t widths[] = {1, 2, 7, 33, 70, 131};
    static const uint32_t bands[] = {1, 2, 9, 17, 35};
    Cube cube = {.lines = random_between(1, 12),
                 .content = random_between(0, CONTENT_COUNT - 1),
                 .seed = random_bits()};
    cube.scene.layout = (HscLayout){.format = format,
                                    .interleave = interleave,
                                    .width = RANDOM_OF(widths),
                                    .height = random_between(1, 12),
                                    .bands = RANDOM_OF(bands)};
    cube.scene.line_count = random_between(0, 1) ? cube.lines : 0;
    /* Taken from the data, so that loss comes near it. */
    cube.scene.no_data = cube_sample(&cube, 1, 0, 5);
    cube.scene.has_no_data = random_between(0, 1);
    return cube;
}

HscEncoderSettings random_settings(const HscCodecInfo *codec, HscFormat format)
{
    static const uint32_t errors[] = {0, 0, 1, 3, 300, HSC_MAX_ERROR};
    HscEncoderSettings settings = default_settings(codec);
    settings.key_interval = (int32_t)random_between(0, 6) - 1;
    settings.tiles = random_between(0, 3);
    settings.max_error = hsc_format_info(format)->kind == HSC_FLOAT ? 0 : RANDOM_OF(errors);
    for (size_t i = random_between(0, 1) * codec->parameter_count; i-- > 0;) {
        const HscParameter *about = &codec->parameters[i];
        settings.parameters[i] =
            (int32_t)random_between(0, about->framed_maximum - about->minimum) + about->minimum;
    }
    return settings;
}

static bool append_output(void *stream, const HscOutput *output)
{
    hsc_put_bytes(stream, output->data, output->size);
    free(output->data);
    return true;
}

static void free_buffer(void *user, void *handle)
{
    (void)user;
    free(handle);
}

HscEncoder *open_encoder(const HscEncoderSettings *settings, HscBuffer *stream)
{
    HscEncoder *encoder =
        hsc_encoder_new(settings, &(HscEncoderCallbacks){stream, append_output, free_buffer}, NULL);
    CHECK(encoder);
    return encoder;
}

static void add_text(HscEncoder *encoder, const char *text)
{
    HscSourceBytes bytes = {.data = (const uint8_t *)text, .size = strlen(text)};
    CHECK(hsc_encoder_add_source_bytes(encoder, &bytes) == HSC_OK);
}

void encode_scene(HscEncoder *encoder, const Cube *cube)
{
    encode_flagged_scene(encoder, cube, 0);
}

void encode_flagged_scene(HscEncoder *encoder, const Cube *cube, uint64_t flagged)
{
    CHECK(hsc_encoder_begin_scene(encoder, &cube->scene) == HSC_OK);
    add_text(encoder, HEADER_TEXT);
    uint32_t height = cube->scene.layout.height;
    for (uint32_t line = 0; line < cube->lines; line += height) {
        HscLines lines = cube_lines(cube, line, HSC_MIN(height, cube->lines - line));
        lines.concealed = line / height < 64 && flagged >> line / height & 1;
        if (lines.concealed)
            hsc_scene_fill(&cube->scene, lines.data, lines.count);
        CHECK(hsc_encoder_add_lines(encoder, &lines) == HSC_OK);
    }
    add_text(encoder, TRAILER_TEXT);
    CHECK(hsc_encoder_end_scene(encoder, true) == HSC_OK);
}

HscBuffer encode_cube(const Cube *cube, const HscEncoderSettings *settings)
{
    return encode_cube_as(HSC_FORMAT_VERSION, cube, settings);
}

HscEncoder *open_encoder_as(unsigned version, const HscEncoderSettings *settings, HscBuffer *stream)
{
    HscEncoder *encoder = open_encoder(settings, stream);
    HscOptions *options = hsc_options_new();
    CHECK(hsc_options_set(options, "format-version", (char[]){(char)('0' + version), 0}, NULL) ==
          HSC_OK);
    CHECK(hsc_encoder_set_options(encoder, options, NULL) == HSC_OK);
    hsc_options_free(options);
    return encoder;
}

HscBuffer encode_cube_as(unsigned version, const Cube *cube, const HscEncoderSettings *settings)
{
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder_as(version, settings, &stream);
    encode_scene(encoder, cube);
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);
    return stream;
}

HscBuffer forge_lines_packet(const HscBuffer *stream)
{

    HscPacket packet = {0};
    size_t start = 0;
    while (packet.type != HSC_PACKET_LINES) {
        start = random_between(0, stream->size - 1);
        start += hsc_packet_find(stream->data + start, stream->size - start);
        hsc_packet_peek(stream->data + start, stream->size - start, &packet);
    }
    HscCursor chunks = hsc_packet_payload(&packet);
    hsc_get_bytes(&chunks, 4);
    hsc_lines_header_read(&chunks);
    if (hsc_codec_by_id(packet.codec_id)->codes_tile_rows)
        hsc_get_block(&chunks);
    size_t fields = packet.size - chunks.size; /* the value map comes next */
    HscBuffer forged = {0};
    hsc_put_bytes(&forged, stream->data, start + packet.size);
    for (unsigned n = random_between(1, 3); n > 0; n--)
        forged.data[start + random_between(fields, packet.size - 1)] = random_bits();
    hsc_packet_seal(&hsc_checksums_scalar, &forged, start,
                    (HscPacketLabel){packet.version, packet.type, packet.codec_id, packet.is_first,
                                     hsc_packet_is_spectral(&packet)});
    hsc_put_bytes(&forged, stream->data + forged.size, stream->size - forged.size);
    return forged;
}

static bool begin_scene(void *user, const HscScene *scene, uint64_t first_line)
{
    Decoded *decoded = user;
    const HscScene *expected = &decoded->cube->scene;
    CHECK(memcmp(&scene->layout, &expected->layout, sizeof scene->layout) == 0);
    CHECK(scene->line_count == expected->line_count);
    for (uint32_t band = 0; expected->wavelengths && band < expected->layout.bands; band++)
        CHECK(scene->wavelengths[band] == expected->wavelengths[band]);
    decoded->scenes++;
    decoded->next_line = first_line;
    return true;
}

static bool take_source_bytes(void *user, const HscSourceBytes *bytes)
{
    hsc_put_bytes(&((Decoded *)user)->source_bytes, bytes->data, bytes->size);
    return true;
}

static void check_sample(const Decoded *decoded, uint64_t bits, uint64_t expected)
{
    const HscScene *scene = &decoded->cube->scene;
    const HscFormatInfo *format = hsc_format_info(scene->layout.format);
    if (scene->has_no_data)
        CHECK((bits == scene->no_data) == (expected == scene->no_data));
    uint64_t flip = format->kind == HSC_SIGNED ? UINT64_C(1) << (8 * format->bytes - 1) : 0;
    bits ^= flip;
    expected ^= flip;
    CHECK(HSC_MAX(bits, expected) - HSC_MIN(bits, expected) <= decoded->max_error);
}

static bool check_lines(void *user, const HscLines *lines)
{
    Decoded *decoded = user;
    const HscScene *scene = &decoded->cube->scene;
    const HscLayout *layout = &scene->layout;
    CHECK(lines->first_line >= decoded->next_line && lines->count <= layout->height);
    CHECK(lines->concealed || lines->time == lines->first_line * LINE_NANOSECONDS);
    CHECK(lines->concealed || lines->duration == (uint64_t)lines->count * LINE_NANOSECONDS);
    HscView view = hsc_view(layout, lines->data, lines->count, 0);
    for (uint32_t line = 0; line < lines->count; line++) {
        for (uint32_t band = 0; band < layout->bands; band++) {
            for (uint32_t x = 0; x < layout->width; x++) {
                uint64_t bits = load_sample(layout, view, line, band, x);
                decoded->digest = mix(decoded->digest, bits);
                if (lines->concealed)
                    CHECK(bits == (scene->has_no_data ? scene->no_data : 0));
                else
                    check_sample(decoded, bits,
                                 cube_sample(decoded->cube, lines->first_line + line, band, x));
            }
        }
    }
    *(lines->concealed ? &decoded->concealed_lines : &decoded->exact_lines) += lines->count;
    decoded->next_line = lines->first_line + lines->count;
    decoded->buffers++;
    free(lines->handle);
    return true;
}

static bool end_scene(void *user, bool complete)
{
    ((Decoded *)user)->complete_scenes += complete;
    return true;
}

static void count_warning(void *user, const HscError *damage, uint64_t first_line, uint64_t count)
{
    (void)first_line;
    Decoded *decoded = user;
    decoded->error = *damage;
    decoded->warnings++;
    decoded->reported_lines += count;
}

HscDecoder *open_decoder(const HscDecoderSettings *settings, Decoded *decoded)
{
    HscDecoder *decoder = hsc_decoder_new(settings,
                                          &(HscDecoderCallbacks){.user = decoded,
                                                                 .begin_scene = begin_scene,
                                                                 .source_bytes = take_source_bytes,
                                                                 .lines = check_lines,
                                                                 .end_scene = end_scene,
                                                                 .warning = count_warning},
                                          NULL);
    CHECK(decoder);
    return decoder;
}

Decoded decode_cube(const Cube *cube, uint32_t max_error, const HscDecoderSettings *settings,
                    const uint8_t *stream, size_t size, size_t piece)
{
    Decoded decoded = {.cube = cube, .max_error = max_error};
    HscDecoder *decoder = open_decoder(settings, &decoded);
    for (size_t at = 0; at < size; at += piece)
        hsc_decoder_feed(decoder, stream + at, HSC_MIN(piece, size - at));
    if (hsc_decoder_finish(decoder) != HSC_OK)
        decoded.error = *hsc_decoder_error(decoder);
    hsc_decoder_free(decoder);

    /* Success without a warning must mean that nothing is missing. */
    static const char texts[] = HEADER_TEXT TRAILER_TEXT;
    for (unsigned i = 0;
         decoded.error.status == HSC_OK && settings->input == HSC_INPUT_FILE && i < decoded.scenes;
         i++) {
        CHECK(decoded.source_bytes.size == decoded.scenes * strlen(texts));
        CHECK(memcmp(decoded.source_bytes.data + i * strlen(texts), texts, strlen(texts)) == 0);
    }
    hsc_buffer_free(&decoded.source_bytes);
    return decoded;
}

void check_everywhere(const Cube *cube, HscEncoderSettings settings)
{
    static const size_t pieces[] = {1, 19, 4096, SIZE_MAX / 2};
    HscBuffer first = {0};
    uint64_t digest = 0;
    for (unsigned i = 0; use_instruction_set(i); i++) {
        settings.resources.threads = i + 1;
        HscBuffer stream = encode_cube(cube, &settings);
        HscDecoderSettings decoding = {.resources.threads = random_between(1, 4)};
        Decoded decoded = decode_cube(cube, settings.max_error, &decoding, stream.data, stream.size,
                                      RANDOM_OF(pieces));
        CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == cube->lines);
        CHECK(decoded.complete_scenes == 1);
        CHECK(decoded.buffers == hsc_divide_up(cube->lines, cube->scene.layout.height));
        if (i == 0) {
            first = stream;
            digest = decoded.digest;
            continue;
        }
        CHECK(stream.size == first.size && memcmp(stream.data, first.data, first.size) == 0);
        CHECK(decoded.digest == digest);
        hsc_buffer_free(&stream);
    }
    hsc_buffer_free(&first);
}

Cube plain_cube(uint32_t width, uint32_t lines, uint32_t bands, Content content)
{
    return (Cube){.scene = {.layout = {HSC_U16LE, HSC_BIL, width, lines, bands, 0, 0, 1},
                            .line_count = lines},
                  .lines = lines,
                  .content = content};
}

double bits_per_sample(const Cube *cube, HscEncoderSettings settings)
{
    HscBuffer stream = encode_cube(cube, &settings);
    Decoded decoded =
        decode_cube(cube, settings.max_error, &(HscDecoderSettings){.resources.threads = 1},
                    stream.data, stream.size, 1 << 16);
    CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == cube->lines);
    double bits = 8.0 * (double)stream.size / cube->lines / cube->scene.layout.width /
                  cube->scene.layout.bands;
    hsc_buffer_free(&stream);
    CONTEXT("%s takes %.3f bits", settings.codec->name, bits);
    return bits;
}

typedef struct {
    HscBuffer bytes;
    size_t line_bytes;
} Restored;

static bool append_lines(void *context, const HscLines *lines)
{
    Restored *restored = context;
    hsc_put_bytes(&restored->bytes, lines->data, lines->count * restored->line_bytes);
    free(lines->handle);
    return true;
}

double bits_of_samples(const HscScene *scene, const void *samples, HscEncoderSettings settings)
{
    size_t line_bytes = hsc_line_bytes(&scene->layout);
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder(&settings, &stream);
    hsc_encoder_begin_scene(encoder, scene);
    for (uint64_t line = 0; line < scene->line_count; line += scene->layout.height) {
        HscLines lines = {(uint8_t *)samples + line * line_bytes,
                          NULL,
                          line,
                          HSC_MIN(scene->layout.height, scene->line_count - line),
                          HSC_NO_TIME,
                          HSC_NO_TIME,
                          0,
                          false};
        hsc_encoder_add_lines(encoder, &lines);
    }
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);

    Restored restored = {.line_bytes = line_bytes};
    HscDecoder *decoder =
        hsc_decoder_new(&(HscDecoderSettings){.resources = settings.resources},
                        &(HscDecoderCallbacks){.user = &restored, .lines = append_lines}, NULL);
    CHECK(decoder && hsc_decoder_feed(decoder, stream.data, stream.size) == HSC_OK &&
          hsc_decoder_finish(decoder) == HSC_OK);
    CHECK(restored.bytes.size == scene->line_count * line_bytes &&
          memcmp(restored.bytes.data, samples, restored.bytes.size) == 0);
    double bits = 8.0 * (double)stream.size / (double)scene->line_count / scene->layout.width /
                  scene->layout.bands;
    hsc_decoder_free(decoder);
    hsc_buffer_free(&restored.bytes);
    hsc_buffer_free(&stream);
    return bits;
}
