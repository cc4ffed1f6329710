#include "encoder/options.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DEFAULT_CODEC "dpcm"
#define MAX_CUDA_DEVICE 63
#define MAX_DROPPED_PLANES 16

typedef struct Entry {
    struct Entry *next;
    const char *value;
    char name[]; /* and the value after it */
} Entry;

/* The texts are kept, because what a codec's option means depends on the codec. */
struct HscOptions {
    Entry *entries;
};

enum {
    ON_ERROR_AUTO,
    ON_ERROR_STOP,
    ON_ERROR_CONCEAL
};

typedef struct {
    HscEncoderSettings encoder;
    HscLaterSettings later;
    HscDecoderSettings decoder;
    uint32_t on_error;
} Settings;

typedef enum {
    WHOLE_32,
    WHOLE_64,
    REAL,
    DEVICES,
    TEXT,
} Kind;

typedef struct {
    const char *name;
    Kind kind;
    size_t offset; /* in Settings */
    double minimum, maximum;
    const char *const *choices; /* names of the values from 0 on, or NULL */
} Option;

static const char *const back_ends[] = {"auto", "cpu", "cuda"};
static const char *const reactions[] = {"auto", "stop", "conceal"};
static const char *const inputs[] = {"file", "pipe", "live"};

#define NUMBER(name, kind, field, minimum, maximum)                                                \
    {                                                                                              \
        name, kind, offsetof(Settings, field), minimum, maximum, NULL                              \
    }
#define CHOICE(name, field, names)                                                                 \
    {                                                                                              \
        name, WHOLE_32, offsetof(Settings, field), 0, (int)HSC_COUNT(names) - 1, names             \
    }

/* Those of every codec. A decoder takes its resources from the encoder's. */
static const Option common_options[] = {
    NUMBER("key-interval", WHOLE_32, encoder.key_interval, HSC_KEY_INTERVAL_AUTO, INT32_MAX),
    NUMBER("tiles", WHOLE_32, encoder.tiles, 0, HSC_MAX_TILES),
    NUMBER("max-error", WHOLE_32, encoder.max_error, 0, HSC_MAX_ERROR),
    NUMBER("bitrate", WHOLE_64, encoder.bitrate, 0, HSC_MAX_BITRATE),
    NUMBER("packet-size", WHOLE_32, encoder.packet_size, 0, HSC_MAX_PACKET_SIZE),
    NUMBER("redundancy", WHOLE_32, encoder.redundancy, 0, 100),
    NUMBER("bits-per-sample", REAL, encoder.bits_per_sample, 0, 64),
    NUMBER("psnr", REAL, encoder.psnr, 0, 400),
    NUMBER("peak", REAL, encoder.peak, 0, FLT_MAX),
    NUMBER("tolerance", REAL, later.tolerance, 0, HSC_MAX_TOLERANCE),
    NUMBER("noise-tolerance", REAL, later.noise_tolerance, 0, HSC_MAX_NOISE_TOLERANCE),
    NUMBER("format-version", WHOLE_32, later.format_version, 1, HSC_FORMAT_VERSION),
    NUMBER("attributes", TEXT, later.attributes, 0, HSC_MAX_ATTRIBUTE_BYTES),
    CHOICE("backend", encoder.resources.backend, back_ends),
    NUMBER("threads", WHOLE_32, encoder.resources.threads, 0, HSC_MAX_THREADS),
    NUMBER("cuda-devices", DEVICES, encoder.resources.cuda_devices, 0, 0),
    CHOICE("on-error", on_error, reactions),
    CHOICE("input", decoder.input, inputs),
    NUMBER("reduce", WHOLE_32, decoder.preview.reduction, 0, HSC_MAX_REDUCTION),
    NUMBER("drop-planes", WHOLE_32, decoder.preview.dropped_planes, 0, MAX_DROPPED_PLANES),
};

/* With a decimal point, whatever the program's locale. Returns NAN if it is no number. */
static double parse_number(const char *text)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    if (!plain)
        return NAN;
    char *end = NULL;
    double number = strtod_l(text, &end, plain);
    freelocale(plain);
    return end != text && *end == 0 ? number : NAN;
}

static void append_name(char *list, size_t size, const char *name)
{
    size_t used = strlen(list);
    (void)snprintf(list + used, size - used, "%s%s", used > 0 ? ", " : "", name);
}

