/* libhsc: line-by-line compression of spectral cubes. docs/format.md defines the stream.
 *
 * For a cube in memory, see "Whole cubes", and for a part of a file "Windows". No struct that a
 * caller allocates will gain a field: new settings are options, which are set by name.
 *
 * An object other than a reader may be used by one thread at a time, and calls its callbacks on
 * that thread only.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef HSC_H
#define HSC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HSC_API __attribute__((visibility("default")))

/* The latest. A decoder reads all versions from 1 up, and the option format-version chooses what
 * an encoder writes. */
#define HSC_FORMAT_VERSION 2

#define HSC_MAX_WIDTH (1 << 24)
#define HSC_MAX_BANDS (1 << 16)
#define HSC_MAX_HEIGHT (1 << 24)
#define HSC_MAX_LINES (UINT64_C(1) << 48)
#define HSC_MAX_LINE_BYTES (UINT64_C(1) << 27)
#define HSC_MAX_BUFFER_BYTES (UINT64_C(1) << 31)
#define HSC_MAX_PACKET_BYTES (UINT32_C(1) << 29)
#define HSC_MAX_TEXT_BYTES (1 << 16)
#define HSC_MAX_ATTRIBUTE_BYTES 255
#define HSC_MAX_TILES 64
#define HSC_MAX_THREADS 256
#define HSC_MAX_ERROR 32767
#define HSC_UNBOUNDED_ERROR 65535 /* reported for loss that has no bound */
#define HSC_MAX_REDUCTION 5
#define HSC_MAX_BITRATE UINT64_C(1000000000000)
#define HSC_MIN_PACKET_SIZE 256
#define HSC_MAX_PACKET_SIZE 65000
/* A longer run of missing lines is left as a jump in the line numbers. */
#define HSC_MAX_FILLED_LINES (1 << 20)

#define HSC_NO_TIME UINT64_MAX

/* The release of the library that is running, such as "1.0.0". */
HSC_API const char *hsc_version(void);

/* ---- Errors ---- */

typedef enum {
    HSC_OK = 0,
    HSC_STOPPED = 1, /* a callback asked for it */
    HSC_ERROR_ARGUMENT = 2,
    HSC_ERROR_MEMORY = 3,
    HSC_ERROR_BACKEND = 4,
    HSC_ERROR_NOT_HSC = 5,
    HSC_ERROR_UNSUPPORTED = 6, /* a later format version, or an unknown codec */
    HSC_ERROR_DAMAGED = 7,
    HSC_ERROR_CUT = 8,
    HSC_ERROR_READ = 9, /* a reader's file or callback failed */
} HscStatus;

typedef struct {
    HscStatus status;
    char message[256];
} HscError;

/* ---- Samples in memory ---- */

typedef enum {
    HSC_U8,
    HSC_U16LE,
    HSC_U16BE,
    HSC_S16LE,
    HSC_S16BE,
    HSC_U32LE,
    HSC_U32BE,
    HSC_S32LE,
    HSC_S32BE,
    HSC_U64LE,
    HSC_U64BE,
    HSC_S64LE,
    HSC_S64BE,
    HSC_F32LE,
    HSC_F32BE,
    HSC_F64LE,
    HSC_F64BE,
    HSC_FORMAT_COUNT,
} HscFormat;

typedef enum {
    HSC_UNSIGNED,
    HSC_SIGNED,
    HSC_FLOAT,
} HscNumberKind;

typedef struct {
    const char *name;
    HscNumberKind kind;
    unsigned bytes;
    bool big_endian;
} HscFormatInfo;

typedef enum {
    HSC_BIL,
    HSC_BIP,
    HSC_BSQ,
    HSC_INTERLEAVE_COUNT,
} HscInterleave;

/* The shape of a buffer of lines: the fields of the raw caps. */
typedef struct {
    HscFormat format;
    HscInterleave interleave;
    uint32_t width;
    uint32_t height; /* lines in a full buffer */
    uint32_t bands;
    uint32_t depth;          /* significant bits, or 0 if not stated */
    uint32_t rate_numerator; /* buffers a second; 0 for files */
    uint32_t rate_denominator;
} HscLayout;

/* Addresses the samples of a buffer in any interleave. Strides are in bytes. */
typedef struct {
    uint8_t *data;
    size_t pixel_stride;
    size_t band_stride;
    size_t line_stride;
} HscView;

