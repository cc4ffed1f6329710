/* Cut, damaged and rearranged streams. decode_cube() checks every line that is not flagged. */
#include <string.h>

#include "cubes.h"
#include "format/packet.h"
#include "format/scene.h"

#define LINES 24
#define KEY_INTERVAL 6
#define MAX_PACKETS 32

static const Cube cube = {
    .scene = {.layout = {HSC_S16BE, HSC_BSQ, 9, 4, 3, 0, 0, 1},
              .line_count = LINES,
              .has_no_data = true,
              .no_data = 0xd8f1},
    .lines = LINES,
};
static HscBuffer stream;
static HscPacket packets[MAX_PACKETS];
static size_t packet_count;

static void make_stream(const HscCodecInfo *codec)
{
    HscEncoderSettings settings;
    hsc_encoder_settings_init(&settings, codec);
    settings.key_interval = KEY_INTERVAL;
    settings.tiles = 2;
    stream = encode_cube(&cube, &settings);
    packet_count = 0;
    for (size_t at = 0; at < stream.size; at += packets[packet_count++].size)
        CHECK(packet_count < MAX_PACKETS &&
              hsc_packet_peek(stream.data + at, stream.size - at, &packets[packet_count]));
}

static Decoded decode(const uint8_t *data, size_t size, bool conceal, HscInputKind input)
{
    HscDecoderSettings settings = {
        .input = input, .conceal = conceal, .resources.threads = random_between(1, 2)};
    return decode_cube(&cube, 0, &settings, data, size, random_between(1, 600));
}

static size_t offset_of(size_t packet)
{
    return packet < packet_count ? (size_t)(packets[packet].data - stream.data) : stream.size;
}

static void a_cut_gives_every_whole_packet_and_says_so(void)
{
    for (size_t size = 0; size < stream.size; size += check_stride()) {
        uint64_t whole_lines = 0;
        for (size_t i = 0; i < packet_count && offset_of(i + 1) <= size; i++)
            whole_lines += packets[i].line_count;
        for (int conceal = 0; conceal <= 1; conceal++) {
            CONTEXT("cut at %zu, conceal %d", size, conceal);
            Decoded decoded = decode(stream.data, size, conceal, HSC_INPUT_FILE);
            CHECK(decoded.exact_lines == whole_lines && decoded.concealed_lines == 0);
            CHECK(decoded.error.status != HSC_OK && strstr(decoded.error.message, "cut"));
        }
    }
}

static void check_cost(const uint8_t *data, size_t size, bool must_notice, uint64_t max_lost)
{
    Decoded strict = decode(data, size, false, HSC_INPUT_FILE);
    CHECK(strict.concealed_lines == 0);
    CHECK(strict.error.status != HSC_OK || (!must_notice && strict.exact_lines == LINES));

    Decoded lenient = decode(data, size, true, HSC_INPUT_FILE);
    CHECK(lenient.exact_lines >= LINES - max_lost);
    CHECK(lenient.reported_lines == lenient.concealed_lines);
    CHECK(lenient.exact_lines + lenient.concealed_lines == (uint64_t)lenient.scenes * LINES ||
          lenient.error.status == HSC_ERROR_CUT || lenient.scenes > 1);
}

static void a_flipped_bit_costs_one_key_unit_at_most(void)
{
    for (size_t at = 0; at < stream.size; at += check_stride()) {
        CONTEXT("byte %zu", at);
        uint8_t bit = 1 << random_between(0, 7);
        stream.data[at] ^= bit;
        check_cost(stream.data, stream.size, true, KEY_INTERVAL);
        stream.data[at] ^= bit;
    }
}

static void the_error_names_the_lines(void)
{
    size_t i = 0;
    while (packets[i].first_line + packets[i].line_count <= 8)
        i++;
    stream.data[offset_of(i) + 40] ^= 1;
    Decoded decoded = decode(stream.data, stream.size, false, HSC_INPUT_FILE);
    stream.data[offset_of(i) + 40] ^= 1;
    CHECK(decoded.exact_lines == packets[i].first_line &&
          decoded.error.status == HSC_ERROR_DAMAGED);
    CHECK(strstr(decoded.error.message,
                 packets[i].first_line == 8 ? "lines 8 to 11 are lost" : "lines 6 to 11 are lost"));
}

