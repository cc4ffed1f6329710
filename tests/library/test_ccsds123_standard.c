/* The plain C path against the B-1 sample-adaptive streams that independent coders agree on. */
#include <json-glib/json-glib.h>
#include <string.h>

#include "ccsds123/standard.h"
#include "check.h"

static const char *folder;

static unsigned number(JsonObject *object, const char *key)
{
    return json_object_get_int_member(object, key);
}

static bool says(JsonObject *object, const char *key, const char *value)
{
    return g_str_equal(json_object_get_string_member(object, key), value);
}

static GBytes *read_sibling(const char *json_path, const char *extension)
{
    g_autofree char *path =
        g_strdup_printf("%.*s%s", (int)strlen(json_path) - 4, json_path, extension);
    char *data = NULL;
    gsize size = 0;
    CHECK(g_file_get_contents(path, &data, &size, NULL));
    return g_bytes_new_take(data, size);
}

static CcsdsImage read_parameters(JsonObject *o)
{
    return (CcsdsImage){
        .user_data = number(o, "user_defined_data"),
        .width = number(o, "x_size"),
        .lines = number(o, "y_size"),
        .bands = number(o, "z_size"),
        .interleaving_depth = number(o, "sub_frame_interleaving_depth"),
        .word_bytes = number(o, "output_word_size"),
        .predictor = {.depth = number(o, "dynamic_range"),
                      .is_signed = says(o, "sample_type", "signed"),
                      .prediction_bands = number(o, "number_of_prediction_bands"),
                      .mode = says(o, "prediction_mode", "full") ? CCSDS_FULL : CCSDS_REDUCED,
                      .local_sum = says(o, "local_sum_type", "wide-column") ? CCSDS_WIDE_COLUMN
                                                                            : CCSDS_WIDE_NEIGHBOR,
                      .register_size = number(o, "register_size"),
                      .weight_resolution = number(o, "weight_component_resolution"),
                      .interval_exponent = __builtin_ctz(
                          number(o, "weight_update_scaling_exponent_change_interval")),
                      .initial_exponent =
                          (int)number(o, "weight_update_scaling_exponent_initial_parameter"),
                      .final_exponent =
                          (int)number(o, "weight_update_scaling_exponent_final_parameter")},
        .coder = {number(o, "unary_length_limit"), number(o, "initial_count_exponent"),
                  number(o, "rescaling_counter_size")},
        .weight_table_resolution = number(o, "weight_initialization_resolution"),
        .accumulator_constant =
            json_object_get_int_member_with_default(o, "accumulator_initialization_constant", 0),
    };
}

/* The file is band-sequential and big-endian. */
static int64_t *read_samples(const CcsdsImage *image, GBytes *raw, unsigned bytes)
{
    size_t pixels = (size_t)image->width * image->lines;
    CHECK(g_bytes_get_size(raw) == pixels * image->bands * bytes);
    const uint8_t *data = g_bytes_get_data(raw, NULL);
    int64_t *samples = allocate(pixels * image->bands * sizeof *samples);
    for (size_t band = 0; band < image->bands; band++) {
        for (size_t t = 0; t < pixels; t++, data += bytes) {
            int64_t value = image->predictor.is_signed && data[0] >= 0x80 ? -1 : 0;
            for (unsigned i = 0; i < bytes; i++)
                value = value * 256 + data[i];
            samples[(t / image->width * image->bands + band) * image->width + t % image->width] =
                value;
        }
    }
    return samples;
}

static void check_case(const char *path, JsonObject *object)
{
    CcsdsImage image = read_parameters(object);
    int32_t(*weights)[CCSDS_MAX_WEIGHTS] = allocate(image.bands * sizeof *weights);
    uint8_t *accumulators = allocate(image.bands);
    for (unsigned band = 0; band < image.bands; band++) {
        if (number(object, "weight_initialization_table_flag")) {
            JsonArray *row = json_array_get_array_element(
                json_object_get_array_member(object, "weight_initialization_table"), band);
            for (unsigned i = 0; i < json_array_get_length(row); i++)
                weights[band][i] = (int32_t)json_array_get_int_element(row, i);
            image.weight_table = (const void *)weights;
        }
        if (number(object, "accumulator_initialization_table_flag")) {
            accumulators[band] = json_array_get_int_element(
                json_object_get_array_member(object, "accumulator_initialization_table"), band);
            image.accumulator_table = accumulators;
        }
    }
    g_autoptr(GBytes) raw = read_sibling(path, "raw");
    g_autoptr(GBytes) expected = read_sibling(path, "ccsds");
    int64_t *samples = read_samples(&image, raw, number(object, "raw_bytes_per_sample"));
    HscBuffer stream = {0};
    CHECK(ccsds_write_standard(&image, samples, &stream) == HSC_OK);
    CHECK(stream.size == g_bytes_get_size(expected));
    CHECK(memcmp(stream.data, g_bytes_get_data(expected, NULL), stream.size) == 0);
    hsc_buffer_free(&stream);
    free(samples);
    free(weights);
    free(accumulators);
}

static void the_plain_path_writes_the_standard_bytes(void)
{
    g_autoptr(GDir) listing = g_dir_open(folder, 0, NULL);
    CHECK(listing);
    unsigned count = 0;
    for (const char *name; (name = g_dir_read_name(listing));) {
        if (!g_str_has_suffix(name, ".json"))
            continue;
        CONTEXT("%s", name);
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_autoptr(JsonParser) parser = json_parser_new();
        CHECK(json_parser_load_from_file(parser, path, NULL));
        JsonObject *object = json_node_get_object(json_parser_get_root(parser));
        if (number(object, "issue") == 1 && says(object, "entropy_coder_type", "sample-adaptive")) {
            check_case(path, object);
            count++;
        }
    }
    printf("%u streams match\n", count);
    CHECK(count >= 30);
}

int main(int argc, char **argv)
{
    const int skipped = 77;
    if (argc < 2) {
        puts("skipped: the build has no reference_data folder with ccsds123-vectors");
        return skipped;
    }
    folder = argv[1];
    RUN(the_plain_path_writes_the_standard_bytes);
    return 0;
}