HSC_API const HscFormatInfo *hsc_format_info(HscFormat format);
/* Returns HSC_FORMAT_COUNT if there is no such format. */
HSC_API HscFormat hsc_format_find(HscNumberKind kind, unsigned bytes, bool big_endian);
HSC_API const char *hsc_interleave_name(HscInterleave interleave);

HSC_API HscStatus hsc_layout_check(const HscLayout *layout, HscError *error);
HSC_API size_t hsc_line_bytes(const HscLayout *layout);
/* The nanoseconds that `lines` take, or HSC_NO_TIME without a rate. */
HSC_API uint64_t hsc_lines_to_time(const HscLayout *layout, uint64_t lines);

/* A view of a buffer that holds `lines` lines, from its line `first_line` on. */
HSC_API HscView hsc_view(const HscLayout *layout, const void *data, uint32_t lines,
                         uint32_t first_line);
/* Copies lines between views. `layout` gives the width, the bands and the sample size. */
HSC_API void hsc_view_copy(const HscLayout *layout, HscView to, HscView from, uint32_t lines);

/* ---- Scenes ---- */

typedef enum {
    HSC_CONTAINER_NONE,
    HSC_CONTAINER_ENVI,
    HSC_CONTAINER_FITS,
    HSC_CONTAINER_COUNT,
} HscContainer;

/* The file that a scene was read from. libhsc carries this; writers of files interpret it. */
typedef struct {
    HscContainer container;
    HscFormat format;
    HscInterleave interleave;
    uint32_t width;
    uint32_t bands;
    uint32_t part; /* a FITS file gives one scene for each of its images */
    uint32_t parts;
    uint64_t header_offset; /* of the image's header in a FITS file */
    uint64_t cube_offset;   /* of the first sample in the data file */
    uint64_t leading_bytes; /* source bytes that come before the scene's lines */
} HscOrigin;

typedef enum {
    HSC_TEXT_WAVELENGTH_UNITS,
    HSC_TEXT_MAP_INFO,
    HSC_TEXT_COORDINATE_SYSTEM,
    HSC_TEXT_HEADER_NAME, /* of the origin's files, without a folder */
    HSC_TEXT_DATA_NAME,
    HSC_TEXT_COUNT,
} HscText;

/* A run of lines that belong together. Any pointer may be NULL. */
typedef struct {
    HscLayout layout;
    uint64_t first_line;
    uint64_t line_count; /* 0 if unknown, as for a camera */
    double *wavelengths; /* one a band */
    double *fwhm;
    bool has_no_data;
    uint64_t no_data; /* the bits of the sample, as an unsigned number of the sample's size */
    char *texts[HSC_TEXT_COUNT];
    HscOrigin origin;
} HscScene;

/* Copies deeply, with malloc. Returns false, and leaves `to` empty, without memory. */
HSC_API bool hsc_scene_copy(HscScene *to, const HscScene *from);
HSC_API void hsc_scene_clear(HscScene *scene);
/* Fills whole lines with the no-data value, or with zeros if the scene has none. */
HSC_API void hsc_scene_fill(const HscScene *scene, void *data, size_t lines);

/* A piece of the origin's bytes that are not samples. */
typedef struct {
    bool in_header_file; /* else in the data file */
    uint64_t offset;
    const uint8_t *data;
    size_t size;
} HscSourceBytes;

/* One buffer of lines. */
typedef struct {
    void *data;
    void *handle; /* the owner's, for its release callback */
    uint64_t first_line;
    uint32_t count;
    uint64_t time; /* nanoseconds, or HSC_NO_TIME */
    uint64_t duration;
    uint32_t max_error; /* the decoder reports it; 0 is exact. A tolerance is rounded up */
    bool concealed;     /* not to be trusted: filled in for lost lines, or flagged by a camera */
} HscLines;

/* The numbers and times of the lines from `first` to before `end`. The data is still the whole's.
 */
HSC_API HscLines hsc_lines_part(const HscLines *whole, uint64_t first, uint64_t end);

/* ---- Codecs and back ends ---- */

#define HSC_MAX_PARAMETERS 64

