/* Notes, and the breaks at which a recording may be split.
 *
 * test_notes FOLDER also checks a golden stream there; with --write it makes that if it is missing.
 */
#include <string.h>

#include "cubes.h"

#define LINES 40
#define EPOCH UINT64_C(1700000000000000000)
#define NEW_TAGS_LINE 21

static const Cube small_cube = {
    {.layout = {HSC_U16LE, HSC_BIL, 9, 1, 3, 0, 1000, 1}}, LINES, SMOOTH, 1};

static HscBytes text_of(const char *text)
{
    return (HscBytes){(const uint8_t *)text, strlen(text)};
}

static const char *tags_at(uint64_t line)
{
    return line < NEW_TAGS_LINE ? "north" : "south";
}

static void add_note(HscEncoder *encoder, HscNote note)
{
    CHECK(hsc_encoder_add_note(encoder, &note, NULL) == HSC_OK);
}

/* Each bit of a mask is a line. A dropped buffer still had its notes added. */
static HscBuffer record(const Cube *cube, const HscEncoderSettings *settings, uint64_t dropped,
                        uint64_t flagged, uint64_t forced)
{
    HscBuffer stream = {0};
    HscEncoder *encoder = open_encoder(settings, &stream);
    CHECK(hsc_encoder_begin_scene(encoder, &cube->scene) == HSC_OK);
    for (uint64_t first = 0; first < LINES; first += cube->scene.layout.height) {
        HscLines lines = cube_lines(cube, first, HSC_MIN(cube->scene.layout.height, LINES - first));
        for (uint64_t line = first; line < first + lines.count; line++) {
            if (line == 0 || line == NEW_TAGS_LINE)
                add_note(encoder,
                         (HscNote){HSC_NOTE_TAGS, line, "tags", 0, 0, text_of(tags_at(line))});
            add_note(encoder, (HscNote){HSC_NOTE_TIME, line, HSC_UTC_CLOCK, EPOCH + line, 7, {0}});
            add_note(encoder, (HscNote){HSC_NOTE_DATA, line, "gps", 0, 0, {(uint8_t *)&line, 8}});
        }
        lines.concealed = flagged >> first & 1;
        CHECK(!(forced >> first & 1) || hsc_encoder_start_key_unit(encoder) == HSC_OK);
        if (dropped >> first & 1)
            free(lines.data);
        else
            CHECK(hsc_encoder_add_lines(encoder, &lines) == HSC_OK);
    }
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);
    return stream;
}

typedef struct {
    HscDecoder *decoder;
    uint64_t lines;
    uint64_t times;
    uint64_t records;
    char tags[8];
} Seen;

static bool take_note(void *user, const HscNote *note)
{
    Seen *seen = user;
    CHECK(note->line < LINES);
    if (note->kind == HSC_NOTE_TAGS) {
        CHECK(note->data.size == 5);
        memcpy(seen->tags, note->data.data, 5);
        return true;
    }
    uint64_t *mask = note->kind == HSC_NOTE_TIME ? &seen->times : &seen->records;
    CHECK(*mask >> note->line == 0 && strcmp(seen->tags, tags_at(note->line)) == 0);
    *mask |= UINT64_C(1) << note->line;
    if (note->kind == HSC_NOTE_TIME)
        CHECK(strcmp(note->name, HSC_UTC_CLOCK) == 0 && note->time == EPOCH + note->line &&
              note->duration == 7);
    else
        CHECK(note->data.size == 8 && memcmp(note->data.data, &note->line, 8) == 0);
    return true;
}

static bool take_lines(void *user, const HscLines *lines)
{
    Seen *seen = user;
    size_t count = 0;
    const HscNote *notes = hsc_decoder_notes(seen->decoder, &count);
    for (size_t i = 0; i < count; i++) {
        CHECK(notes[i].line - lines->first_line < lines->count);
        take_note(seen, &notes[i]);
    }
    seen->lines |= ((UINT64_C(1) << lines->count) - 1) << lines->first_line;
    free(lines->handle);
    return true;
}