static void packets_dropped_repeated_swapped_or_shortened(void)
{
    enum {
        DROP,
        REPEAT,
        SWAP,
        SHORTEN,
        CHANGE_COUNT
    };
    for (size_t victim = 0; victim < packet_count; victim++) {
        for (int change = 0; change < CHANGE_COUNT; change++) {
            CONTEXT("packet %zu, change %d", victim, change);
            HscBuffer changed = {0};
            for (size_t i = 0; i < packet_count; i++) {
                const HscPacket *packet = &packets[i];
                if (change == SWAP && victim + 1 < packet_count && (i == victim || i == victim + 1))
                    packet = &packets[2 * victim + 1 - i];
                if (i != victim || change != DROP)
                    hsc_put_bytes(&changed, packet->data,
                                  packet->size - (i == victim && change == SHORTEN));
                if (i == victim && change == REPEAT)
                    hsc_put_bytes(&changed, packet->data, packet->size);
            }
            bool is_spare = (packets[victim].type == HSC_PACKET_SCENE && victim > 0) ||
                            packets[victim].type == HSC_PACKET_INDEX ||
                            packets[victim].type == HSC_PACKET_BREAK;
            check_cost(changed.data, changed.size,
                       change == SHORTEN || (change == DROP && !is_spare),
                       change == REPEAT ? 0 : KEY_INTERVAL);
            hsc_buffer_free(&changed);
        }
    }
}

static void the_samples_checksum_finds_what_the_packet_checksum_does_not(void)
{
    for (unsigned isa = 0; use_instruction_set(isa); isa++) {
        for (unsigned round = 0; round < 700; round += check_stride()) {
            CONTEXT("%s, round %u", hsc_instruction_set(), round);
            HscBuffer forged = forge_lines_packet(&stream);
            check_cost(forged.data, forged.size, false, KEY_INTERVAL);
            hsc_buffer_free(&forged);
        }
    }
}

static void a_late_client_starts_at_the_next_key_unit(void)
{
    size_t next_entry = 0;
    for (size_t at = 1;; at += check_stride()) {
        while (next_entry < packet_count &&
               (offset_of(next_entry) < at || packets[next_entry].type != HSC_PACKET_SCENE))
            next_entry++;
        if (next_entry == packet_count)
            break;
        CONTEXT("joined at %zu", at);
        Decoded decoded = decode(stream.data + at, stream.size - at, false, HSC_INPUT_LIVE);
        CHECK(decoded.error.status == HSC_OK && decoded.concealed_lines == 0);
        CHECK(decoded.exact_lines == LINES - packets[next_entry + 1].first_line);
    }
}

static void joined_streams_are_a_stream_even_if_the_first_is_cut(void)
{
    for (size_t size = offset_of(4); size <= stream.size;
         size += size + 37 < stream.size ? 37 : 1) {
        CONTEXT("first of %zu bytes", size);
        HscBuffer both = {0};
        hsc_put_bytes(&both, stream.data, size);
        hsc_put_bytes(&both, stream.data, stream.size);
        Decoded decoded = decode(both.data, both.size, true, HSC_INPUT_FILE);
        CHECK(decoded.scenes == 2 && decoded.exact_lines > LINES);
        CHECK((decoded.error.status == HSC_OK) == (size == stream.size));
        CHECK(size < stream.size || decoded.exact_lines == (uint64_t)2 * LINES);
        hsc_buffer_free(&both);
    }
}