typedef struct {
    const char *name;
    const char *description;
    int32_t minimum;
    int32_t maximum;
    int32_t preset;
    const char *const *choices; /* names of the values from 0 on, or NULL for a number */
    int32_t framed_maximum;     /* a greater value needs a bare stream */
    int32_t unit; /* the value that stands for 1, if the number may have a fraction; else 0 */
} HscParameter;

/* A parameter of bare streams that is a run of numbers. */
typedef struct {
    const char *name;
    const char *description;
} HscListParameter;

typedef struct {
    const char *name;
    const char *title;
    uint8_t id; /* in the stream */
    const HscParameter *parameters;
    size_t parameter_count;
    const char *bare_type; /* the media type of its standard's own stream, or NULL */
    const HscListParameter *lists;
    size_t list_count;
    /* It gathers lines into rows of tiles, takes bits_per_sample and psnr, and has quick previews.
     */
    bool codes_tile_rows;
} HscCodecInfo;

/* Each returns NULL if there is no such codec. */
HSC_API const HscCodecInfo *hsc_codec_at(size_t index);
HSC_API const HscCodecInfo *hsc_codec_by_name(const char *name);
HSC_API const HscCodecInfo *hsc_codec_by_id(unsigned id);

typedef enum {
    HSC_BACKEND_AUTO,
    HSC_BACKEND_CPU,
    HSC_BACKEND_CUDA,
} HscBackend;

/* Where the work runs. It never changes a byte of the result. */
typedef struct {
    HscBackend backend;
    unsigned threads;      /* the calling one included; 0 for all cores */
    uint64_t cuda_devices; /* a bit for each; 0 for the first, and all ones for all there are */
} HscResources;

typedef struct {
    HscBackend backend;      /* of the last scene; AUTO before the first */
    uint64_t staging_copies; /* packets whose samples were not in pinned memory */
} HscBackendReport;

/* Whether the resources allow CUDA, and their devices are there. */
HSC_API bool hsc_cuda_is_usable(const HscResources *resources);
/* Memory that every GPU reaches without a staging copy, or NULL if there is none to be had. */
HSC_API void *hsc_pinned_alloc(size_t size);
HSC_API void hsc_pinned_free(void *memory);

/* "scalar", "avx2", "avx512" or "neon": the best that the CPU has and HSC_CPU allows. */
HSC_API const char *hsc_instruction_set(void);

/* ---- Packets ---- */

#define HSC_PACKET_HEADER_BYTES 20

typedef enum {
    HSC_PACKET_JUNK = 0, /* bytes that are no whole, sound packet */
    HSC_PACKET_SCENE = 1,
    HSC_PACKET_SOURCE = 2,
    HSC_PACKET_LINES = 3,
    HSC_PACKET_SCENE_END = 4,
    HSC_PACKET_STREAM_END = 5,
    HSC_PACKET_FRAGMENT = 6, /* a reader puts these together, and gives what they carry */
    HSC_PACKET_FLAGGED_LINES = 128,
    HSC_PACKET_INDEX = 129,
    HSC_PACKET_NOTES = 130,
    HSC_PACKET_BREAK = 131, /* a piece of a recording may end here */
} HscPacketType;

typedef struct {
    const uint8_t *data;
    size_t size; /* header included */
    unsigned version;
    unsigned type;
    unsigned codec_id;
    bool
        is_first; /* the header's flag: a scene packet opens its scene, a lines packet a key unit */
    /* Of a packet of lines, flagged or not: */
    uint64_t first_line;
    uint32_t line_count;
    uint64_t time;
    uint64_t duration;
} HscPacket;

/* Enough of a packet's start for hsc_packet_peek() to fill every field. */
#define HSC_PACKET_PEEK_BYTES 96

/* Tells whether a sound packet header starts at `data`. The payload is not verified. */
HSC_API bool hsc_packet_peek(const uint8_t *data, size_t size, HscPacket *packet);
/* The offset of the first sound packet header, or `size` if there is none. */
HSC_API size_t hsc_packet_find(const uint8_t *data, size_t size);

typedef struct {
    const uint8_t *data;
    size_t size;
} HscBytes;

/* Cuts a byte stream into verified packets and the junk between them. */
typedef struct HscPacketReader HscPacketReader;

