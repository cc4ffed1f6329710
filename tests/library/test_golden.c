/* Streams that earlier builds wrote must still decode. Only they catch a change that is made to
 * the encoder and the decoder alike.
 *
 * test_golden FOLDER checks them, and with --cuda it does so on a GPU. With --write it first makes
 * those that are missing, and lists new ones in FOLDER/checksums.txt. */
#include <dirent.h>
#include <inttypes.h>
#include <string.h>

#include "cubes.h"
#include "format/checksum.h"
#include "format/fragments.h"

static double wavelengths[100] = {400, 410.25, 420.5};

static const struct {
    const char *name;
    const char *codec;
    uint32_t max_error;
    uint32_t tiles;
    int32_t key_interval; /* 0 is 5 */
    Cube cube;
    uint32_t packet_size;
    const char *parameter; /* one that is not at its default */
    int32_t value;
    double bits_per_sample; /* within max_error */
    unsigned version;       /* 0 is 1 */
} cases[] = {
    {.name = "lossless",
     .codec = "ccsds123",
     .tiles = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 40, 3, 19, 12, 100, 1},
               .line_count = 7,
               .wavelengths = wavelengths},
              7,
              SMOOTH,
              2}},
    {.name = "bounded",
     .codec = "ccsds123",
     .max_error = 2,
     .cube = {{.layout = {HSC_S16BE, HSC_BIP, 21, 7, 5, 0, 0, 1},
               .line_count = 7,
               .has_no_data = true},
              7,
              SMOOTH,
              1}},
    {.name = "streaked",
     .codec = "ccsds123",
     .cube = {{.layout = {HSC_U16LE, HSC_BSQ, 6, 6, 100, 0, 0, 1}}, 6, STREAKED, 3}},
    {.name = "frame",
     .codec = "ccsds123",
     .cube = {{.layout = {HSC_U8, HSC_BSQ, 203, 6, 1, 0, 0, 1}}, 6, SPIKES, 4}},
    {.name = "float",
     .codec = "ccsds123",
     .cube = {{.layout = {HSC_F32LE, HSC_BIL, 9, 5, 4, 0, 0, 1}}, 5, EXTREMES, 5}},
    {.name = "wide",
     .codec = "ccsds123",
     .cube = {{.layout = {HSC_S64LE, HSC_BIL, 9, 5, 4, 0, 0, 1}}, 5, SMOOTH, 7}},
    {.name = "fragments",
     .codec = "ccsds123",
     .packet_size = 256,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 20, 4, 9, 0, 0, 1}}, 4, SMOOTH, 8}},
    {.name = "hybrid",
     .codec = "ccsds123",
     .max_error = 9,
     .parameter = "entropy-coder-type",
     .value = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 4, 19, 0, 0, 1}}, 7, SMOOTH, 10}},
    {.name = "blocks",
     .codec = "ccsds123",
     .max_error = 9,
     .parameter = "entropy-coder-type",
     .value = 3,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 4, 19, 0, 0, 1}}, 7, SMOOTH, 10}},
    {.name = "lossless",
     .codec = "dpcm",
     .key_interval = 20,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 70, 8, 1, 0, 0, 1}}, 22, SMOOTH, 11}},
    {.name = "bounded",
     .codec = "dpcm",
     .max_error = 2,
     .cube = {{.layout = {HSC_S16BE, HSC_BIL, 40, 4, 3, 0, 0, 1}}, 7, SPIKES, 12}},
    {.name = "paper",
     .codec = "dpcm",
     .parameter = "model",
     .value = 1,
     .key_interval = 20,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 40, 8, 2, 0, 0, 1}}, 20, SMOOTH, 12}},
    {.name = "lossless",
     .codec = "bpcpaco",
     .key_interval = 20,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 70, 8, 6, 0, 0, 1}}, 23, SMOOTH, 13}},
    {.name = "passes",
     .codec = "bpcpaco",
     .key_interval = 70,
     .parameter = "complexity",
     .cube = {{.layout = {HSC_S16BE, HSC_BIL, 33, 8, 1, 0, 0, 1}}, 70, SPIKES, 14}},
    {.name = "slabs",
     .codec = "bpcpaco",
     .key_interval = 300,
     .max_error = 400,
     .bits_per_sample = 0.5,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 300, 100, 1, 0, 0, 1}}, 300, CLIPPED, 28}},
    {.name = "hasty",
     .codec = "bpcpaco",
     .key_interval = 12,
     .parameter = "complexity",
     .value = 3200,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 90, 8, 2, 0, 0, 1}}, 12, STREAKED, 15}},
    {.name = "colour",
     .codec = "bpcpaco",
     .key_interval = 20,
     .max_error = 1,
     .cube = {{.layout = {HSC_U8, HSC_BIP, 30, 20, 3, 0, 0, 1}}, 20, SMOOTH, 16}},
    {.name = "lossy",
     .codec = "bpcpaco",
     .key_interval = 40,
     .max_error = 40,
     .bits_per_sample = 2.5,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 50, 8, 7, 0, 0, 1}}, 40, SMOOTH, 17}},
    {.name = "lossy-colour",
     .codec = "bpcpaco",
     .key_interval = 40,
     .max_error = 40,
     .bits_per_sample = 2.5,
     .cube = {{.layout = {HSC_U16LE, HSC_BIP, 50, 40, 3, 0, 0, 1}}, 40, SMOOTH, 18}},
    {.name = "lossless",
     .codec = "rls",
     .key_interval = 50,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 8, 3, 0, 0, 1}}, 50, CLIPPED, 19}},
    {.name = "bounded",
     .codec = "rls",
     .max_error = 2,
     .cube = {{.layout = {HSC_S16BE, HSC_BIP, 9, 4, 35, 0, 0, 1}}, 7, SMOOTH, 20}},
    {.name = "sample",
     .codec = "rls",
     .parameter = "update",
     .value = 1,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 5, SMOOTH, 21}},
    {.name = "lossless",
     .codec = "csnn",
     .key_interval = 9,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 9, CLIPPED, 22}},
    {.name = "shared",
     .codec = "csnn",
     .max_error = 1,
     .parameter = "weights",
     .value = 1,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 5, SMOOTH, 23}},
    {.name = "paper",
     .codec = "csnn",
     .parameter = "model",
     .value = 1,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 5, SMOOTH, 24}},
    {.name = "lattice",
     .codec = "rls",
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 5, 6, 0, 0, 1}}, 5, WIDENED, 25}},
    {.name = "multiples",
     .codec = "rls",
     .cube = {{.layout = {HSC_F32LE, HSC_BIL, 30, 5, 6, 0, 0, 1}}, 5, WIDENED, 26}},
    {.name = "fixed-point",
     .codec = "rls",
     .cube = {{.layout = {HSC_F32BE, HSC_BSQ, 30, 5, 6, 0, 0, 1}}, 5, RADIANCE, 27}},
    {.name = "lossless",
     .codec = "ccsds123",
     .version = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 130, 3, 3, 0, 0, 1}}, 3, SMOOTH, 30}},
    {.name = "spectral",
     .codec = "dpcm",
     .version = 2,
     .key_interval = 8,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 45, 3, 20, 0, 0, 1}}, 11, SMOOTH, 31}},
    {.name = "spectral-bounded",
     .codec = "dpcm",
     .version = 2,
     .max_error = 6,
     .tiles = 2,
     .cube = {{.layout = {HSC_S16BE, HSC_BIP, 70, 4, 18, 0, 0, 1}}, 7, SMOOTH, 33}},
    {.name = "spectral-spikes",
     .codec = "dpcm",
     .version = 2,
     .parameter = "model",
     .value = 3,
     .cube = {{.layout = {HSC_U32LE, HSC_BIL, 33, 2, 9, 0, 0, 1}}, 6, SPIKES, 34}},
    {.name = "both-models",
     .codec = "dpcm",
     .version = 2,
     .key_interval = FICKLE_LINES,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 64, 3, 6, 0, 0, 1}}, 3 * FICKLE_LINES, FICKLE, 36}},
    {.name = "packed",
     .codec = "ccsds123",
     .version = 2,
     .cube = {{.layout = {HSC_F32LE, HSC_BIP, 40, 3, 9, 0, 0, 1}}, 7, BORDERED, 37}},
    {.name = "mosaic",
     .codec = "dpcm",
     .version = 2,
     .key_interval = 30,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 41, 20, 1, 0, 0, 1}}, 28, MOSAIC, 38}},
    {.name = "lattice",
     .codec = "rls",
     .version = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 3, 6, 0, 0, 1},
               .has_no_data = true,
               .no_data = 3},
              5,
              WIDENED,
              39}},
    {.name = "fixed-point",
     .codec = "rls",
     .version = 2,
     .cube = {{.layout = {HSC_F32BE, HSC_BSQ, 30, 5, 6, 0, 0, 1}}, 5, RADIANCE, 40}},
    {.name = "table",
     .codec = "bpcpaco",
     .version = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 60, 5, 6, 0, 0, 1}}, 5, EXTREMES, 42}},
    {.name = "lossy",
     .codec = "bpcpaco",
     .version = 2,
     .key_interval = 24,
     .max_error = 40,
     .bits_per_sample = 2.5,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 34, 8, 5, 0, 0, 1}}, 24, SMOOTH, 43}},
    {.name = "hybrid",
     .codec = "ccsds123",
     .version = 2,
     .max_error = 9,
     .parameter = "entropy-coder-type",
     .value = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 30, 4, 19, 0, 0, 1}}, 7, SMOOTH, 44}},
    {.name = "paper",
     .codec = "dpcm",
     .version = 2,
     .parameter = "model",
     .value = 1,
     .key_interval = 12,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 40, 4, 1, 0, 0, 1}}, 12, SMOOTH, 45}},
    {.name = "bounded",
     .codec = "rls",
     .version = 2,
     .max_error = 2,
     .cube = {{.layout = {HSC_S16BE, HSC_BIP, 9, 4, 35, 0, 0, 1}}, 7, SMOOTH, 46}},
    {.name = "lossless",
     .codec = "csnn",
     .version = 2,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 6, SMOOTH, 47}},
    {.name = "bounded",
     .codec = "csnn",
     .version = 2,
     .max_error = 9,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 12, 4, 35, 0, 0, 1}}, 6, SMOOTH, 48}},
    {.name = "spatial-bounded",
     .codec = "dpcm",
     .version = 2,
     .max_error = 9,
     .key_interval = 20,
     .cube = {{.layout = {HSC_U16LE, HSC_BIL, 70, 8, 1, 0, 0, 1}}, 22, SMOOTH, 49}},
};

