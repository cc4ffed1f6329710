/* The inside of an encoder, which encoder.c shares with the three kinds of scene writer. */
#pragma once

#include "encoder/coding.h"
#include "encoder/mapper_v1.h"
#include "encoder/options.h"
#include "encoder/rate_control.h"
#include "engine/row_pool.h"
#include "format/fragments.h"
#include "format/index.h"
#include "format/notes.h"
#include "mapper/mapper.h"

/* One way to write a scene. Failures go to the encoder's error. */
typedef struct {
    void (*begin)(HscEncoder *encoder);
    void (*add_source_bytes)(HscEncoder *encoder, const HscSourceBytes *bytes); /* or NULL */
    /* The lines are checked. It releases them, now or once they are coded. */
    void (*add_lines)(HscEncoder *encoder, const HscLines *lines);
    void (*drain)(HscEncoder *encoder);          /* or NULL */
    void (*start_key_unit)(HscEncoder *encoder); /* or NULL */
    void (*end)(HscEncoder *encoder, bool complete);
    /* Afterwards no thread reads a buffer. May be NULL, and may be called twice. */
    void (*close)(HscEncoder *encoder);
    void (*end_stream)(HscEncoder *encoder); /* or NULL */

    /* What packets.c needs of a writer of .hsc: */
    void (*submit_waiting_lines)(HscEncoder *encoder); /* or NULL */
    HscJobHandler release_job;
    void (*output_job)(HscEncoder *encoder, const HscJob *job);
} HscSceneWriter;

extern const HscSceneWriter hsc_bare_writer, hsc_line_writer, hsc_tile_row_writer;

typedef struct {
    uint64_t lines_to_next_key;
    HscModelRule model_rule;
    uint64_t next_model_check; /* a line */
    HscRateControl rate;       /* goes on from scene to scene */
    HscRateDemand demand;      /* of the packet in flight, if the rate is controlled */
    bool exceeds_bitrate;
    /* Under a rate, floats stay exact until that does not fit. */
    bool rounds_floats;
    HscRateControl exact_rate; /* as it was when they last were */
} HscLineWriterState;

/* The tile row that is being filled. */
typedef struct {
    void *samples;  /* NULL if there is none */
    uint32_t lines; /* that it will have when full */
    HscLinesHeader header;
    HscBuffer pieces;
} HscOpenRow;

typedef struct {
    uint32_t max_lines;
    HscRowPool pool;
    HscOpenRow open;
    double peak;
} HscTileRowWriterState;

struct HscEncoder {
    HscEncoderSettings settings;
    HscLaterSettings later;
    HscEncoderCallbacks callbacks;
    const HscChecksums *checksums;
    HscError error;
    HscBackendReport report;
    uint64_t scene_number;
    HscFragmenter fragmenter;
    uint64_t bytes_sent; /* since the rate control was last told */
    uint64_t offset;     /* of the next packet in the stream, not counting what fragments add */
    HscIndexWriter index;

    /* Of the open scene: */
    const HscSceneWriter *writer; /* NULL between scenes */
    HscScene scene;
    uint64_t next_line;

    /* Of its packets: */
    HscEngine *engine;
    HscCoding coding;
    HscEncoderSettings first_settings; /* as the scene began; `coding` points into them */
    HscBuffer description;
    uint32_t tag;
    HscMapper *mapper; /* NULL in format version 1 */
    HscMapperV1 mapper_v1;
    double tolerance;   /* of the last lines */
    uint64_t coded_end; /* the line after the last that the codec was given */
    uint64_t source_packets;
    bool has_output_lines;
    HscNoteQueue notes;
    uint64_t output_end; /* the line after the last that has been output */
    bool is_recording;   /* of timed lines that come from no file, so it may be split into pieces */
    bool is_at_break;

    /* Each writer's own: */
    void *bare;
    HscLineWriterState lines;
    HscTileRowWriterState rows;
};

static inline bool hsc_encoder_is_sound(const HscEncoder *encoder)
{
    return encoder->error.status == HSC_OK;
}

/* A FITS file's later images may be masks or flags, which loss would ruin. */
static inline bool hsc_encoder_may_lose(const HscEncoder *encoder)
{
    const HscEncoderSettings *settings = &encoder->settings;
    return (settings->max_error > 0 || settings->bitrate > 0 || settings->bits_per_sample > 0 ||
            settings->psnr > 0 || encoder->later.tolerance > 0 ||
            encoder->later.noise_tolerance > 0) &&
           encoder->scene.origin.part == 0;
}

/* Hands bytes to the user, and takes them over. `context` is the encoder. */
HscStatus hsc_encoder_output(void *context, HscBuffer *bytes, HscOutput facts);
void hsc_encoder_release(const HscEncoder *encoder, const HscLines *lines);
