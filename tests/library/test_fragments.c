/* Streams in fragments with parity, over links that lose, repeat and reorder them. */
#include <string.h>

#include "cubes.h"
#include "format/fragments.h"
#include "format/packet.h"

#define LINES 40
#define KEY_INTERVAL 8
#define MAX_FRAGMENTS 8000

static const Cube cube = {
    .scene = {.layout = {HSC_U16LE, HSC_BIL, 300, 1, 60, 0, 0, 1}, .line_count = LINES},
    .lines = LINES,
    .content = NOISE, /* so that a line takes more than one block */
};
static HscBuffer stream;
static HscPacket fragments[MAX_FRAGMENTS];
static size_t count;

static void make_stream(uint32_t redundancy)
{
    HscEncoderSettings settings;
    hsc_encoder_settings_init(&settings, hsc_codec_at(0));
    settings.key_interval = KEY_INTERVAL;
    settings.packet_size = 300;
    settings.redundancy = redundancy;
    hsc_buffer_free(&stream);
    stream = encode_cube(&cube, &settings);
    count = 0;
    for (size_t at = 0; at < stream.size; at += fragments[count++].size) {
        CHECK(count < MAX_FRAGMENTS &&
              hsc_packet_peek(stream.data + at, stream.size - at, &fragments[count]));
        CHECK(fragments[count].type == HSC_PACKET_FRAGMENT &&
              fragments[count].size <= settings.packet_size);
    }
}

typedef struct {
    size_t every; /* one fragment in this many is lost */
    size_t first_of_burst;
    size_t burst;
    bool shuffles;
    bool corrupts; /* in place of losing */
} Link;

static Decoded send(Link link, bool conceal)
{
    HscBuffer arrived = {0};
    for (size_t i = 0; i < count; i++) {
        const HscPacket *fragment = &fragments[link.shuffles && (i ^ 1) < count ? i ^ 1 : i];
        bool is_hit =
            (link.every > 0 && i % link.every == 7) || i - link.first_of_burst < link.burst;
        for (int copy = 0; copy < (link.shuffles ? 2 : 1) && (!is_hit || link.corrupts); copy++)
            hsc_put_bytes(&arrived, fragment->data, fragment->size);
        if (is_hit && link.corrupts)
            arrived.data[arrived.size - random_between(1, fragment->size)] ^= 1;
    }
    Decoded decoded = decode_cube(&cube, 0, &(HscDecoderSettings){.conceal = conceal}, arrived.data,
                                  arrived.size, random_between(1, 3000));
    hsc_buffer_free(&arrived);
    return decoded;
}

static void parity_repairs_as_many_as_it_has(void)
{
    make_stream(10);
    const Link links[] = {{0},
                          {.every = 11},
                          {.every = 11, .corrupts = true},
                          {.every = 23, .shuffles = true},
                          {.first_of_burst = 20, .burst = 8},
                          {.burst = 2}};
    for (size_t i = 0; i < HSC_COUNT(links); i++) {
        CONTEXT("link %zu", i);
        Decoded decoded = send(links[i], false);
        CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == LINES);
    }
}

static void a_longer_burst_costs_the_rest_of_a_key_unit(void)
{
    for (uint32_t redundancy = 0; redundancy <= 10; redundancy += 10) {
        make_stream(redundancy);
        for (int round = 0; round < 12; round++) {
            Link link = {.first_of_burst = random_between(10, count - 60),
                         .burst = redundancy ? 30 : 1};
            CONTEXT("redundancy %u, burst at %zu", redundancy, link.first_of_burst);
            CHECK(send(link, false).error.status == HSC_ERROR_DAMAGED);
            Decoded decoded = send(link, true);
            CHECK(decoded.exact_lines + decoded.concealed_lines == LINES);
            CHECK(decoded.concealed_lines >= 1 &&
                  decoded.concealed_lines <= KEY_INTERVAL + KEY_INTERVAL * (redundancy > 0));
        }
    }
}

static void joined_streams_of_fragments_are_a_stream(void)
{
    make_stream(10);
    HscBuffer both = {0};
    hsc_put_bytes(&both, stream.data, stream.size);
    hsc_put_bytes(&both, stream.data, stream.size);
    Decoded decoded = decode_cube(&cube, 0, &(HscDecoderSettings){0}, both.data, both.size, 999);
    CHECK(decoded.error.status == HSC_OK && decoded.complete_scenes == 2);
    hsc_buffer_free(&both);
}

static void a_fragment_of_no_bytes_is_passed_over(void)
{
    make_stream(0);
    const uint8_t fields[] = {99, 0, 0, 0, 0, 0, 0, 0, 1, 0}; /* all of block 99, of size 0 */
    for (size_t next = 0; next <= 20; next += 20) {
        size_t before = fragments[next].data - stream.data;
        HscBuffer all = {0};
        hsc_put_bytes(&all, stream.data, before);
        size_t start = hsc_packet_begin(&all);
        hsc_put_bytes(&all, fields, sizeof fields);
        hsc_packet_seal(
            &hsc_checksums_scalar, &all, start,
            (HscPacketLabel){HSC_FRAGMENT_VERSION, HSC_PACKET_FRAGMENT, 1, false, false});
        hsc_put_bytes(&all, stream.data + before, stream.size - before);
        Decoded decoded = decode_cube(&cube, 0, &(HscDecoderSettings){0}, all.data, all.size, 999);
        CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == LINES);
        hsc_buffer_free(&all);
    }
}

int main(void)
{
    RUN(parity_repairs_as_many_as_it_has);
    RUN(a_longer_burst_costs_the_rest_of_a_key_unit);
    RUN(joined_streams_of_fragments_are_a_stream);
    RUN(a_fragment_of_no_bytes_is_passed_over);
    hsc_buffer_free(&stream);
    return 0;
}
