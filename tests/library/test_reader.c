/* Windows, the index and the walk, against what decoding the whole stream gives. */
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "cubes.h"
#include "format/packet.h"

typedef struct {
    HscBuffer bytes;
    atomic_size_t reads;
    atomic_size_t bytes_read;
    bool fails;
} Storage;

static bool read_storage(void *user, uint64_t offset, void *data, size_t size)
{
    Storage *storage = user;
    CHECK(size > 0 && offset + size <= storage->bytes.size);
    storage->reads++;
    storage->bytes_read += size;
    memcpy(data, storage->bytes.data + offset, size);
    return !storage->fails;
}

static HscOptions *options_of(const char *name, const char *value)
{
    HscOptions *options = hsc_options_new();
    CHECK(hsc_options_set(options, name, value, NULL) == HSC_OK);
    return options;
}

static HscReader *open_reader(Storage *storage, size_t size, const char *name, const char *value)
{
    HscOptions *options = options_of(name, value);
    HscError error = {0};
    HscReader *reader = hsc_reader_new(read_storage, storage, size, options, &error);
    if (!reader)
        CONTEXT("%.200s", error.message);
    CHECK(reader);
    hsc_options_free(options);
    return reader;
}

/* With `has_gaps`, some buffers are dropped and some flagged. */
static void append_stream(HscBuffer *stream, const Cube *cube, const HscEncoderSettings *settings,
                          unsigned version, bool has_gaps)
{
    HscEncoder *encoder = open_encoder(settings, stream);
    HscOptions *options = options_of("format-version", version == 1 ? "1" : "2");
    CHECK(hsc_options_set(options, "attributes", version == 1 ? "" : "mine", NULL) == HSC_OK);
    CHECK(hsc_encoder_set_options(encoder, options, NULL) == HSC_OK);
    hsc_options_free(options);
    CHECK(hsc_encoder_begin_scene(encoder, &cube->scene) == HSC_OK);
    uint32_t height = cube->scene.layout.height;
    for (uint32_t line = 0; line < cube->lines; line += height) {
        if (has_gaps && line > 0 && random_between(0, 5) == 0)
            continue;
        HscLines lines = cube_lines(cube, line, HSC_MIN(height, cube->lines - line));
        lines.concealed = has_gaps && random_between(0, 5) == 0;
        CHECK(hsc_encoder_add_lines(encoder, &lines) == HSC_OK);
    }
    CHECK(hsc_encoder_finish(encoder) == HSC_OK);
    hsc_encoder_free(encoder);
}

static HscWindow random_window(const HscScene *scene, uint32_t bands[4])
{
    const HscLayout *layout = &scene->layout;
    uint32_t skipped = random_between(0, scene->line_count - 1);
    HscWindow window = {.first_line = scene->first_line + skipped,
                        .line_count = random_between(1, scene->line_count - skipped),
                        .first_column = random_between(0, layout->width - 1),
                        .bands = random_between(0, 3) ? bands : NULL};
    window.column_count = random_between(1, layout->width - window.first_column);
    window.band_count = random_between(1, window.bands ? 4 : layout->bands);
    for (uint32_t i = 0; i < 4; i++)
        bands[i] = random_between(0, layout->bands - 1);
    return window;
}

/* `cube` is the whole scene. The window is read in an interleave that depends on its shape. */
static HscStatus read_and_compare(HscReader *reader, size_t number, const HscWindow *window,
                                  const void *cube, HscError *error)
{
    const HscScene *scene = &hsc_reader_scene(reader, number, NULL)->scene;
    HscLayout layout = scene->layout;
    layout.width = window->column_count;
    layout.bands = window->band_count;
    layout.interleave = (window->line_count + layout.width) % HSC_INTERLEAVE_COUNT;
    void *samples = allocate(window->line_count * hsc_line_bytes(&layout));
    HscView view = hsc_view(&layout, samples, window->line_count, 0);
    HscView whole = hsc_view(&scene->layout, cube, scene->line_count, 0);
    HscStatus status = hsc_reader_read(reader, number, window, view, error);
    for (uint32_t line = 0; status == HSC_OK && line < window->line_count; line++) {
        for (uint32_t band = 0; band < layout.bands; band++) {
            for (uint32_t x = 0; x < layout.width; x++)
                CHECK(load_sample(&layout, view, line, band, x) ==
                      load_sample(
                          &scene->layout, whole, window->first_line - scene->first_line + line,
                          window->bands ? window->bands[band] : band, window->first_column + x));
        }
    }
    free(samples);
    return status;
}