static HscStatus decode(HscBytes stream, uint64_t first_wanted, Seen *seen)
{
    HscDecoderSettings settings = {.resources = {HSC_BACKEND_CPU, random_between(1, 3), 0}};
    *seen = (Seen){0};
    seen->decoder =
        hsc_decoder_new(&settings, &(HscDecoderCallbacks){.user = seen, .lines = take_lines}, NULL);
    if (first_wanted > 0)
        hsc_decoder_start_at(seen->decoder, first_wanted);
    hsc_decoder_feed(seen->decoder, stream.data, stream.size);
    HscStatus status = hsc_decoder_finish(seen->decoder);
    hsc_decoder_free(seen->decoder);
    CHECK(seen->times == seen->lines && seen->records == seen->lines);
    return status;
}

static bool read_bytes(void *stream, uint64_t offset, void *data, size_t size)
{
    memcpy(data, ((const HscBuffer *)stream)->data + offset, size);
    return true;
}

static HscStatus read_notes(HscBuffer *stream, size_t size, Seen *seen)
{
    HscReader *reader = hsc_reader_new(read_bytes, stream, size, NULL, NULL);
    CHECK(reader && hsc_reader_has_index(reader) == (size == stream->size));
    *seen = (Seen){0};
    HscStatus status =
        hsc_reader_notes(reader, 0, (HscLineRange){0, UINT64_MAX}, take_note, seen, NULL);
    hsc_reader_free(reader);
    return status;
}

static uint64_t one_in_eight(void)
{
    uint64_t mask = UINT64_MAX - 1;
    for (int i = 0; i < 3; i++)
        mask &= random_bits();
    return mask;
}

static void each_line_comes_with_its_own_notes(void)
{
    for (int round = 0; round < 200; round += check_stride()) {
        Cube cube = small_cube;
        cube.scene.layout.height = random_between(1, 7);
        HscEncoderSettings settings = default_settings(hsc_codec_by_id(random_between(1, 5)));
        settings.key_interval = (int32_t)random_between(1, 12);
        settings.resources.threads = random_between(1, 3);
        CONTEXT("round %d, %s", round, settings.codec->name);
        uint64_t dropped = one_in_eight();
        uint64_t flagged = one_in_eight();
        uint64_t expected = 0;
        for (uint64_t line = 0; line < LINES; line++)
            expected |= (~dropped >> (line - line % cube.scene.layout.height) & 1) << line;
        HscBuffer stream = record(&cube, &settings, dropped, flagged, one_in_eight());
        Seen seen;
        uint64_t first = round % 2 ? random_between(1, LINES - 1) : 0;
        CHECK(decode((HscBytes){stream.data, stream.size}, first, &seen) == HSC_OK);
        CHECK(seen.lines == expected >> first << first);
        CHECK(read_notes(&stream, stream.size - round % 2, &seen) == HSC_OK);
        CHECK(seen.times == expected && seen.records == expected);
        hsc_buffer_free(&stream);
    }
}

static HscBuffer record_plainly(uint64_t forced)
{
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("dpcm"));
    settings.key_interval = 8;
    return record(&small_cube, &settings, 0, 0, forced);
}

static void a_stream_may_stop_only_after_a_whole_key_unit(void)
{
    HscBuffer stream = record_plainly(1 << 11);
    uint64_t ends = 0;
    for (size_t size = 0; size < stream.size; size++) {
        Seen seen;
        if (decode((HscBytes){stream.data, size}, 0, &seen) != HSC_OK)
            continue;
        ends |= seen.lines + 1;
        Seen rest;
        CHECK(seen.lines + 1 == UINT64_C(1) << LINES ||
              (decode((HscBytes){stream.data + size, stream.size - size}, 0, &rest) == HSC_OK &&
               seen.lines + rest.lines + 1 == UINT64_C(1) << LINES));
    }
    CHECK(ends ==
          (1 << 8 | 1 << 11 | 1 << 19 | 1 << 27 | UINT64_C(1) << 35 | UINT64_C(1) << LINES));
    hsc_buffer_free(&stream);
}

