/* The HDF5 filter: each chunk is a .hsc stream. docs/hdf5.md lists its values. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"
#include "hsc.h"

#define FILTER_ID 48531 /* in the range for private use */
#define MAX_EXPONENT 300

/* A copy of a dataset brings the old values along, so each has a fixed place. h5py reads 16. */
enum {
    /* The user's: */
    VALUE_INTERLEAVE, /* plus 1, or 0 to tell from each chunk */
    VALUE_CODEC,      /* its id, or 0 for the default */
    VALUE_TOLERANCE,  /* in units of 10 to the minus VALUE_DECIMALS */
    VALUE_DECIMALS,
    VALUE_NOISE_TOLERANCE, /* in thousandths */
    /* The dataset's: */
    VALUE_FORMAT,
    VALUE_FLAGS,
    VALUE_SHAPE,
    VALUE_NO_DATA = VALUE_SHAPE + 3, /* the low half first */
    VALUE_COUNT = VALUE_NO_DATA + 2,
};

enum {
    FLAG_HAS_NO_DATA = 1,
    FLAG_IS_OPAQUE = 2, /* the format only stands for the bytes, which must not change */
};

static bool fail(HscError *error, const char *message)
{
    (void)snprintf(error->message, sizeof error->message, "%s", message);
    return false;
}

static bool set_options(const unsigned *values, HscOptions *options, HscError *error)
{
    const HscCodecInfo *codec = hsc_codec_by_id(values[VALUE_CODEC]);
    if (values[VALUE_INTERLEAVE] > HSC_INTERLEAVE_COUNT || (values[VALUE_CODEC] > 0 && !codec) ||
        values[VALUE_DECIMALS] > MAX_EXPONENT)
        return fail(error, "the filter's first value must be at most 3, its second at most 5, and "
                           "its fourth at most 300");
    char tolerance[32];
    char noise_tolerance[32];
    bool is_exact = values[VALUE_FLAGS] & FLAG_IS_OPAQUE;
    (void)snprintf(tolerance, sizeof tolerance, "%ue-%u", is_exact ? 0 : values[VALUE_TOLERANCE],
                   values[VALUE_DECIMALS]);
    (void)snprintf(noise_tolerance, sizeof noise_tolerance, "%ue-3",
                   is_exact ? 0 : values[VALUE_NOISE_TOLERANCE]);
    return (!codec || hsc_options_set(options, "codec", codec->name, error) == HSC_OK) &&
           hsc_options_set(options, "tolerance", tolerance, error) == HSC_OK &&
           hsc_options_set(options, "noise-tolerance", noise_tolerance, error) == HSC_OK;
}

/* ---- When a dataset is made ---- */

/* Returns how many samples of the format an element has. */
static size_t describe_type(const Hdf5Host *host, Hdf5Id type, unsigned *values)
{
    int class = host->get_class(type);
    size_t size = host->get_size(type);
    bool is_number = (class == HDF5_CLASS_INTEGER || class == HDF5_CLASS_FLOAT) && size <= 8;
    bool is_big = is_number && size > 1 && host->get_order(type) == HDF5_ORDER_BIG;
    HscFormat format = HSC_FORMAT_COUNT;
    if (is_number)
        format = hsc_format_find(class == HDF5_CLASS_FLOAT             ? HSC_FLOAT
                                 : host->get_sign(type) == HDF5_SIGNED ? HSC_SIGNED
                                                                       : HSC_UNSIGNED,
                                 size, is_big);
    values[VALUE_FLAGS] = format == HSC_FORMAT_COUNT ? FLAG_IS_OPAQUE : 0;
    if (format == HSC_FORMAT_COUNT && is_number) /* int8 and float16 */
        format = hsc_format_find(HSC_UNSIGNED, size, is_big);
    values[VALUE_FORMAT] = format == HSC_FORMAT_COUNT ? HSC_U8 : format;
    return format == HSC_FORMAT_COUNT ? size : 1;
}

/* Axes before the last three join the first of them. */
static bool describe_chunk(const Hdf5Host *host, Hdf5Id list, size_t element_samples,
                           unsigned *values)
{
    uint64_t axes[HDF5_MAX_RANK + 1];
    int rank = host->get_chunk(list, HDF5_MAX_RANK, axes);
    if (rank < 1)
        return false;
    if (element_samples > 1)
        axes[rank++] = element_samples;
    if (rank < 3 || element_samples > 1)
        values[VALUE_INTERLEAVE] = 0;
    uint64_t shape[3] = {1, 1, 1};
    for (int place = 2, left = rank; left > 0; left--) {
        bool is_spare = axes[left - 1] == 1 && left > place + 1 && values[VALUE_INTERLEAVE] == 0;
        shape[place] *= axes[left - 1];
        place -= place > 0 && !is_spare;
    }
    for (size_t i = 0; i < 3; i++)
        values[VALUE_SHAPE + i] = shape[i];
    return (shape[0] | shape[1] | shape[2]) <= UINT32_MAX;
}

