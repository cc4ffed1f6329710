#include "dpcm/spectral/codec.h"

#include <stdlib.h>

#include "dpcm/spectral/learner.h"

typedef struct {
    HscShape shape;
    const SpectralFunctions *rows;
    SpectralWeights weights;
    SpectralLearner *learner; /* of an encoder */
    SpectralRuns runs;
    bool is_first_line; /* of a key unit */
    bool starts_key_unit;

    /* The rows that taps can still reach are kept in a ring, so that each new one overwrites
     * memory that was just read. `ring` lists them twice over. */
    int16_t *memory; /* a row of zeros, then the ring's */
    int16_t **ring;
    size_t ring_size;
    size_t next_row;
} Coder;

static HscShape min_tile(uint32_t bands)
{
    /* Narrower rows spend much of their time starting. The first bands of a tile have few to be
     * predicted from. */
    (void)bands;
    return (HscShape){.width = 256, .bands = 48};
}

static void close_coder(void *opened)
{
    Coder *coder = opened;
    spectral_weights_clear(&coder->weights);
    spectral_learner_free(coder->learner);
    spectral_runs_clear(&coder->runs);
    free(coder->memory);
    free(coder->ring);
    free(coder);
}

static void reset_coder(void *opened)
{
    Coder *coder = opened;
    coder->is_first_line = coder->starts_key_unit = true;
    spectral_weights_reset(&coder->weights);
}

static void *open_coder(const HscShape *shape, const int32_t *parameters, HscIsa isa)
{
    Coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    const SpectralFunctions *functions = HSC_PICK(spectral_functions, isa);
    coder->shape = *shape;
    coder->runs.functions = functions;
    coder->rows = shape->width >= functions->min_width ? functions : &spectral_functions_scalar;
    coder->ring_size = shape->bands + HSC_MIN(shape->bands, SPECTRAL_REACH) + 1;
    if (!spectral_weights_init(&coder->weights, shape, isa) ||
        (parameters && !(coder->learner = spectral_learner_new(shape, isa)))) {
        close_coder(coder);
        return NULL;
    }
    reset_coder(coder);
    return coder;
}

const SpectralFilter *spectral_coder_filters(const void *coder, uint32_t line)
{
    return spectral_filters(&((const Coder *)coder)->weights, line);
}

/* ---- Side blocks ---- */

static HscStatus write_side(void *opened, const HscWordPlane *plane, uint32_t max_error,
                            HscBuffer *out)
{
    Coder *coder = opened;
    bool starts_key_unit = coder->starts_key_unit;
    coder->starts_key_unit = coder->weights.has_replaced = false;
    return spectral_learn(coder->learner, plane, starts_key_unit, max_error, &coder->weights, out);
}

static HscStatus read_side(void *opened, HscCursor *in)
{
    SpectralWeights *weights = &((Coder *)opened)->weights;
    weights->has_replaced = false;
    unsigned moments = hsc_get_varint(in, SPECTRAL_BEFORE_FIRST_LINE | SPECTRAL_AFTER_FIRST_LINE);
    HscStatus status = in->failed ? HSC_ERROR_DAMAGED : HSC_OK;
    for (unsigned moment = 1; status == HSC_OK && moment <= moments; moment *= 2) {
        if (moments & moment)
            status = spectral_update_apply(weights, moment, hsc_get_block(in));
    }
    return status;
}

/* ---- Planes ---- */

/* At first use, since the CUDA back end wants only the side blocks. */
static bool reserve_ring(Coder *coder)
{
    if (coder->memory && coder->ring)
        return true;
    /* An odd number of cache lines, so that the taps' rows spread over the cache's sets. */
    const size_t line_words = HSC_CACHE_LINE / sizeof *coder->memory;
    size_t width = coder->shape.width;
    size_t stride = width < 8 ? width : (hsc_divide_up(width, line_words) | 1) * line_words;
    if (!coder->memory)
        coder->memory = hsc_alloc_aligned((coder->ring_size + 1) * stride * sizeof *coder->memory);
    coder->ring = coder->memory ? malloc(2 * coder->ring_size * sizeof *coder->ring) : NULL;
    for (size_t i = 0; coder->ring && i < 2 * coder->ring_size; i++)
        coder->ring[i] = coder->memory + (1 + i % coder->ring_size) * stride;
    return coder->ring != NULL;
}