static void a_reader_tells_of_a_damaged_note(void)
{
    HscBuffer stream = record_plainly(0);
    HscPacket packet;
    for (size_t at = 0; hsc_packet_peek(stream.data + at, stream.size - at, &packet);
         at += packet.size) {
        for (size_t byte = 0; packet.type == HSC_PACKET_NOTES && byte < packet.size; byte += 13) {
            Seen seen;
            stream.data[at + byte] ^= 1;
            CHECK(read_notes(&stream, stream.size, &seen) == HSC_ERROR_DAMAGED);
            stream.data[at + byte] ^= 1;
        }
    }
    hsc_buffer_free(&stream);
}

static void a_refused_note_leaves_the_encoder_as_it_was(void)
{
    static const uint8_t large[HSC_MAX_NOTE_BYTES + 1];
    HscBuffer stream = {0};
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("dpcm"));
    HscEncoder *encoder = open_encoder(&settings, &stream);
    HscNote note = {HSC_NOTE_DATA, 5, "imu", 0, 0, {large, HSC_MAX_NOTE_BYTES}};
    CHECK(hsc_encoder_add_note(encoder, &note, NULL) == HSC_ERROR_ARGUMENT);
    CHECK(hsc_encoder_begin_scene(encoder, &small_cube.scene) == HSC_OK);
    add_note(encoder, note);
    const HscNote refused[] = {{HSC_NOTE_DATA, 4, "early", 0, 0, {0}},
                               {HSC_NOTE_DATA, 5, NULL, 0, 0, {0}},
                               {HSC_NOTE_DATA, HSC_MAX_LINES, "late", 0, 0, {0}},
                               {HSC_NOTE_DATA, 5, "large", 0, 0, {large, sizeof large}}};
    for (size_t i = 0; i < HSC_COUNT(refused); i++)
        CHECK(hsc_encoder_add_note(encoder, &refused[i], NULL) == HSC_ERROR_ARGUMENT);
    int count = 0;
    while (count < 2000 && hsc_encoder_add_note(encoder, &note, NULL) == HSC_OK)
        count++;
    CHECK(count > 1000 && count < 1024 && hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);
    hsc_buffer_free(&stream);
}

static char golden_path[4096];

static void write_missing_golden_stream(void)
{
    FILE *file = fopen(golden_path, "wbx");
    HscBuffer stream = record_plainly(0);
    CHECK(!file || (fwrite(stream.data, 1, stream.size, file) == stream.size && fclose(file) == 0));
    hsc_buffer_free(&stream);
}

static void the_golden_stream_has_its_notes(void)
{
    static uint8_t stream[1 << 16];
    FILE *file = fopen(golden_path, "rb");
    CHECK(file);
    size_t size = fread(stream, 1, sizeof stream, file);
    Seen seen;
    CHECK(fclose(file) == 0 && decode((HscBytes){stream, size}, 0, &seen) == HSC_OK);
    CHECK(seen.lines + 1 == UINT64_C(1) << LINES);
}

int main(int argc, char **argv)
{
    CHECK(argc >= 2);
    (void)snprintf(golden_path, sizeof golden_path, "%s/v2-dpcm-notes.hsc", argv[1]);
    if (argc > 2 && strcmp(argv[2], "--write") == 0)
        RUN(write_missing_golden_stream);
    RUN(the_golden_stream_has_its_notes);
    RUN(each_line_comes_with_its_own_notes);
    RUN(a_stream_may_stop_only_after_a_whole_key_unit);
    RUN(a_reader_tells_of_a_damaged_note);
    RUN(a_refused_note_leaves_the_encoder_as_it_was);
    return 0;
}
