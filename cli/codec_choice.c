#include "codec_choice.h"

#include <string.h>

#include "arguments.h"

/* With fewer columns or pixels, RLS does not earn back what it spends on learning. */
#define MIN_LEARNING_WIDTH 8
#define MIN_LEARNING_PIXELS 512
/* With fewer bands, DPCM mostly takes its spatial model, which is slower than CCSDS 123. */
#define MIN_SPECTRAL_BANDS 4

static GPtrArray *usable; /* the names of the codecs that take the settings */

static bool drop_output(void *user, const HscOutput *output)
{
    (void)user;
    (void)output;
    return false;
}

/* Returns what is wrong, or NULL. */
static char *set_property(GstElement *encoder, const char *name, const char *text)
{
    GParamSpec *spec = g_object_class_find_property(G_OBJECT_GET_CLASS(encoder), name);
    if (!spec || g_str_equal(name, "attributes"))
        return g_strdup_printf("%s is no property that can be set here", name);
    g_auto(GValue) value = G_VALUE_INIT;
    g_value_init(&value, spec->value_type);
    if (!gst_value_deserialize_with_pspec(&value, text, spec))
        return g_strdup_printf("\"%s\" is no value of %s", text, name);
    g_object_set_property(G_OBJECT(encoder), name, &value);
    return NULL;
}

/* For settings that try_as_options() has accepted. */
static char *set_properties(GstElement *encoder)
{
    char *refusal = NULL;
    for (char **setting = arguments.settings; !refusal && setting && *setting; setting++) {
        g_auto(GStrv) parts = g_strsplit(*setting, "=", 2);
        refusal = set_property(encoder, parts[0], parts[1]);
    }
    return refusal;
}

/* The library's options have the clearest refusals, and know what does not go together. */
static char *try_as_options(const char *codec)
{
    HscError error;
    HscOptions *options = hsc_options_new();
    char *refusal = NULL;
    hsc_options_set(options, "codec", codec, NULL);
    for (char **setting = arguments.settings; !refusal && setting && *setting; setting++) {
        g_auto(GStrv) parts = g_strsplit(*setting, "=", 2);
        if (g_strv_length(parts) != 2)
            refusal = g_strdup_printf("\"%s\" after -s is not PROPERTY=VALUE", *setting);
        else if (hsc_options_set(options, parts[0], parts[1], &error) != HSC_OK)
            refusal = g_strdup(error.message);
    }
    HscEncoder *trial =
        refusal ? NULL
                : hsc_encoder_open(options, &(HscEncoderCallbacks){.output = drop_output}, &error);
    if (!refusal && !trial)
        refusal = g_strdup(error.message);
    hsc_encoder_free(trial);
    hsc_options_free(options);
    return refusal;
}

static char *encoder_name(const char *codec)
{
    return g_strconcat("hsc", codec, "enc", NULL);
}

void check_codec_arguments(void)
{
    HscError error;
    HscOptions *options = hsc_options_new();
    if (arguments.codec && hsc_options_set(options, "codec", arguments.codec, &error) != HSC_OK)
        usage_error("%s", error.message);
    hsc_options_free(options);
    if (arguments.codec && arguments.is_fast)
        usage_error("--fast chooses a codec, and so does --codec");

    usable = g_ptr_array_new();
    g_autofree char *first_refusal = NULL;
    static const char *const by_preference[] = {"rls", "dpcm", "ccsds123", "bpcpaco", "csnn", NULL};
    for (const char *const *codec = arguments.codec ? (const char *[]){arguments.codec, NULL}
                                                    : by_preference;
         *codec; codec++) {
        g_autofree char *name = encoder_name(*codec);
        g_autoptr(GstElement) encoder = gst_object_ref_sink(make_element(name));
        g_autofree char *refusal = try_as_options(*codec);
        if (!refusal)
            refusal = set_properties(encoder);
        if (!refusal)
            g_ptr_array_add(usable, (gpointer)*codec);
        else if (!first_refusal)
            first_refusal = g_steal_pointer(&refusal);
    }
    if (usable->len == 0)
        usage_error("%s", first_refusal);
}

const char *choose_codec(const Source *source)
{
    const HscLayout *layout = &source->layout;
    gboolean can_learn = layout->bands > 1 && layout->width >= MIN_LEARNING_WIDTH &&
                         source->lines * layout->width >= MIN_LEARNING_PIXELS;
    const char *best = arguments.is_fast ? layout->bands < MIN_SPECTRAL_BANDS ? "ccsds123" : "dpcm"
                       : can_learn       ? "rls"
                                         : "dpcm";
    if (source->as_bytes || g_ptr_array_find_with_equal_func(usable, best, g_str_equal, NULL))
        return best;
    return usable->pdata[0];
}

static gboolean changes_no_byte(const char *setting)
{
    return g_str_has_prefix(setting, "threads=") || g_str_has_prefix(setting, "backend=") ||
           g_str_has_prefix(setting, "cuda-devices=");
}

char *describe_coding(const Source *source)
{
    if (source->images == 0)
        return g_strdup("zstd");
    GString *text = g_string_new(choose_codec(source));
    for (char **setting = arguments.settings; setting && *setting; setting++) {
        if (!changes_no_byte(*setting))
            g_string_append_printf(text, " %s", *setting);
    }
    return g_string_free(text, FALSE);
}

GstElement *pipeline_add_encoder(Pipeline *pipeline, const Source *source, const char *attributes,
                                 guint threads)
{
    g_autofree char *name = encoder_name(choose_codec(source));
    GstElement *encoder = pipeline_add(pipeline, name, "threads", threads, NULL);
    if (!source->as_bytes)
        g_free(set_properties(encoder));
    guint version = 0;
    g_object_get(encoder, "format-version", &version, NULL);
    if (version >= 2)
        g_object_set(encoder, "attributes", attributes, NULL);
    return encoder;
}