static HscStatus parse_value(const Option *option, const char *text, double *value, HscError *error)
{
    char names[128] = "";
    *value = parse_number(text);
    for (int i = 0; option->choices && i <= option->maximum; i++) {
        *value = strcasecmp(text, option->choices[i]) == 0 ? i : *value;
        append_name(names, sizeof names, option->choices[i]);
    }
    if (*value >= option->minimum && *value <= option->maximum &&
        (option->kind == REAL || *value == floor(*value)))
        return HSC_OK;
    if (option->choices)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s is \"%.40s\", but must be one of: %s",
                        option->name, text, names);
    return hsc_fail(error, HSC_ERROR_ARGUMENT,
                    "%s is \"%.40s\", but must be a %snumber from %.15g to %.15g", option->name,
                    text, option->kind == REAL ? "" : "whole ", option->minimum, option->maximum);
}

static HscStatus parse_devices(const char *text, uint64_t *devices, HscError *error)
{
    *devices = strcmp(text, "all") == 0 ? UINT64_MAX : 0;
    for (const char *at = text; *devices != UINT64_MAX && *at;) {
        char *end = NULL;
        long device = strtol(at, &end, 10);
        if (end == at || device < 0 || device > MAX_CUDA_DEVICE ||
            (*end && (*end != ',' || !end[1])))
            return hsc_fail(error, HSC_ERROR_ARGUMENT,
                            "cuda-devices must be all, or numbers from 0 to %d with commas between",
                            MAX_CUDA_DEVICE);
        *devices |= UINT64_C(1) << device;
        at = end + (*end == ',');
    }
    return HSC_OK;
}

static HscStatus copy_text(const Option *option, const char *text, char *field, HscError *error)
{
    size_t length = strlen(text);
    if ((double)length > option->maximum)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "%s may have at most %g bytes", option->name,
                        option->maximum);
    memcpy(field, text, length + 1);
    return HSC_OK;
}

static const Option *find_common_option(const char *name)
{
    for (size_t i = 0; i < HSC_COUNT(common_options); i++) {
        if (strcmp(common_options[i].name, name) == 0)
            return &common_options[i];
    }
    return NULL;
}

static HscStatus set_common_option(Settings *settings, const Option *option, const char *text,
                                   HscError *error)
{
    void *field = (uint8_t *)settings + option->offset;
    if (option->kind == DEVICES)
        return parse_devices(text, field, error);
    if (option->kind == TEXT)
        return copy_text(option, text, field, error);
    double value = 0;
    HscStatus status = parse_value(option, text, &value, error);
    if (status != HSC_OK)
        return status;
    if (option->offset == offsetof(Settings, encoder.packet_size) && value > 0 &&
        value < HSC_MIN_PACKET_SIZE)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "packet-size must be 0, or at least %d",
                        HSC_MIN_PACKET_SIZE);
    if (option->kind == REAL)
        *(double *)field = value;
    else if (option->kind == WHOLE_64)
        *(uint64_t *)field = (uint64_t)value;
    else
        *(int32_t *)field = (int32_t)value;
    return HSC_OK;
}

static const HscParameter *find_parameter(const HscCodecInfo *codec, const char *name)
{
    for (size_t i = 0; i < codec->parameter_count; i++) {
        if (strcmp(codec->parameters[i].name, name) == 0)
            return &codec->parameters[i];
    }
    return NULL;
}

static HscStatus set_parameter(HscEncoderSettings *settings, const char *name, const char *text,
                               HscError *error)
{
    const HscParameter *parameter = find_parameter(settings->codec, name);
    if (!parameter)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the codec %s has no option %s",
                        settings->codec->name, name);
    double unit = HSC_MAX(parameter->unit, 1);
    Option option = {name,
                     parameter->unit > 0 ? REAL : WHOLE_32,
                     0,
                     parameter->minimum / unit,
                     parameter->maximum / unit,
                     parameter->choices};
    double value = 0;
    HscStatus status = parse_value(&option, text, &value, error);
    if (status == HSC_OK)
        settings->parameters[parameter - settings->codec->parameters] =
            (int32_t)lround(value * unit);
    return status;
}

static const char *find_value(const HscOptions *options, const char *name)
{
    for (const Entry *entry = options ? options->entries : NULL; entry; entry = entry->next) {
        if (strcmp(entry->name, name) == 0)
            return entry->value;
    }
    return NULL;
}

static HscStatus check_codec(const char *name, HscError *error)
{
    char names[128] = "";
    for (size_t i = 0; hsc_codec_at(i); i++)
        append_name(names, sizeof names, hsc_codec_at(i)->name);
    return hsc_codec_by_name(name)
               ? HSC_OK
               : hsc_fail(error, HSC_ERROR_ARGUMENT, "codec is \"%.40s\", but must be one of: %s",
                          name, names);
}