static void check_same_information(const HscSceneInfo *a, const HscSceneInfo *b)
{
    CHECK(a && b && memcmp(&a->scene.layout, &b->scene.layout, sizeof a->scene.layout) == 0);
    CHECK(a->scene.first_line == b->scene.first_line && a->scene.line_count == b->scene.line_count);
    CHECK(a->codec == b->codec && a->tolerance == b->tolerance && a->max_error == b->max_error);
    CHECK(a->missing_lines == b->missing_lines && a->is_complete == b->is_complete);
    CHECK(a->cube_size == b->cube_size && a->stream_size == b->stream_size);
    CHECK(a->start_time == b->start_time && a->end_time == b->end_time);
    CHECK(a->format_version == b->format_version && strcmp(a->attributes, b->attributes) == 0);
    CHECK(a->gap_count == b->gap_count && a->key_unit_count == b->key_unit_count);
    for (size_t i = 0; i < a->gap_count; i++)
        CHECK(memcmp(&a->gaps[i], &b->gaps[i], sizeof a->gaps[i]) == 0);
    for (size_t i = 0; i < a->key_unit_count; i++)
        CHECK(a->key_lines[i] == b->key_lines[i]);
}

static bool meets_gap(const HscSceneInfo *info, const HscWindow *window)
{
    for (size_t i = 0; i < info->gap_count; i++) {
        if (info->gaps[i].first_line < window->first_line + window->line_count &&
            window->first_line < info->gaps[i].first_line + info->gaps[i].count)
            return true;
    }
    return false;
}

static void check_random_windows(Storage *storage, bool has_index)
{
    const HscBuffer *stream = &storage->bytes;
    HscOptions *conceal = options_of("on-error", "conceal");
    HscStreamInfo *info = hsc_inspect(stream->data, stream->size, conceal, NULL);
    CHECK(info);
    uint8_t *cubes = allocate(info->cubes_size);
    CHECK(hsc_decompress(stream->data, stream->size, conceal, cubes, info->cubes_size, NULL,
                         NULL) == HSC_OK);
    HscReader *lenient = open_reader(storage, stream->size, "on-error", "conceal");
    HscReader *strict = open_reader(storage, stream->size, "threads", "3");
    CHECK(hsc_reader_has_index(strict) == has_index && hsc_reader_fault(strict)->status == HSC_OK);
    CHECK(hsc_reader_scene_count(strict) == info->scene_count);
    for (size_t number = 0; number < info->scene_count; number++) {
        const HscSceneInfo *scene = info->scenes[number];
        check_same_information(hsc_reader_scene(strict, number, NULL), scene);
        for (int i = 0; i < 3; i++) {
            uint32_t bands[4];
            HscWindow window = random_window(&scene->scene, bands);
            const void *cube = cubes + scene->cube_offset;
            HscError error;
            HscStatus expected = meets_gap(scene, &window) ? HSC_ERROR_DAMAGED : HSC_OK;
            CHECK(read_and_compare(lenient, number, &window, cube, &error) == HSC_OK);
            CHECK(error.status == expected);
            CHECK(read_and_compare(strict, number, &window, cube, &error) == expected);
        }
    }
    hsc_reader_free(lenient);
    hsc_reader_free(strict);
    hsc_stream_info_free(info);
    hsc_options_free(conceal);
    free(cubes);
}

static void windows_are_parts_of_the_whole(void)
{
    for (int i = 0; i < 600; i += check_stride()) {
        Storage storage = {0};
        unsigned streams = i % 4 == 3 ? 2 : 1;
        unsigned version = i % 3 == 2 ? 1 : 2;
        const HscCodecInfo *codec = hsc_codec_at(random_between(0, 4));
        CONTEXT("case %d, %s", i, codec->name);
        for (unsigned k = 0; k < streams; k++) {
            HscFormat format = random_between(0, HSC_FORMAT_COUNT - 1);
            Cube cube = random_cube(format, random_between(0, HSC_INTERLEAVE_COUNT - 1));
            HscEncoderSettings settings = default_settings(codec);
            settings.key_interval = (int32_t)random_between(1, 6);
            settings.tiles = random_between(0, 3);
            settings.max_error = format < HSC_F32LE ? random_between(0, 1) : 0;
            append_stream(&storage.bytes, &cube, &settings, version, i % 2);
        }
        check_random_windows(&storage, version == 2 && streams == 1);
        hsc_buffer_free(&storage.bytes);
    }
}