static const char *folder;
static HscResources resources = {HSC_BACKEND_CPU, 0, 0};

static unsigned version_of(size_t i)
{
    return HSC_MAX(cases[i].version, 1);
}

static FILE *open_in_folder(const char *name, const char *mode)
{
    char path[4096];
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    return fopen(path, mode);
}

static FILE *open_case(size_t i, const char *mode)
{
    char name[256];
    (void)snprintf(name, sizeof name, "v%u-%s-%s.hsc", version_of(i), cases[i].codec,
                   cases[i].name);
    return open_in_folder(name, mode);
}

static uint8_t contents[1 << 16];

/* Reads all of the file into `contents`, and closes it. */
static size_t load(FILE *file)
{
    CHECK(file);
    size_t size = fread(contents, 1, sizeof contents, file);
    CHECK(size < sizeof contents && fclose(file) == 0);
    return size;
}

/* A GPU has no use for more than one. */
static bool use_next_instruction_set(unsigned index)
{
    return resources.backend == HSC_BACKEND_CUDA ? index == 0 : use_instruction_set(index) != NULL;
}

static void write_missing_streams(void)
{
    for (size_t i = 0; i < HSC_COUNT(cases); i++) {
        FILE *file = open_case(i, "wbx");
        if (!file)
            continue;
        HscEncoderSettings settings;
        hsc_encoder_settings_init(&settings, hsc_codec_by_name(cases[i].codec));
        settings.max_error = cases[i].max_error;
        settings.tiles = cases[i].tiles;
        settings.bits_per_sample = cases[i].bits_per_sample;
        settings.packet_size = cases[i].packet_size;
        settings.key_interval = cases[i].key_interval > 0 ? cases[i].key_interval : 5;
        if (cases[i].parameter)
            set_parameter(&settings, cases[i].parameter, cases[i].value);
        HscBuffer stream = encode_cube_as(version_of(i), &cases[i].cube, &settings);
        CHECK(fwrite(stream.data, 1, stream.size, file) == stream.size && fclose(file) == 0);
        hsc_buffer_free(&stream);
    }
}

