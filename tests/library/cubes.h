/* Test data, and whole scenes through the public encoder and decoder. */
#pragma once

#include "base/bytes.h"
#include "check.h"

typedef enum {
    SMOOTH,   /* like a scene, with little noise */
    STREAKED, /* an offset for each column and band, as in raw counts */
    NOISE,    /* every bit random */
    EXTREMES, /* the ends of the range and their neighbours */
    SPIKES,   /* flat, with rare outliers */
    CONSTANT,
    CLIPPED,  /* smooth, with areas that are saturated or zero */
    WIDENED,  /* smooth counts with their top bits repeated below, or as floats times a constant */
    RADIANCE, /* smooth floats with every bit in use */
    FICKLE,   /* by turns smooth, and with a picture of its own in each band */
    BORDERED, /* smooth counts in a slanted border of one value */
    MOSAIC,   /* smooth, under 2 by 3 filters */
    CONTENT_COUNT,
} Content;

#define FICKLE_LINES 4 /* of a turn */

/* Bits of a sample of `bytes` bytes. Depends on its arguments alone. */
uint64_t sample_of(Content content, uint64_t seed, unsigned bytes, uint64_t line, uint32_t band,
                   uint32_t x);

typedef struct {
    HscScene scene;
    uint32_t lines;
    Content content;
    uint64_t seed;
} Cube;

uint64_t cube_sample(const Cube *cube, uint64_t line, uint32_t band, uint32_t x);
uint64_t load_sample(const HscLayout *layout, HscView view, uint32_t line, uint32_t band,
                     uint32_t x);
void store_sample(const HscLayout *layout, HscView view, uint32_t line, uint32_t band, uint32_t x,
                  uint64_t bits);
/* A buffer of the cube's lines. The caller frees its data. */
HscLines cube_lines(const Cube *cube, uint64_t first_line, uint32_t count);

Cube plain_cube(uint32_t width, uint32_t lines, uint32_t bands, Content content);
Cube random_cube(HscFormat format, HscInterleave interleave);
HscEncoderSettings default_settings(const HscCodecInfo *codec);
void set_parameter(HscEncoderSettings *settings, const char *name, int32_t value);
/* Half the time, the codec's own parameters are random too. */
HscEncoderSettings random_settings(const HscCodecInfo *codec, HscFormat format);

/* An encoder that appends to `stream`, and frees the buffers that it is given. */
HscEncoder *open_encoder(const HscEncoderSettings *settings, HscBuffer *stream);
HscEncoder *open_encoder_as(unsigned version, const HscEncoderSettings *settings,
                            HscBuffer *stream);
void encode_scene(HscEncoder *encoder, const Cube *cube);
/* Each bit of `flagged` is one of the first buffers, to be encoded as concealed. */
void encode_flagged_scene(HscEncoder *encoder, const Cube *cube, uint64_t flagged);
HscBuffer encode_cube(const Cube *cube, const HscEncoderSettings *settings);
HscBuffer encode_cube_as(unsigned version, const Cube *cube, const HscEncoderSettings *settings);

/* A copy with a few bytes of one packet's samples changed, and its checksums made right again, so
 * that the changes reach the codec. */
HscBuffer forge_lines_packet(const HscBuffer *stream);

/* What a decoder gave. Each line is compared with the cube as it arrives. */
typedef struct {
    const Cube *cube;
    uint32_t max_error;
    HscError error;
    uint64_t next_line;
    uint64_t exact_lines; /* within max_error */
    uint64_t concealed_lines;
    uint64_t reported_lines;
    unsigned buffers;
    unsigned scenes;
    unsigned complete_scenes;
    unsigned warnings;
    HscBuffer source_bytes;
    uint64_t digest; /* of every delivered sample */
} Decoded;

HscDecoder *open_decoder(const HscDecoderSettings *settings, Decoded *decoded);
/* Feeds pieces of up to `piece` bytes. */
Decoded decode_cube(const Cube *cube, uint32_t max_error, const HscDecoderSettings *settings,
                    const uint8_t *stream, size_t size, size_t piece);

/* Every instruction set must write the same bytes, with any threads, and decode them. */
void check_everywhere(const Cube *cube, HscEncoderSettings settings);

/* Encodes BIL samples of any origin, `height` lines at a time, checks that they decode, and gives
 * the bits of a sample. */
double bits_of_samples(const HscScene *scene, const void *samples, HscEncoderSettings settings);

/* Of a stream that has been checked to decode. */
double bits_per_sample(const Cube *cube, HscEncoderSettings settings);

/* A source's header and trailer, which encode_scene() adds. */
#define HEADER_TEXT "a header"
#define TRAILER_TEXT "and a trailer"
#define LINE_NANOSECONDS 1000000