HSC_API HscPacketReader *hsc_packet_reader_new(void);
HSC_API void hsc_packet_reader_free(HscPacketReader *reader);
/* Consumes `input` up to the end of the next packet, which stays valid until the next call.
 * Gives a packet of size 0 when it needs more. With `at_end` it gives up what it holds. */
HSC_API HscStatus hsc_packet_reader_next(HscPacketReader *reader, HscBytes *input, bool at_end,
                                         HscPacket *packet);

/* ---- Notes: what a stream keeps with a line, beside its samples. See docs/recordings.md ---- */

#define HSC_MAX_NOTE_NAME_BYTES 255
#define HSC_MAX_NOTE_BYTES (1 << 16)
#define HSC_UTC_CLOCK "timestamp/x-unix"

typedef enum {
    HSC_NOTE_TIME, /* when the line was taken, by the clock that `name` names */
    HSC_NOTE_DATA, /* an application's own bytes */
    HSC_NOTE_TAGS, /* text that holds from this line to the scene's end, or to the next tags */
} HscNoteKind;

typedef struct {
    HscNoteKind kind;
    uint64_t line;
    const char *name;
    uint64_t time; /* only of a time: nanoseconds */
    uint64_t duration;
    HscBytes data; /* only of the other kinds */
} HscNote;

/* ---- Bare streams: a standard's own, without packets. See docs/ccsds123-streams.md ---- */

#define HSC_MAX_LISTS 16
#define HSC_PRESET_MEMORY_LIMIT (UINT64_C(1) << 32)

typedef struct {
    const int64_t *values;
    size_t count;
} HscList;

typedef enum {
    HSC_TABLE_SINGLE,
    HSC_TABLE_BY_BAND,
    HSC_TABLE_BY_BAND_AND_COLUMN,
    HSC_TABLE_BY_LINE_AND_COLUMN,
} HscTableStructure;

/* A supplementary information table of CCSDS 123. */
typedef struct {
    HscNumberKind kind;
    int32_t purpose;
    HscTableStructure structure;
    int32_t user_data;
    int32_t bit_depth; /* of a float, its significand's */
    int32_t exponent_bit_depth;
    int32_t exponent_bias;
    HscList elements; /* a float's sign, exponent and significand are the bits of one number */
} HscTable;

HSC_API double hsc_table_value(const HscTable *table, size_t index);

/* It must outlive the encoder or decoder, with all that it points to. */
typedef struct {
    /* In the order of codec->lists. A decoder takes those that a stream uses but does not store. */
    HscList lists[HSC_MAX_LISTS];
    const HscTable *tables; /* to write in place of the scene's wavelengths */
    size_t table_count;
    HscBytes model;        /* a stream that gives an encoder every parameter left at its default */
    uint64_t memory_limit; /* bytes that an image may take; 0 for the default */
    uint64_t stream_bytes; /* of a decoder's whole input, or 0 if unknown */
    bool is_certain;       /* else a decoder takes .hsc too, and tells by the first bytes */
} HscBareSettings;

/* ---- Options ---- */

/* Settings for encoders and decoders; each takes its own. NULL stands for the defaults. Once it is
 * set, any number of threads may use it, and nothing keeps a pointer to it. */
typedef struct HscOptions HscOptions;

/* Returns NULL without memory. */
HSC_API HscOptions *hsc_options_new(void);
HSC_API void hsc_options_free(HscOptions *options);
/* Names and values are those of the elements' properties, as in a launch line: "max-error" and "2".
 * There are two more: "codec", and "input" (file, pipe or live; see HscInputKind). The order does
 * not matter. On failure nothing has changed. */
HSC_API HscStatus hsc_options_set(HscOptions *options, const char *name, const char *value,
                                  HscError *error);

/* ---- Encoding ---- */

#define HSC_KEY_INTERVAL_AUTO (-1)
#define HSC_PRESET_REDUNDANCY 10
#define HSC_MAX_TOLERANCE 1e300
#define HSC_MAX_NOISE_TOLERANCE 1000