static void golden_streams_give_their_cubes(void)
{
    for (size_t i = 0; i < HSC_COUNT(cases); i++) {
        CONTEXT("%s %s", cases[i].codec, cases[i].name);
        size_t size = load(open_case(i, "rb"));
        /* Parity is part of the format too, so make it needed. */
        for (size_t at = 500; cases[i].packet_size > 0 && hsc_has_parity() && at + 500 < size;
             at += 1000)
            contents[at] ^= 1;
        for (unsigned isa = 0; use_next_instruction_set(isa); isa++) {
            Decoded decoded =
                decode_cube(&cases[i].cube, cases[i].max_error,
                            &(HscDecoderSettings){.resources = resources}, contents, size, size);
            CHECK(decoded.error.status == HSC_OK && decoded.exact_lines == cases[i].cube.lines);
        }
    }
}

/* ---- checksums.txt, which pins every stream in the folder and what it decodes to ---- */

typedef struct {
    size_t line_bytes;
    uint64_t sum;
} Digest;

static bool digest_scene(void *digest, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    ((Digest *)digest)->line_bytes = hsc_line_bytes(&scene->layout);
    return true;
}

static bool digest_lines(void *user, const HscLines *lines)
{
    Digest *digest = user;
    uint64_t facts[] = {digest->sum, lines->first_line, lines->time, lines->concealed,
                        hsc_checksums_scalar.bytes(lines->data, lines->count * digest->line_bytes)};
    digest->sum = hsc_checksums_scalar.bytes(facts, sizeof facts);
    free(lines->handle);
    return true;
}

