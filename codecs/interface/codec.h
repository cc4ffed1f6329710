/* What a codec implements.
 *
 * A codec sees one layout only: a word plane, which is 16-bit words in rows of one band and one
 * line. The layers above deal with formats, interleaves, tiles, threads, packets, checksums and
 * no-data values. */
#pragma once

#include "base/bytes.h"
#include "base/cpu.h"

typedef struct {
    uint32_t width;
    uint32_t bands;
    bool is_signed;
    uint8_t format_version; /* of the stream that the plane is coded for */
} HscShape;

/* Ranges of bands that start at multiples of this suit every vector width. Format version 1 has
 * no others. */
#define HSC_TILE_BAND_UNIT 16

/* A lines packet may hold this many samples, or one line if that is more. */
#define HSC_MAX_PACKET_SAMPLES (1 << 24)
#define HSC_MAX_PACKET_LINES 4096
/* What our encoder puts in: these samples, and what a codec makes of them, fit a core's cache. */
#define HSC_PACKET_SAMPLES (1 << 17)

static inline uint32_t hsc_packet_lines(const HscLayout *layout, uint64_t samples)
{
    return (uint32_t)hsc_clip((int64_t)(samples / layout->width / layout->bands), 1,
                              HSC_MAX_PACKET_LINES);
}

/* Some lines of one tile. Strides are in words. */
typedef struct {
    uint16_t *words;
    size_t band_stride;
    size_t line_stride;
    uint32_t lines;
} HscWordPlane;

static inline uint16_t *hsc_plane_row(const HscWordPlane *plane, size_t line, size_t band)
{
    return plane->words + line * plane->line_stride + band * plane->band_stride;
}

/* A tile's rows lie apart in the lines, where a CPU does not foresee them. Fetches the row a few
 * bands after `row`, which need not exist. */
static inline void hsc_fetch_ahead(const HscWordPlane *plane, const uint16_t *row, size_t width)
{
    const size_t bands_ahead = 4;
    uintptr_t start = (uintptr_t)row + bands_ahead * plane->band_stride * sizeof *row;
    size_t size = plane->band_stride > width ? HSC_MIN(width * sizeof *row, 1024) : 0;
    for (size_t at = 0; at < size; at += HSC_CACHE_LINE)
        __builtin_prefetch((const void *)(start + at)); // NOLINT(performance-no-int-to-ptr)
}

static inline HscWordPlane hsc_packed_plane(const HscShape *shape, uint16_t *words, uint32_t lines)
{
    return (HscWordPlane){words, shape->width, (size_t)shape->width * shape->bands, lines};
}

/* XOR with this puts a plane's words in the order of their values. */
HSC_FORMULA uint16_t hsc_order_flip(const HscShape *shape)
{
    return shape->is_signed ? 0x8000 : 0;
}

#define HSC_NUMBER(name, text, minimum, maximum, default_value)                                    \
    {                                                                                              \
        name, text, minimum, maximum, default_value, NULL, maximum, 0                              \
    }
#define HSC_CHOICE(name, text, names)                                                              \
    {                                                                                              \
        name, text, 0, HSC_COUNT(names) - 1, 0, names, HSC_COUNT(names) - 1, 0                     \
    }

/* A rate or distortion target for a coded plane. 0 is none. */
typedef struct {
    uint64_t bytes;
    float error; /* the mean square */
} HscTarget;

HSC_FORMULA bool hsc_target_is_set(const HscTarget *target)
{
    return target->bytes > 0 || target->error > 0;
}

static inline bool hsc_preview_is_set(const HscPreview *preview)
{
    return preview->reduction > 0 || preview->dropped_planes > 0;
}

typedef enum {
    HSC_MODEL_OWN,
    HSC_MODEL_SPECTRAL,
    HSC_MODEL_BY_DATA, /* for each key unit */
} HscModelRule;

typedef struct HscCodec {
    HscCodecInfo info; /* first, so that a pointer to it is a pointer to the codec */
    /* Pixels that a key unit should have, if the codec is slower to learn than most. */
    uint32_t key_pixels;
    /* Only for a codec that has nothing to learn anew in a key unit: lines that one should have. */
    uint32_t key_lines;
    bool skips_flat_areas; /* they cost it next to nothing, and do not mislead it */
    /* From format version 2 on, a key unit may have this model instead of the codec's own. */
    const struct HscCodec *spectral;
    HscModelRule (*model_rule)(const int32_t *parameters);
    /* Smaller tiles would waste the codec's speed or ratio. */
    HscShape (*min_tile)(uint32_t bands);
    /* `parameters` is NULL for decoding. Returns NULL without memory. */
    void *(*open)(const HscShape *shape, const int32_t *parameters, HscIsa isa);
    /* The next lines must decode without any earlier ones. */
    void (*reset)(void *coder);
    /* An encoder is shown each packet's lines first, whether it then codes them or not, so that its
     * choices depend on the input alone. It reads their words only if needs_analysis() said so. A
     * codec that makes no choices has neither. */
    bool (*needs_analysis)(const void *coder, uint32_t lines);
    HscStatus (*analyse)(void *coder, const HscWordPlane *plane);
    /* Only a codec that sends its weights has these three. Each plane of each packet has a *side
     * block*, which depends on the input alone. A plane that is not coded is passed to the codec
     * all the same, so that no exact packet's bytes wait for those of the one before. */
    HscStatus (*write_side)(void *coder, const HscWordPlane *plane, uint32_t max_error,
                            HscBuffer *out);
    HscStatus (*read_side)(void *coder, HscCursor *in);
    HscStatus (*pass)(void *coder, const HscWordPlane *plane);
    /* Only a codec of tile rows has these two. It is told the target or the preview for the next
     * plane, and lent working memory that it may enlarge. Afterwards it tells whether a plane that
     * was allowed loss has come out without. */
    void (*prepare)(void *coder, const HscTarget *target, const HscPreview *preview,
                    HscScratch *memory);
    bool (*was_exact)(const void *coder);
    /* With a max_error, also writes to `restored` what a decoder will give. */
    HscStatus (*encode)(void *coder, const HscWordPlane *plane, uint32_t max_error,
                        const HscWordPlane *restored, HscBuffer *out);
    /* `in` is followed by HSC_BUFFER_SLACK readable bytes. Bad input may give wrong samples, which
     * the tile's checksum finds, but must stay in bounds. */
    HscStatus (*decode)(void *coder, HscCursor in, uint32_t max_error, const HscWordPlane *plane);
    void (*close)(void *coder);
} HscCodec;

static inline void hsc_default_parameters(const HscCodecInfo *codec, int32_t *parameters)
{
    for (size_t i = 0; i < codec->parameter_count; i++)
        parameters[i] = codec->parameters[i].preset;
}

static inline const HscCodec *hsc_codec(const HscCodecInfo *info)
{
    return (const HscCodec *)info;
}