typedef struct {
    const HscCodecInfo *codec;
    int32_t parameters[HSC_MAX_PARAMETERS]; /* in the order of codec->parameters */
    int32_t key_interval; /* lines; 0 for one key unit a scene, if its length is known */
    uint32_t tiles;       /* independent column ranges; 0 chooses from the geometry */
    uint32_t max_error;   /* with a bitrate, the most that it may choose; there 0 is no limit */
    uint64_t bitrate;     /* bits a second, or 0. The lines need durations, or the layout a rate */
    uint32_t packet_size; /* the most bytes in one output, for links of datagrams; or 0 */
    uint32_t redundancy;  /* with a packet_size: parity that repairs losses, in percent */
    HscResources resources;
    const HscBareSettings *bare; /* NULL for .hsc */
    /* For a codec of tile rows; 0 is off. With several, the smallest stream wins, within max_error.
     */
    double bits_per_sample;
    double psnr; /* in decibels */
    double peak; /* for psnr; 0 for the scene's largest sample so far */
} HscEncoderSettings;

/* One or more whole packets, or a piece of a bare stream. */
typedef struct {
    uint8_t *data; /* from malloc; the callback owns it */
    size_t size;
    bool is_entry_point; /* a decoder can start here */
    uint64_t first_line;
    uint32_t line_count; /* 0 for packets without samples */
    uint64_t time;
    uint64_t duration;
    uint32_t max_error;
    bool exceeds_bitrate; /* no bound can hold it */
    const char *warning;  /* of what a bare stream could not keep, or NULL */
} HscOutput;

typedef struct {
    void *user;
    bool (*output)(void *user, const HscOutput *output); /* false stops the encoder */
    /* Called once for each buffer that was added, also on failure. May be NULL. */
    void (*release)(void *user, void *handle);
} HscEncoderCallbacks;

typedef struct HscEncoder HscEncoder;

/* Lossless, with the codec's defaults. */
HSC_API void hsc_encoder_settings_init(HscEncoderSettings *settings, const HscCodecInfo *codec);

HSC_API HscEncoder *hsc_encoder_new(const HscEncoderSettings *settings,
                                    const HscEncoderCallbacks *callbacks, HscError *error);
/* The same, from options. */
HSC_API HscEncoder *hsc_encoder_open(const HscOptions *options,
                                     const HscEncoderCallbacks *callbacks, HscError *error);
/* Drops what was not drained. */
HSC_API void hsc_encoder_free(HscEncoder *encoder);
/* After a failure every call fails in the same way, and this says why. */
HSC_API const HscError *hsc_encoder_error(const HscEncoder *encoder);
HSC_API const HscBackendReport *hsc_encoder_backend(const HscEncoder *encoder);
/* In the callback `output`, for lines of .hsc: their max_error before it was rounded up. */
HSC_API double hsc_encoder_tolerance(const HscEncoder *encoder);

/* The settings of loss apply from the next lines, key_interval from the next key unit, and the
 * rest from the next scene. The codec, packet_size and redundancy cannot change, nor whether the
 * stream is bare. In a bare stream everything applies from the next scene. */
HSC_API HscStatus hsc_encoder_update(HscEncoder *encoder, const HscEncoderSettings *settings);
/* The same, for the options that are set; the other settings stay. If it refuses one, the encoder
 * goes on as it was. format-version can change only before a stream's first scene. */
HSC_API HscStatus hsc_encoder_set_options(HscEncoder *encoder, const HscOptions *options,
                                          HscError *error);

HSC_API HscStatus hsc_encoder_begin_scene(HscEncoder *encoder, const HscScene *scene);
HSC_API HscStatus hsc_encoder_add_source_bytes(HscEncoder *encoder, const HscSourceBytes *bytes);
/* Copies a note for a line that is yet to be added. Notes come in the order of their lines. If it
 * refuses one, the encoder goes on as it was. */
HSC_API HscStatus hsc_encoder_add_note(HscEncoder *encoder, const HscNote *note, HscError *error);
/* Outputs all that was added, and makes the next line start a key unit. */
HSC_API HscStatus hsc_encoder_start_key_unit(HscEncoder *encoder);
/* Other threads may read the lines until they are released. A jump in first_line is recorded
 * as lines that the source dropped. Concealed lines come out of a decoder as concealed lines. */
HSC_API HscStatus hsc_encoder_add_lines(HscEncoder *encoder, const HscLines *lines);
/* Outputs and releases all that was added, but for a tile row that is not full. Call it after each
 * live buffer. */
