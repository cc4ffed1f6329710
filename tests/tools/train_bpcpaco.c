/* Makes codecs/bpcpaco/probabilities.c from real scenes, which it takes as .hsc files of any codec:
 *
 *   train_bpcpaco scenes/ONE.hsc scenes/TWO.hsc > codecs/bpcpaco/probabilities.c
 *
 * It runs the plain C encoder in each of its modes and counts the symbols in every context. Each
 * scene weighs the same. Other probabilities make another format. */
#include <stdio.h>

#include "bpcpaco/probabilities.h"
#include "check.h"

#define CELLS (sizeof(PacoTables) / sizeof(uint16_t))

static double counts[CELLS][2];
static double symbol_weight;

#define HSC_ISA scalar
#define PACO_TALLY(probabilities, context, active, symbol)                                         \
    counts[(probabilities) - (const uint16_t *)&paco_tables + ((context)&0xff) / 2]                \
          [(symbol) != 0] += (active) ? symbol_weight : 0
#include "bpcpaco/functions.c" /* NOLINT(bugprone-suspicious-include) */

static bool discard(void *user, const HscOutput *output)
{
    (void)user;
    free(output->data);
    return true;
}

static bool begin_scene(void *encoder, const HscScene *scene, uint64_t first_line)
{
    (void)first_line;
    symbol_weight = 1e6 / ((double)scene->line_count * scene->layout.width * scene->layout.bands);
    return hsc_encoder_begin_scene(encoder, scene) == HSC_OK;
}

static bool add_lines(void *encoder, const HscLines *lines)
{
    HscStatus status = hsc_encoder_add_lines(encoder, lines);
    free(lines->handle);
    return status == HSC_OK;
}

static void count_file(const char *path, const HscEncoderSettings *settings)
{
    CONTEXT("%s", path);
    FILE *file = fopen(path, "rb");
    CHECK(file);
    HscEncoder *encoder =
        hsc_encoder_new(settings, &(HscEncoderCallbacks){.output = discard}, NULL);
    HscDecoderCallbacks callbacks = {
        .user = encoder, .begin_scene = begin_scene, .lines = add_lines};
    HscDecoder *decoder = hsc_decoder_new(&(HscDecoderSettings){0}, &callbacks, NULL);
    CHECK(encoder && decoder);
    static uint8_t piece[1 << 16];
    for (size_t size = 0; (size = fread(piece, 1, sizeof piece, file)) > 0;)
        hsc_decoder_feed(decoder, piece, size);
    CHECK(hsc_decoder_finish(decoder) == HSC_OK && hsc_encoder_finish(encoder) == HSC_OK);
    hsc_decoder_free(decoder);
    hsc_encoder_free(encoder);
    CHECK(fclose(file) == 0);
}

/* A rare cell leans on the row before it, `back` cells earlier. */
static void print_probabilities(const uint16_t *first, size_t count, size_t back)
{
    static double shares[CELLS];
    const double prior = 8;
    size_t start = first - (const uint16_t *)&paco_tables;
    for (size_t i = start; i < start + count; i++) {
        shares[i] = (counts[i][0] + prior * (back > 0 ? shares[i - back] : 0.5)) /
                    (counts[i][0] + counts[i][1] + prior);
        printf("%s%d", i > start ? "," : "", (int)hsc_clip(lround(shares[i] * 65536), 128, 65528));
    }
}

static void print_tables(void)
{
    printf("/* Made by tests/tools/train_bpcpaco.c. */\n#include \"bpcpaco/probabilities.h\"\n\n"
           "/* clang-format off */\nconst PacoTables paco_tables = {{\n");
    for (int row = 0; row <= PACO_EQUIPROBABLE_ROW; row++) {
        int own = row % PACO_ROWS_OF_TAIL;
        bool is_first =
            own == 0 || own == PACO_DISTANCES || own == PACO_DISTANCES + PACO_LOW_DISTANCES;
        size_t back = is_first ? 0 : sizeof(PacoProbabilities) / sizeof(uint16_t);
        printf("{{");
        print_probabilities(paco_tables.rows[row].significance, 8, back);
        printf("}, ");
        print_probabilities(&paco_tables.rows[row].refinement, 1, back);
        printf(", {");
        print_probabilities(paco_tables.rows[row].fast, 8, back);
        printf("}},\n");
    }
    printf("}, {\n");
    for (int row = 0; row <= PACO_EQUIPROBABLE_SIGNS; row++) {
        printf("{");
        print_probabilities(paco_tables.signs[row], 5, 0);
        printf("},\n");
    }
    printf("}};\n");
}

int main(int argc, char **argv)
{
    static const struct {
        int32_t parameters[PACO_PARAMETER_COUNT];
        uint32_t max_error;
        double bits_per_sample;
    } modes[] = {{{0, 0}, 0, 0}, {{1, 0}, 0, 0},   {{0, 150}, 0, 0}, {{0, 75}, 0, 0},
                 {{0, 0}, 4, 0}, {{0, 150}, 4, 0}, {{0, 0}, 0, 1},   {{1, 0}, 0, 1}};
    setenv("HSC_CPU", "scalar", 1);
    HscEncoderSettings settings;
    hsc_encoder_settings_init(&settings, &hsc_bpcpaco_codec.info);
    settings.resources.threads = 1;
    for (size_t mode = 0; mode < HSC_COUNT(modes); mode++) {
        memcpy(settings.parameters, modes[mode].parameters, sizeof modes[mode].parameters);
        settings.max_error = modes[mode].max_error;
        settings.bits_per_sample = modes[mode].bits_per_sample;
        for (int i = 1; i < argc; i++)
            count_file(argv[i], &settings);
    }
    const uint16_t *cells = (const uint16_t *)&paco_tables;
    const int equiprobable_row = PACO_EQUIPROBABLE_ROW;
    memset(counts + (paco_tables.rows[equiprobable_row].significance - cells), 0,
           sizeof counts[0] * 17);
    memset(counts + (paco_tables.signs[PACO_EQUIPROBABLE_SIGNS] - cells), 0, sizeof counts[0] * 8);
    print_tables();
    return 0;
}