/* The receiver hears the first packets of one run, and misses the first of the next. */
static void a_restarted_sender_is_followed_from_its_next_key_unit(void)
{
    Cube other = cube;
    other.seed++;
    HscEncoderSettings settings = default_settings(hsc_codec_by_id(packets[0].codec_id));
    settings.key_interval = KEY_INTERVAL;
    settings.tiles = 2;
    HscBuffer first_run = encode_cube(&other, &settings);
    HscPacket last;
    for (size_t heard = 0; heard < first_run.size; heard += last.size) {
        CHECK(hsc_packet_peek(first_run.data + heard, first_run.size - heard, &last));
        bool ends_buffer = (last.first_line + last.line_count) % cube.scene.layout.height == 0;
        for (size_t entry = 1; ends_buffer && entry + 1 < packet_count; entry++) {
            if (packets[entry].type != HSC_PACKET_SCENE || last.line_count == 0 ||
                packets[entry + 1].first_line > last.first_line)
                continue;
            CONTEXT("heard %zu bytes, missed %zu packets", heard + last.size, entry);
            Decoded decoded = {.cube = &other};
            HscDecoder *decoder = open_decoder(
                &(HscDecoderSettings){.input = HSC_INPUT_LIVE, .conceal = true}, &decoded);
            CHECK(hsc_decoder_feed(decoder, first_run.data, heard + last.size) == HSC_OK &&
                  hsc_decoder_drain(decoder) == HSC_OK);
            uint64_t before = decoded.exact_lines;
            decoded.cube = &cube;
            CHECK(hsc_decoder_feed(decoder, stream.data + offset_of(entry),
                                   stream.size - offset_of(entry)) == HSC_OK &&
                  hsc_decoder_finish(decoder) == HSC_OK);
            CHECK(decoded.scenes == 2 && decoded.warnings > 0);
            CHECK(decoded.exact_lines - before == LINES - packets[entry + 1].first_line);
            hsc_decoder_free(decoder);
            hsc_buffer_free(&decoded.source_bytes);
        }
    }
    hsc_buffer_free(&first_run);
}

static void a_repeated_or_overtaken_key_unit_is_no_restart(void)
{
    for (size_t entry = 1; entry + 4 < packet_count; entry++) {
        for (int is_repeat = 0; packets[entry].type == HSC_PACKET_SCENE && is_repeat <= 1;
             is_repeat++) {
            CONTEXT("packet %zu, repeat %d", entry, is_repeat);
            size_t start = offset_of(entry);
            size_t end = offset_of(entry + 2);
            size_t later = offset_of(entry + 4);
            HscBuffer changed = {0};
            hsc_put_bytes(&changed, stream.data, is_repeat ? end : start);
            hsc_put_bytes(&changed, stream.data + end, later - end);
            hsc_put_bytes(&changed, stream.data + start, end - start);
            hsc_put_bytes(&changed, stream.data + later, stream.size - later);
            Decoded decoded = decode(changed.data, changed.size, true, HSC_INPUT_LIVE);
            CHECK(decoded.scenes == 1);
            CHECK(decoded.exact_lines >= LINES - (is_repeat ? 0 : KEY_INTERVAL));
            hsc_buffer_free(&changed);
        }
    }
}

static void leaving_a_stream_is_no_error(void)
{
    for (size_t size = 0; size < stream.size; size += 7) {
        CONTEXT("left at %zu", size);
        uint64_t whole_lines = 0;
        for (size_t i = 0; i < packet_count && offset_of(i + 1) <= size; i++)
            whole_lines += packets[i].line_count;
        Decoded decoded = {.cube = &cube};
        HscDecoder *decoder =
            open_decoder(&(HscDecoderSettings){.input = HSC_INPUT_LIVE}, &decoded);
        CHECK(hsc_decoder_feed(decoder, stream.data, size) == HSC_OK);
        CHECK(hsc_decoder_leave(decoder) == HSC_OK);
        CHECK(decoded.exact_lines == whole_lines && decoded.warnings == 0);
        hsc_decoder_free(decoder);
        hsc_buffer_free(&decoded.source_bytes);
    }
}

static void flagged_lines_stay_flagged(void)
{
    uint32_t height = cube.scene.layout.height;
    for (unsigned flagged = 0; flagged < 1U << LINES / height; flagged++) {
        CONTEXT("buffers 0x%x", flagged);
        HscEncoderSettings settings = default_settings(hsc_codec_by_id(packets[0].codec_id));
        settings.key_interval = KEY_INTERVAL;
        HscBuffer coded = {0};
        HscEncoder *encoder = open_encoder(&settings, &coded);
        encode_flagged_scene(encoder, &cube, flagged);
        CHECK(hsc_encoder_finish(encoder) == HSC_OK);
        hsc_encoder_free(encoder);
        Decoded decoded = decode(coded.data, coded.size, false, HSC_INPUT_FILE);
        uint64_t count = (uint64_t)__builtin_popcount(flagged) * height;
        CHECK(decoded.concealed_lines == count && decoded.reported_lines == count);
        CHECK(decoded.exact_lines == LINES - count && decoded.complete_scenes == 1);
        hsc_buffer_free(&coded);
    }
}