#define LINES 400
#define KEY_LINES 10

typedef struct {
    Storage storage;
    Cube cube;
    HscLines whole;
} Recording;

/* Two tiles, five lines a packet. */
static void record(Recording *recording, unsigned version)
{
    *recording = (Recording){.cube = plain_cube(128, LINES, 20, SMOOTH)};
    recording->whole = cube_lines(&recording->cube, 0, LINES);
    recording->cube.scene.layout.height = 5;
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("ccsds123"));
    settings.key_interval = KEY_LINES;
    settings.tiles = 2;
    append_stream(&recording->storage.bytes, &recording->cube, &settings, version, false);
    CHECK(recording->storage.bytes.data);
}

static void discard(Recording *recording)
{
    hsc_buffer_free(&recording->storage.bytes);
    free(recording->whole.data);
}

static HscStatus read_lines(HscReader *reader, const Recording *recording, uint64_t first,
                            uint64_t count, HscError *error)
{
    return read_and_compare(reader, 0, &(HscWindow){first, count, 0, 128, NULL, 20},
                            recording->whole.data, error);
}

static HscPacket packet_of_line(const HscBuffer *stream, uint64_t line)
{
    HscPacket packet;
    for (size_t at = 0;; at += packet.size) {
        CHECK(hsc_packet_peek(stream->data + at, stream->size - at, &packet));
        if (packet.first_line + packet.line_count > line)
            return packet;
    }
}

static void opening_takes_few_reads_and_a_window_its_key_units(void)
{
    Recording recording;
    record(&recording, 2);
    Storage *storage = &recording.storage;
    HscReader *reader = open_reader(storage, storage->bytes.size, "threads", "1");
    CHECK(hsc_reader_scene(reader, 0, NULL) && storage->reads == 3);
    storage->bytes_read = 0;
    CHECK(read_lines(reader, &recording, 207, 8, NULL) == HSC_OK);
    CHECK(storage->bytes_read < storage->bytes.size / LINES * (2 * KEY_LINES + 2));

    HscError error;
    storage->fails = true;
    CHECK(read_lines(reader, &recording, 0, 1, &error) == HSC_ERROR_READ);
    CHECK(!hsc_reader_new(read_storage, storage, storage->bytes.size, NULL, &error) &&
          error.status == HSC_ERROR_READ);
    storage->fails = false;
    uint8_t room[1];
    const HscWindow outside[] = {{LINES, 1, 0, 1, NULL, 1},
                                 {1, UINT64_MAX, 0, 1, NULL, 1},
                                 {0, 1, 1, UINT32_MAX, NULL, 1},
                                 {0, 1, 0, 1, NULL, 21},
                                 {0, 1, 0, 1, (uint32_t[]){20}, 1}};
    for (size_t i = 0; i < HSC_COUNT(outside); i++)
        CHECK(hsc_reader_read(reader, 0, &outside[i], (HscView){room, 0, 0, 0}, NULL) ==
              HSC_ERROR_ARGUMENT);
    CHECK(!hsc_reader_scene(reader, 1, &error) && error.status == HSC_ERROR_ARGUMENT);
    hsc_reader_free(reader);
    discard(&recording);
}

/* The packet's checksum is made right again, so only decoding that tile can tell. */
static void other_tiles_are_not_decoded(void)
{
    for (unsigned version = 1; version <= 2; version++) {
        Recording recording;
        record(&recording, version);
        HscBuffer *stream = &recording.storage.bytes;
        HscPacket packet = packet_of_line(stream, 50);
        size_t start = packet.data - stream->data;
        HscBuffer up_to_its_end = {stream->data, start + packet.size, stream->capacity, false};
        stream->data[up_to_its_end.size - 1] ^= 1;
        hsc_packet_seal(&hsc_checksums_scalar, &up_to_its_end, start,
                        (HscPacketLabel){version, packet.type, packet.codec_id, true, false});
        HscReader *reader = open_reader(&recording.storage, stream->size, "threads", "1");
        for (uint32_t width = 64; width <= 65; width++)
            CHECK(read_and_compare(reader, 0, &(HscWindow){48, 9, 0, width, NULL, 20},
                                   recording.whole.data,
                                   NULL) == (width == 64 ? HSC_OK : HSC_ERROR_DAMAGED));
        hsc_reader_free(reader);
        discard(&recording);
    }
}