static SpectralRow begin_rows(const Coder *coder, uint32_t max_error)
{
    return (SpectralRow){.width = coder->shape.width,
                         .centring = spectral_centring(&coder->shape),
                         .max_error = max_error};
}

HSC_INLINE void point_taps(const Coder *coder, int16_t *const *own, uint32_t band,
                           bool is_first_line, SpectralRow *row)
{
    HSC_UNROLL
    for (unsigned tap = 0; tap < SPECTRAL_TAPS; tap++) {
        size_t back = spectral_rows_back(tap, band, coder->shape.bands, is_first_line);
        row->taps[tap] = is_first_line && back == 0 ? coder->memory : *(own - back);
    }
}

HSC_INLINE void next_row(Coder *coder, uint32_t line, uint32_t band, SpectralRow *row)
{
    int16_t *const *own = coder->ring + coder->ring_size + coder->next_row;
    if (coder->is_first_line || band < SPECTRAL_REACH)
        point_taps(coder, own, band, coder->is_first_line, row);
    else /* nearly always, and then the distances are constants */
        point_taps(coder, own, SPECTRAL_REACH, false, row);
    row->kept = *own;
    row->filter = spectral_filters(&coder->weights, line) + band;
    coder->next_row = coder->next_row + 1 < coder->ring_size ? coder->next_row + 1 : 0;
}

static size_t count_samples(const Coder *coder, const HscWordPlane *plane)
{
    return (size_t)coder->shape.width * coder->shape.bands * plane->lines;
}

static HscStatus encode(void *opened, const HscWordPlane *plane, uint32_t max_error,
                        const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = opened;
    size_t width = coder->shape.width;
    if (!reserve_ring(coder) ||
        !spectral_runs_begin_writing(&coder->runs, count_samples(coder, plane), width, out))
        return HSC_ERROR_MEMORY;
    SpectralRow row = begin_rows(coder, max_error);
    for (uint32_t line = 0; line < plane->lines; line++, coder->is_first_line = false) {
        for (uint32_t band = 0; band < coder->shape.bands; band++) {
            next_row(coder, line, band, &row);
            coder->rows->encode_row(&row, hsc_plane_row(plane, line, band),
                                    spectral_runs_append(&coder->runs, width),
                                    restored ? hsc_plane_row(restored, line, band) : NULL);
        }
    }
    spectral_runs_end_writing(&coder->runs);
    return HSC_OK;
}

static HscStatus decode(void *opened, HscCursor in, uint32_t max_error, const HscWordPlane *plane)
{
    Coder *coder = opened;
    size_t width = coder->shape.width;
    HscStatus status =
        spectral_runs_begin_reading(&coder->runs, count_samples(coder, plane), width, in);
    if (status != HSC_OK || !reserve_ring(coder))
        return status != HSC_OK ? status : HSC_ERROR_MEMORY;
    SpectralRow row = begin_rows(coder, max_error);
    for (uint32_t line = 0; line < plane->lines; line++, coder->is_first_line = false) {
        for (uint32_t band = 0; band < coder->shape.bands; band++) {
            next_row(coder, line, band, &row);
            hsc_fetch_ahead(plane, hsc_plane_row(plane, line, band), width);
            coder->rows->decode_row(&row, spectral_runs_take(&coder->runs, width),
                                    hsc_plane_row(plane, line, band));
        }
    }
    return spectral_runs_end_reading(&coder->runs) ? HSC_OK : HSC_ERROR_DAMAGED;
}

static HscStatus pass(void *opened, const HscWordPlane *plane)
{
    Coder *coder = opened;
    if (!reserve_ring(coder))
        return HSC_ERROR_MEMORY;
    SpectralRow row = begin_rows(coder, 0);
    for (uint32_t band = 0; band < coder->shape.bands; band++) {
        next_row(coder, 0, band, &row);
        coder->rows->keep_row(&row, hsc_plane_row(plane, plane->lines - 1, band));
    }
    coder->is_first_line = false;
    return HSC_OK;
}

const HscCodec hsc_spectral_codec = {
    .info = {.name = "dpcm", .title = "Spectral DPCM", .id = 2},
    .key_lines = 96,
    .key_pixels = 1 << 15,
    .min_tile = min_tile,
    .open = open_coder,
    .reset = reset_coder,
    .write_side = write_side,
    .read_side = read_side,
    .pass = pass,
    .encode = encode,
    .decode = decode,
    .close = close_coder,
};