static void what_this_release_cannot_read_is_named(void)
{
    static const uint8_t text[] = "This is not a stream, however long one looks at it.";
    CHECK(decode(text, sizeof text, true, HSC_INPUT_FILE).error.status == HSC_ERROR_NOT_HSC);

    enum {
        VERSION_AT = 4,
        TYPE_AT = 5,
        CODEC_AT = 6,
        CHECKSUM_AT = 16
    };
    static const struct {
        size_t at;
        uint8_t value;
        const char *words;
    } changes[] = {{VERSION_AT, 99, "format version 99"},
                   {TYPE_AT, 99, "packet type 99"},
                   {CODEC_AT, 77, "codec number 77"},
                   {TYPE_AT, 200, NULL}};
    for (size_t i = 0; i < HSC_COUNT(changes); i++) {
        HscBuffer changed = {0};
        hsc_put_bytes(&changed, stream.data, packets[0].size);
        hsc_put_bytes(&changed, stream.data, stream.size);
        changed.data[changes[i].at] = changes[i].value;
        uint32_t checksum = hsc_checksums_scalar.bytes(changed.data, CHECKSUM_AT);
        memcpy(changed.data + CHECKSUM_AT, &checksum, sizeof checksum);
        HscError error = decode(changed.data, changed.size, true, HSC_INPUT_FILE).error;
        CHECK(error.status == (changes[i].words ? HSC_ERROR_UNSUPPORTED : HSC_OK));
        CHECK(!changes[i].words || strstr(error.message, changes[i].words));
        hsc_buffer_free(&changed);
    }
}

static void claims_beyond_the_limits_are_refused_at_once(void)
{
    static const HscLayout claims[] = {
        {HSC_U8, HSC_BIL, HSC_MAX_WIDTH + 1, 1, 1, 0, 0, 1},
        {HSC_U8, HSC_BIL, 1, 1, HSC_MAX_BANDS + 1, 0, 0, 1},
        {HSC_U8, HSC_BIL, 1, HSC_MAX_HEIGHT + 1, 1, 0, 0, 1},
        {HSC_F64LE, HSC_BIL, HSC_MAX_WIDTH, 1, 2, 0, 0, 1},
        {HSC_U16LE, HSC_BIL, 1 << 20, 2000, 1, 0, 0, 1},
    };
    for (size_t i = 0; i < HSC_COUNT(claims); i++) {
        HscBuffer packet = {0};
        hsc_packet_begin(&packet);
        hsc_put_bytes(&packet, "tag!\0\0\0\1\1", 9); /* line, source packets, number, tiles */
        hsc_scene_write(&(HscScene){.layout = claims[i]}, &packet);
        hsc_packet_seal(&hsc_checksums_scalar, &packet, 0,
                        (HscPacketLabel){1, HSC_PACKET_SCENE, 1, true, false});
        Decoded decoded = decode(packet.data, packet.size, false, HSC_INPUT_FILE);
        CONTEXT("claim %zu: %.200s", i, decoded.error.message);
        CHECK(decoded.scenes == 0 && decoded.error.status == HSC_ERROR_DAMAGED &&
              strstr(decoded.error.message, "scene"));
        hsc_buffer_free(&packet);
    }
}

int main(void)
{
    RUN(claims_beyond_the_limits_are_refused_at_once);
    for (size_t i = 0; hsc_codec_at(i); i++) {
        make_stream(hsc_codec_at(i));
        RUN(a_cut_gives_every_whole_packet_and_says_so);
        RUN(a_flipped_bit_costs_one_key_unit_at_most);
        RUN(the_error_names_the_lines);
        RUN(packets_dropped_repeated_swapped_or_shortened);
        RUN(the_samples_checksum_finds_what_the_packet_checksum_does_not);
        RUN(a_late_client_starts_at_the_next_key_unit);
        RUN(joined_streams_are_a_stream_even_if_the_first_is_cut);
        RUN(a_restarted_sender_is_followed_from_its_next_key_unit);
        RUN(a_repeated_or_overtaken_key_unit_is_no_restart);
        RUN(leaving_a_stream_is_no_error);
        RUN(flagged_lines_stay_flagged);
        RUN(what_this_release_cannot_read_is_named);
        hsc_buffer_free(&stream);
    }
    return 0;
}