static void describe_stream(const char *name, char *entry, size_t capacity)
{
    size_t size = load(open_in_folder(name, "rb"));
    Digest digest = {0};
    HscDecoder *decoder = hsc_decoder_new(
        &(HscDecoderSettings){.resources = resources},
        &(HscDecoderCallbacks){.user = &digest, .begin_scene = digest_scene, .lines = digest_lines},
        NULL);
    CHECK(decoder && hsc_decoder_feed(decoder, contents, size) == HSC_OK &&
          hsc_decoder_finish(decoder) == HSC_OK);
    hsc_decoder_free(decoder);
    (void)snprintf(entry, capacity, "%016" PRIx64 " %016" PRIx64 " %s\n",
                   hsc_checksums_scalar.bytes(contents, size), digest.sum, name);
}

static int is_stream(const struct dirent *entry)
{
    return strstr(entry->d_name, ".hsc") != NULL;
}

static bool lists_new_streams;

static void golden_streams_are_as_they_were_listed(void)
{
    size_t size = load(open_in_folder("checksums.txt", "r"));
    char *list = memcpy(allocate(size + 1), contents, size);
    struct dirent **names = NULL;
    int count = scandir(folder, &names, is_stream, alphasort);
    size_t listed = 0;
    for (int i = 0; i < count; i++) {
        const char *name = names[i]->d_name;
        char entry[512] = "";
        CONTEXT("%.200s", name);
        if (lists_new_streams && !strstr(list, name)) {
            describe_stream(name, entry, sizeof entry);
            FILE *file = open_in_folder("checksums.txt", "a");
            CHECK(file && fputs(entry, file) >= 0 && fclose(file) == 0);
        } else {
            for (unsigned isa = 0; use_next_instruction_set(isa); isa++) {
                describe_stream(name, entry, sizeof entry);
                CHECK(strstr(list, entry));
            }
            listed += strlen(entry);
        }
        free(names[i]);
    }
    CONTEXT("a listed stream is missing");
    CHECK(count > 0 && listed == size);
    free(names);
    free(list);
}

int main(int argc, char **argv)
{
    CHECK(argc >= 2);
    folder = argv[1];
    lists_new_streams = argc > 2 && strcmp(argv[2], "--write") == 0;
    if (argc > 2 && strcmp(argv[2], "--cuda") == 0)
        resources.backend = HSC_BACKEND_CUDA;
    if (lists_new_streams)
        RUN(write_missing_streams);
    RUN(golden_streams_give_their_cubes);
    RUN(golden_streams_are_as_they_were_listed);
    return 0;
}