HSC_API HscStatus hsc_encoder_drain(HscEncoder *encoder);
/* How many lines of such a scene may wait for the rest of their tile row. */
HSC_API uint32_t hsc_encoder_delay(const HscEncoderSettings *settings, const HscScene *scene);
/* `complete` is false if the scene's source ended early. */
HSC_API HscStatus hsc_encoder_end_scene(HscEncoder *encoder, bool complete);
/* Ends an open scene, and the stream. Without this a decoder reports the stream as cut. */
HSC_API HscStatus hsc_encoder_finish(HscEncoder *encoder);

/* ---- Decoding ---- */

/* Decides whether a stream that begins after its scene did is damaged, or was joined late. */
typedef enum {
    HSC_INPUT_FILE, /* joined late only if it starts on a packet, in a scene of unknown length */
    HSC_INPUT_PIPE, /* joined late if it starts on a packet */
    HSC_INPUT_LIVE, /* always joined late */
} HscInputKind;

/* Less than the stream holds. Only packets' checksums can then be verified, not the samples'. */
typedef struct {
    uint32_t reduction;      /* how often width and lines are halved, for any codec */
    uint32_t dropped_planes; /* for a codec of tile rows: errors are of about 2 to this power */
} HscPreview;

typedef struct {
    const HscCodecInfo *codec; /* the only one to accept, or NULL for any */
    HscInputKind input;
    bool conceal; /* warn about damage, fill the lost lines and go on */
    HscResources resources;
    const HscBareSettings *bare; /* NULL to take only .hsc. It needs a codec */
    HscPreview preview;
} HscDecoderSettings;

/* A callback that returns false stops the decoder. Those marked optional may be NULL. */
typedef struct {
    void *user;
    /* `first_line` is past the scene's own after a late join or a seek. Optional. */
    bool (*begin_scene)(void *user, const HscScene *scene, uint64_t first_line);
    bool (*source_bytes)(void *user, const HscSourceBytes *bytes); /* optional */
    /* Sets lines->data to `size` bytes, and lines->handle. Optional: the default is malloc. */
    bool (*allocate)(void *user, size_t size, HscLines *lines);
    void (*release)(void *user, void *handle);        /* for a buffer that is not delivered */
    bool (*lines)(void *user, const HscLines *lines); /* takes the buffer over */
    bool (*end_scene)(void *user, bool complete);     /* optional */
    /* Damage that was concealed, with the lines that it cost. Optional. */
    void (*warning)(void *user, const HscError *damage, uint64_t first_line, uint64_t count);
    /* Each table of a bare stream's header, after begin_scene. Optional. */
    void (*table)(void *user, const HscTable *table);
} HscDecoderCallbacks;

typedef struct HscDecoder HscDecoder;

HSC_API HscDecoder *hsc_decoder_new(const HscDecoderSettings *settings,
                                    const HscDecoderCallbacks *callbacks, HscError *error);
/* The same, from options. */
HSC_API HscDecoder *hsc_decoder_open(const HscOptions *options,
                                     const HscDecoderCallbacks *callbacks, HscError *error);
HSC_API void hsc_decoder_free(HscDecoder *decoder);
/* After a failure every call fails in the same way, and this says why. */
HSC_API const HscError *hsc_decoder_error(const HscDecoder *decoder);
HSC_API const HscBackendReport *hsc_decoder_backend(const HscDecoder *decoder);
/* In the callback `lines`, for .hsc: their max_error before it was rounded up. It may be infinite.
 */
HSC_API double hsc_decoder_tolerance(const HscDecoder *decoder);
/* In the callback `lines`: their notes, which live until it returns. A reduced preview has none. */
HSC_API const HscNote *hsc_decoder_notes(const HscDecoder *decoder, size_t *count);

/* False until the first bytes have shown it. */
HSC_API bool hsc_decoder_is_bare(const HscDecoder *decoder);

/* Takes the stream in pieces of any size. */
HSC_API HscStatus hsc_decoder_feed(HscDecoder *decoder, const void *data, size_t size);
/* Delivers every buffer whose packets have all been fed. Call it after each live piece. */
HSC_API HscStatus hsc_decoder_drain(HscDecoder *decoder);
/* Delivers the rest, and reports a stream that was cut. */
HSC_API HscStatus hsc_decoder_finish(HscDecoder *decoder);
/* In place of hsc_decoder_finish(), when the user stops listening to a stream that goes on. That is
 * no cut, and a scene of unknown length is complete. */