/* Whichever byte changes, a window is right or fails, and it is right in other key units. */
static void damage_spoils_only_its_key_unit(void)
{
    for (unsigned version = 1; version <= 2; version++) {
        Recording recording;
        record(&recording, version);
        HscBuffer *stream = &recording.storage.bytes;
        size_t places[] = {packet_of_line(stream, 95).data - stream->data +
                               packet_of_line(stream, 95).size,
                           packet_of_line(stream, 100).data - stream->data,
                           packet_of_line(stream, 105).data - stream->data, 0, stream->size - 60};
        for (size_t i = 0; i < HSC_COUNT(places) * 60; i += check_stride()) {
            size_t at = places[i / 60] + i % 60;
            CONTEXT("version %u, byte %zu", version, at);
            uint8_t flip = 1 << random_between(0, 7);
            stream->data[at] ^= flip;
            HscReader *reader = open_reader(&recording.storage, stream->size, "threads", "2");
            HscError error;
            CHECK(read_lines(reader, &recording, 88, 12, NULL) == HSC_OK);
            CHECK(read_lines(reader, &recording, 110, 3, NULL) == HSC_OK);
            HscStatus status = read_lines(reader, &recording, 98, 10, &error);
            bool hits_lines = at >= places[1] && at < places[2] + 60;
            CHECK(status == (hits_lines ? HSC_ERROR_DAMAGED : HSC_OK));
            CHECK(!hits_lines || strstr(error.message, "lines 10"));
            hsc_reader_free(reader);
            stream->data[at] ^= flip;
        }
        discard(&recording);
    }
}

static void a_growing_stream_is_followed(void)
{
    Recording recording;
    record(&recording, 2);
    size_t total = recording.storage.bytes.size;
    size_t size = total / 7;
    HscReader *reader = open_reader(&recording.storage, size, "threads", "1");
    const HscSceneInfo *info = hsc_reader_scene(reader, 0, NULL);
    while (size < total) {
        CHECK(hsc_reader_fault(reader)->status == HSC_ERROR_CUT && !info->is_complete);
        CHECK(info->missing_lines == LINES - info->end_line);
        CHECK(read_lines(reader, &recording, info->end_line - 12, 12, NULL) == HSC_OK);
        CHECK(read_lines(reader, &recording, info->end_line, 1, NULL) == HSC_ERROR_DAMAGED);
        size = HSC_MIN(size + total / 6, total);
        CHECK(hsc_reader_grow(reader, size, NULL) == HSC_OK);
    }
    CHECK(hsc_reader_fault(reader)->status == HSC_OK && hsc_reader_scene_count(reader) == 1);
    HscReader *indexed = open_reader(&recording.storage, total, "threads", "1");
    check_same_information(info, hsc_reader_scene(indexed, 0, NULL));

    HscBuffer *stream = &recording.storage.bytes;
    CHECK(hsc_buffer_reserve(stream, total));
    hsc_put_bytes(stream, stream->data, total);
    CHECK(hsc_reader_grow(indexed, 2 * total, NULL) == HSC_OK);
    check_same_information(info, hsc_reader_scene(indexed, 1, NULL));
    CHECK(read_and_compare(indexed, 1, &(HscWindow){33, 30, 5, 99, NULL, 3}, recording.whole.data,
                           NULL) == HSC_OK);
    CHECK(hsc_reader_grow(indexed, total, NULL) == HSC_ERROR_ARGUMENT);
    hsc_reader_free(indexed);
    hsc_reader_free(reader);
    discard(&recording);
}