static bool is_bare_setting(const HscCodecInfo *codec, const char *name)
{
    bool is_list = false;
    for (size_t i = 0; i < codec->list_count; i++)
        is_list |= strcmp(codec->lists[i].name, name) == 0;
    return is_list || strcmp(name, "tables") == 0 || strcmp(name, "header-from") == 0 ||
           strcmp(name, "memory-limit") == 0;
}

/* The codec may be chosen later, so any codec will do here. The chosen one words the refusal. */
static HscStatus check_parameter(const HscOptions *options, const char *name, const char *value,
                                 HscError *error)
{
    const char *chosen = find_value(options, "codec");
    HscError refusal;
    hsc_fail(&refusal, HSC_ERROR_ARGUMENT, "there is no option \"%.60s\"", name);
    bool is_final = false;
    for (size_t i = 0; hsc_codec_at(i); i++) {
        HscEncoderSettings trial = {.codec = hsc_codec_at(i)};
        if (is_bare_setting(trial.codec, name))
            hsc_fail(&refusal, HSC_ERROR_ARGUMENT,
                     "%s is for bare streams, which take it in HscBareSettings", name);
        if (!find_parameter(trial.codec, name))
            continue;
        if (set_parameter(&trial, name, value, is_final ? NULL : &refusal) == HSC_OK)
            return HSC_OK;
        is_final |= strcmp(chosen ? chosen : DEFAULT_CODEC, trial.codec->name) == 0;
    }
    return hsc_fail(error, refusal.status, "%s", refusal.message);
}

HscOptions *hsc_options_new(void)
{
    return calloc(1, sizeof(HscOptions));
}

static void remove_entry(Entry **link)
{
    Entry *entry = *link;
    *link = entry->next;
    free(entry);
}

void hsc_options_free(HscOptions *options)
{
    while (options && options->entries)
        remove_entry(&options->entries);
    free(options);
}

HscStatus hsc_options_set(HscOptions *options, const char *name, const char *value, HscError *error)
{
    if (!options || !name || !value)
        return hsc_fail(error, HSC_ERROR_ARGUMENT, "the options, the name or the value is NULL");
    const Option *common = find_common_option(name);
    HscStatus status = common ? set_common_option(&(Settings){0}, common, value, error)
                       : strcmp(name, "codec") == 0 ? check_codec(value, error)
                                                    : check_parameter(options, name, value, error);
    if (status != HSC_OK)
        return status;
    size_t name_size = strlen(name) + 1;
    size_t value_size = strlen(value) + 1;
    Entry *entry = malloc(sizeof *entry + name_size + value_size);
    if (!entry)
        return hsc_fail_memory(error);
    memcpy(entry->name, name, name_size);
    entry->value = memcpy(entry->name + name_size, value, value_size);
    Entry **link = &options->entries;
    while (*link && strcmp((*link)->name, name) != 0)
        link = &(*link)->next;
    if (*link)
        remove_entry(link);
    entry->next = *link;
    *link = entry;
    return HSC_OK;
}

/* Their values were checked when they were set. */
static void set_common_options(const HscOptions *options, Settings *settings)
{
    for (size_t i = 0; i < HSC_COUNT(common_options); i++) {
        const char *value = find_value(options, common_options[i].name);
        if (value)
            set_common_option(settings, &common_options[i], value, NULL);
    }
}

HscStatus hsc_options_for_encoder(const HscOptions *options, HscEncoderSettings *settings,
                                  HscLaterSettings *later, HscError *error)
{
    const char *name = find_value(options, "codec");
    const HscCodecInfo *codec =
        name || !settings->codec ? hsc_codec_by_name(name ? name : DEFAULT_CODEC) : settings->codec;
    Settings all = {.encoder = *settings, .later = *later};
    if (codec != settings->codec)
        hsc_encoder_settings_init(&all.encoder, codec);
    set_common_options(options, &all);
    for (const Entry *entry = options ? options->entries : NULL; entry; entry = entry->next) {
        if (!find_common_option(entry->name) && strcmp(entry->name, "codec") != 0 &&
            set_parameter(&all.encoder, entry->name, entry->value, error) != HSC_OK)
            return HSC_ERROR_ARGUMENT;
    }
    *settings = all.encoder;
    *later = all.later;
    return HSC_OK;
}

HscDecoderSettings hsc_options_for_decoder(const HscOptions *options)
{
    Settings all = {0};
    set_common_options(options, &all);
    all.decoder.resources = all.encoder.resources;
    all.decoder.conceal = all.on_error == ON_ERROR_CONCEAL ||
                          (all.on_error == ON_ERROR_AUTO && all.decoder.input == HSC_INPUT_LIVE);
    return all.decoder;
}