HSC_API HscStatus hsc_decoder_leave(HscDecoder *decoder);
/* On a new decoder: the input starts at an entry point that was sought, and lines of its first
 * scene before `line` are not wanted. */
HSC_API void hsc_decoder_start_at(HscDecoder *decoder, uint64_t line);
/* In the callback begin_scene: only these of the scene's lines are needed. No key unit without one
 * of them is decoded, and damage there is passed over, so its bytes may be left out of the input.
 * A few later lines may still come. A bare stream ignores this. */
HSC_API void hsc_decoder_need_lines(HscDecoder *decoder, uint64_t first_line, uint64_t count);
/* How many warnings were of damage, the one that is being given included. The others tell of a late
 * start, of the end of a piece of a recording, or of lines that reached the encoder flagged. */
HSC_API uint64_t hsc_decoder_damage_count(const HscDecoder *decoder);

/* ---- Whole cubes in memory ---- */

/* Compresses a cube of `scene->line_count` lines, or of `scene->layout.height` if that is 0. The
 * rest of the scene may be zeros. Release `*stream` with free(). `error` may be NULL. */
HSC_API HscStatus hsc_compress(const HscScene *scene, const void *cube, const HscOptions *options,
                               void **stream, size_t *stream_size, HscError *error);

/* The same, into memory of the caller's. If the stream is larger than `capacity`, the result is
 * HSC_ERROR_ARGUMENT, and `*stream_size` is the room that it needs. */
HSC_API HscStatus hsc_compress_into(const HscScene *scene, const void *cube,
                                    const HscOptions *options, void *stream, size_t capacity,
                                    size_t *stream_size, HscError *error);
/* Makes `scene` describe an array of this shape, whose last axis runs fastest. For the interleave
 * HSC_INTERLEAVE_COUNT, it tells from some of the samples which axis is the spectrum. */
HSC_API void hsc_scene_of_array(HscScene *scene, HscFormat format, HscInterleave interleave,
                                const uint32_t shape[3], const void *samples);

typedef struct {
    uint64_t first_line;
    uint64_t count;
} HscLineRange;

/* Only the library allocates these two, and a later release may add fields at their ends. */
typedef struct {
    /* The cube has line_count lines, also a camera's. layout.height is only that of the buffers. */
    HscScene scene;
    const HscCodecInfo *codec;
    uint32_t max_error;     /* 0 if it is lossless */
    uint64_t missing_lines; /* that were dropped, flagged or lost */
    uint64_t cube_offset;   /* from hsc_inspect(): in what hsc_decompress() writes, in bytes */
    uint64_t cube_size;
    bool is_complete; /* else its source ended early, or the stream is cut */
    double tolerance; /* max_error before it was rounded up */
    unsigned format_version;
    const char *attributes; /* the encoder's option of that name; never NULL */
    uint64_t stream_size;   /* the bytes of its packets */
    uint64_t end_line;      /* after the last that the stream has, or 0 if it has none */
    uint64_t start_time;    /* of its first line, and of the end of its last; or HSC_NO_TIME */
    uint64_t end_time;
    const HscLineRange *gaps; /* the missing lines, in order */
    size_t gap_count;
    const uint64_t *key_lines; /* the first line of each key unit */
    size_t key_unit_count;
} HscSceneInfo;

typedef struct {
    uint64_t cubes_size; /* the room that hsc_decompress() needs */
    size_t scene_count;
    HscSceneInfo **scenes;
} HscStreamInfo;

/* Describes the cubes that hsc_decompress() writes with these options. It verifies the packets, and
 * decodes no sample. Damage is treated as it is there; missing lines are only counted. Returns NULL
 * on failure. */
HSC_API HscStreamInfo *hsc_inspect(const void *stream, size_t stream_size,
                                   const HscOptions *options, HscError *error);
HSC_API void hsc_stream_info_free(HscStreamInfo *info);

/* Writes each scene's cube after the last, in the format and interleave that it had. `written` and
 * `error` may be NULL. Damage is a failure, and so is a missing line, since a cube cannot flag it.
 * With on-error=conceal such lines get the no-data value and the result is HSC_OK; `error` then
 * describes the first such fault, or has the status HSC_OK if there was none. */