static void lines_and_times_are_found(void)
{
    for (unsigned version = 1; version <= 2; version++) {
        Recording recording;
        record(&recording, version);
        HscBuffer *stream = &recording.storage.bytes;
        HscReader *reader = open_reader(&recording.storage, stream->size, "threads", "1");
        for (uint64_t line = 0; line < LINES + 9; line += 3) {
            uint64_t found = HSC_MIN(line, LINES);
            HscPlace place;
            HscPlace by_time;
            CHECK(hsc_reader_find_line(reader, 0, line, &place, NULL) == HSC_OK);
            CHECK(hsc_reader_find_time(reader, line * LINE_NANOSECONDS + 7, &by_time, NULL) ==
                  HSC_OK);
            CHECK(place.line == found && place.time == found * LINE_NANOSECONDS);
            CHECK(memcmp(&place, &by_time, sizeof place) == 0);
            HscPacket entry;
            CHECK(
                hsc_packet_peek(stream->data + place.entry_offset, HSC_PACKET_PEEK_BYTES, &entry));
            HscPacket key =
                packet_of_line(stream, HSC_MIN(line, LINES - 1) / KEY_LINES * KEY_LINES);
            CHECK(entry.type == HSC_PACKET_SCENE && entry.data + entry.size == key.data);
        }
        hsc_reader_free(reader);
        discard(&recording);
    }
}

/* Under a bit rate the pieces are small. */
static void an_index_in_many_pieces_is_whole(void)
{
    Storage storage = {0};
    Cube cube = plain_cube(4, 900, 2, SMOOTH);
    cube.scene.layout.height = 1;
    HscEncoderSettings settings = default_settings(hsc_codec_by_name("ccsds123"));
    settings.key_interval = 2;
    settings.bitrate = HSC_MAX_BITRATE;
    append_stream(&storage.bytes, &cube, &settings, 2, true);
    hsc_reader_free(open_reader(&storage, storage.bytes.size, "threads", "1"));
    CHECK(storage.reads > 10);
    check_random_windows(&storage, true);
    hsc_buffer_free(&storage.bytes);
}

typedef struct {
    HscReader *reader;
    const Recording *recording;
    uint64_t first_line;
} Client;

static void *read_many(void *argument)
{
    const Client *client = argument;
    for (uint64_t line = client->first_line; line + 25 < LINES; line += 37)
        CHECK(read_lines(client->reader, client->recording, line, 25, NULL) == HSC_OK);
    return NULL;
}

static void threads_share_a_reader(void)
{
    Recording recording;
    record(&recording, 2);
    HscReader *reader =
        open_reader(&recording.storage, recording.storage.bytes.size, "threads", "2");
    pthread_t threads[4];
    Client clients[HSC_COUNT(threads)];
    for (size_t i = 0; i < HSC_COUNT(threads); i++) {
        clients[i] = (Client){reader, &recording, i};
        CHECK(pthread_create(&threads[i], NULL, read_many, &clients[i]) == 0);
    }
    for (size_t i = 0; i < HSC_COUNT(threads); i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
    hsc_reader_free(reader);
    discard(&recording);
}

static void what_is_no_plain_stream_is_refused(void)
{
    Storage storage = {0};
    HscError error;
    CHECK(!hsc_reader_new(read_storage, &storage, 0, NULL, &error) &&
          error.status == HSC_ERROR_CUT);
    for (int i = 0; i < 9000; i++)
        hsc_put_fixed(&storage.bytes, random_bits(), 8);
    CHECK(!hsc_reader_new(read_storage, &storage, storage.bytes.size, NULL, &error) &&
          error.status == HSC_ERROR_NOT_HSC);
    storage.bytes.size = 0;
    Cube cube = plain_cube(40, 9, 3, SMOOTH);
    HscEncoderSettings settings = default_settings(hsc_codec_at(0));
    settings.packet_size = 300;
    settings.redundancy = 0;
    append_stream(&storage.bytes, &cube, &settings, 2, false);
    CHECK(!hsc_reader_new(read_storage, &storage, storage.bytes.size, NULL, &error) &&
          strstr(error.message, "fragments"));
    CHECK(!hsc_reader_open("/", NULL, &error) && strstr(error.message, "not a regular file"));
    hsc_buffer_free(&storage.bytes);
}

int main(void)
{
    RUN(windows_are_parts_of_the_whole);
    RUN(opening_takes_few_reads_and_a_window_its_key_units);
    RUN(other_tiles_are_not_decoded);
    RUN(damage_spoils_only_its_key_unit);
    RUN(a_growing_stream_is_followed);
    RUN(lines_and_times_are_found);
    RUN(an_index_in_many_pieces_is_whole);
    RUN(threads_share_a_reader);
    RUN(what_is_no_plain_stream_is_refused);
    return 0;
}