/* HDF5 pads the chunks at an edge with the fill value, and netCDF marks missing samples with it. */
static void describe_fill_value(const Hdf5Host *host, Hdf5Id list, Hdf5Id type, unsigned *values)
{
    const HscFormatInfo *format = hsc_format_info(values[VALUE_FORMAT]);
    uint64_t bits = 0;
    int kind = 0;
    if (!(values[VALUE_FLAGS] & FLAG_IS_OPAQUE) && host->fill_value_defined(list, &kind) >= 0 &&
        kind == HDF5_FILL_USER_DEFINED && host->get_fill_value(list, type, &bits) >= 0)
        values[VALUE_FLAGS] |= FLAG_HAS_NO_DATA;
    if (format->big_endian)
        bits = __builtin_bswap64(bits) >> (64 - 8 * format->bytes);
    values[VALUE_NO_DATA] = (uint32_t)bits;
    values[VALUE_NO_DATA + 1] = bits >> 32;
}

static bool complete_values(const void *caller, Hdf5Id list, Hdf5Id type, HscError *error)
{
    Hdf5Host host;
    unsigned values[VALUE_COUNT] = {0};
    unsigned flags = 0;
    size_t count = VALUE_COUNT;
    if (!hdf5_find_host(caller, &host))
        return fail(error, "the functions of this libhdf5 cannot be found");
    if (host.get_filter(list, 0, &flags, &count, values, 0, NULL, NULL) != FILTER_ID)
        return fail(error, "it must be the first filter, since it needs the samples as they are: "
                           "turn shuffle, and any other filter before it, off");
    if (!describe_chunk(&host, list, describe_type(&host, type, values), values))
        return fail(error, "the dataset has no chunks, or they are too large");
    describe_fill_value(&host, list, type, values);
    HscOptions *options = hsc_options_new();
    bool is_valid = set_options(values, options, error);
    hsc_options_free(options);
    return is_valid && (host.modify_filter(list, FILTER_ID, flags, VALUE_COUNT, values) >= 0 ||
                        fail(error, "its values cannot be stored"));
}

static int set_local(Hdf5Id list, Hdf5Id type, Hdf5Id space)
{
    (void)space;
    HscError error;
    if (complete_values(__builtin_return_address(0), list, type, &error))
        return 0;
    hdf5_report(__builtin_return_address(0), error.message);
    return -1;
}

/* ---- For each chunk ---- */

/* 0 if the values are not ours. */
static size_t chunk_bytes(size_t count, const unsigned *values)
{
    if (count < VALUE_COUNT || values[VALUE_FORMAT] >= HSC_FORMAT_COUNT)
        return 0;
    size_t size = hsc_format_info(values[VALUE_FORMAT])->bytes;
    for (size_t i = 0; i < 3; i++) {
        if (__builtin_mul_overflow(size, values[VALUE_SHAPE + i], &size))
            return 0;
    }
    return size;
}

static bool encode(const unsigned *values, const void *chunk, void **stream, size_t *size,
                   HscError *error)
{
    HscOptions *options = hsc_options_new();
    bool is_done = set_options(values, options, error);
    if (is_done) {
        HscScene scene;
        unsigned interleave = values[VALUE_INTERLEAVE];
        hsc_scene_of_array(&scene, values[VALUE_FORMAT],
                           interleave > 0 ? interleave - 1 : HSC_INTERLEAVE_COUNT,
                           values + VALUE_SHAPE, chunk);
        scene.has_no_data = values[VALUE_FLAGS] & FLAG_HAS_NO_DATA;
        scene.no_data = values[VALUE_NO_DATA] | (uint64_t)values[VALUE_NO_DATA + 1] << 32;
        is_done = hsc_compress(&scene, chunk, options, stream, size, error) == HSC_OK;
    }
    hsc_options_free(options);
    return is_done;
}

static bool decode(HscBytes stream, size_t size, void **chunk, HscError *error)
{
    size_t written = 0;
    if (!(*chunk = malloc(size)))
        return fail(error, "out of memory");
    return hsc_decompress(stream.data, stream.size, NULL, *chunk, size, &written, error) ==
               HSC_OK &&
           (written == size ||
            fail(error, "a chunk holds fewer samples than the dataset's chunks have"));
}

/* Returns the new length, or 0 with the buffer unchanged. */
static size_t filter(unsigned flags, size_t count, const unsigned *values, size_t length,
                     size_t *capacity, void **buffer)
{
    HscError error;
    void *result = NULL;
    size_t size = chunk_bytes(count, values);
    bool decodes = flags & HDF5_FLAG_REVERSE;
    bool is_done = size == 0 || (!decodes && length != size)
                       ? fail(&error, "the filter's values do not describe this chunk")
                   : decodes ? decode((HscBytes){*buffer, length}, size, &result, &error)
                             : encode(values, *buffer, &result, &size, &error);
    if (!is_done) {
        free(result);
        hdf5_report(__builtin_return_address(0), error.message);
        return 0;
    }
    free(*buffer);
    *buffer = result;
    return *capacity = size;
}

/* ---- What libhdf5 asks of a plugin ---- */

HSC_API int H5PLget_plugin_type(void);
HSC_API const void *H5PLget_plugin_info(void);

int H5PLget_plugin_type(void)
{
    return 0; /* a filter */
}

const void *H5PLget_plugin_info(void)
{
    static const struct {
        int version;
        int id;
        unsigned can_encode;
        unsigned can_decode;
        const char *name;
        int (*can_apply)(Hdf5Id list, Hdf5Id type, Hdf5Id space);
        __typeof__(set_local) *set_local;
        __typeof__(filter) *filter;
    } class = {1, FILTER_ID, true, true, "hsc", NULL, set_local, filter};
    return &class;
}