HSC_API HscStatus hsc_decompress(const void *stream, size_t stream_size, const HscOptions *options,
                                 void *cubes, size_t capacity, size_t *written, HscError *error);

/* ---- Windows: any part of a stored stream. See docs/library.md ---- */

/* Any number of threads may use a reader at once, except in hsc_reader_grow(). */
typedef struct HscReader HscReader;

/* Fills `data` with all `size` bytes at `offset`, or returns false. It is never asked for bytes
 * past the stream's size. Several threads may call it at once, the reader's own among them. */
typedef bool (*HscReadFunction)(void *user, uint64_t offset, void *data, size_t size);

/* Both return NULL on failure. Of the options, they take threads and on-error. `error` may be NULL
 * in all calls of a reader. */
HSC_API HscReader *hsc_reader_open(const char *path, const HscOptions *options, HscError *error);
HSC_API HscReader *hsc_reader_new(HscReadFunction read, void *user, uint64_t size,
                                  const HscOptions *options, HscError *error);
HSC_API void hsc_reader_free(HscReader *reader);
/* For a stream that is still being written, and now has `size` bytes. A scene's information keeps
 * its address, but its lists move. */
HSC_API HscStatus hsc_reader_grow(HscReader *reader, uint64_t size, HscError *error);

/* If not, the reader has walked the packets' headers. */
HSC_API bool hsc_reader_has_index(const HscReader *reader);
/* The first damage that the walk met, or that the stream is cut. Else its status is HSC_OK. Only
 * decoding finds all damage. */
HSC_API const HscError *hsc_reader_fault(const HscReader *reader);
HSC_API size_t hsc_reader_scene_count(const HscReader *reader);
/* It lives as long as the reader. The first call for a scene may cost a read. NULL on failure. */
HSC_API const HscSceneInfo *hsc_reader_scene(HscReader *reader, size_t scene, HscError *error);

typedef struct {
    uint64_t first_line; /* the scene's first has the number scene.first_line */
    uint64_t line_count;
    uint32_t first_column;
    uint32_t column_count;
    const uint32_t *bands; /* in any order, or NULL for the first band_count */
    uint32_t band_count;
} HscWindow;

/* Decodes a window into `to`, in the scene's format. hsc_view() gives a view of any interleave.
 * Damage and missing lines inside the window are treated as in hsc_decompress(). */
HSC_API HscStatus hsc_reader_read(HscReader *reader, size_t scene, const HscWindow *window,
                                  HscView to, HscError *error);

/* The note lives until the function returns. False stops the reading. */
typedef bool (*HscNoteFunction)(void *user, const HscNote *note);

/* Passes on the notes of these lines in their order, and decodes no sample. Tags come with each key
 * unit that starts among them. Damage is treated as in hsc_decompress(). */
HSC_API HscStatus hsc_reader_notes(HscReader *reader, size_t scene, HscLineRange lines,
                                   HscNoteFunction take, void *user, HscError *error);

/* A line, and the bytes that hold it. Where recordings were joined, their timestamps step back. The
 * times here do not: each recording follows on from the one before. */
typedef struct {
    size_t scene;
    uint64_t line;
    uint64_t time;         /* or HSC_NO_TIME */
    uint64_t time_base;    /* what that adds to the line's recorded timestamp */
    uint64_t entry_offset; /* where to feed a new decoder from, after hsc_decoder_start_at() */
    uint64_t key_offset;   /* where its key unit starts */
    uint64_t end_offset;   /* no later byte is needed for it */
} HscPlace;

/* Whether `time` begins another recording, after one that ran from `start` to `end`. */
HSC_API bool hsc_time_steps_back(uint64_t start, uint64_t end, uint64_t time);

/* Both find the first line that the stream has from there on, or else the end of the last. They
 * fail with HSC_ERROR_ARGUMENT if there are no lines, or no times. */
HSC_API HscStatus hsc_reader_find_line(HscReader *reader, size_t scene, uint64_t line,
                                       HscPlace *place, HscError *error);
HSC_API HscStatus hsc_reader_find_time(HscReader *reader, uint64_t time, HscPlace *place,
                                       HscError *error);

#ifdef __cplusplus
}
#endif

#endif
