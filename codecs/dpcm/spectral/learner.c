#include "dpcm/spectral/learner.h"

#include <stdlib.h>

#include "base/transpose.h"
#include "dpcm/spectral/rounding.h"
#include "interface/word_planes.h"

#define MAX_PROBES 32 /* of a line */
/* Pixels that a fit remembers. More would cost less noise, but follow a scene less well. */
#define MEMORY 1024
#define FIRST_LINE_MEMORY 512
/* Probes lie side by side at first. Their mean gap grows by a share with each: slowly while a small
 * scene may last, then quickly up to a limit. Wide lines promise a large scene. */
#define SMALL_SCENE_WIDTH 128
#define EARLY_GAP 96
#define EARLY_GROWTH (1 / 128.0F)
#define LATE_GROWTH (1 / 32.0F)
#define MAX_GAP 768
/* The share of a fit's pixels that must be new before it is solved, or offered as an update. */
#define NEW_TO_SOLVE 0.2F
#define NEW_TO_UPDATE 0.25F
/* Errors that move by more bits than this show a new kind of scene: a shutter that opens, say. */
#define SURPRISE_BITS 0.8F
#define SURPRISED_GAP 16  /* the least that a surprise leaves */
#define MAX_HORIZON 32768 /* pixels that an update is expected to serve */
/* The share of its cost that an update must be expected to save, since it makes the next cheaper.
 */
#define LEAST_RETURN 0.7

typedef struct {
    SpectralFitGroup *groups;
    float memory;
    float count;       /* of the pixels in its sums, less those forgotten */
    float error_bits;  /* of late */
    uint32_t bound;    /* under which those errors were made */
    float doubt;       /* the share of its sums to drop before it learns more */
    uint32_t unsolved; /* pixels since the last solve */
    uint32_t unsent;   /* and since the last offer */
} Model;

/* The probes of a line. */
typedef struct {
    uint32_t columns[MAX_PROBES];
    uint32_t count;
} Plan;

struct SpectralLearner {
    HscShape shape;
    const SpectralFitFunctions *functions;
    uint32_t probe_width;
    /* A key unit's first line has no line above, and so needs other weights. */
    Model first_lines, other_lines;
    SpectralFactors *factors; /* of the last solve, of either */
    SpectralPixels pixels;    /* not yet added; of other_lines between packets */
    int16_t *spectra;

    Plan plan; /* of the next line */
    uint64_t next_column;
    float gap;
    uint16_t *above; /* the plan's words in the last packet's last line, as [band][probe][pixel] */

    uint64_t seen_pixels;
    uint64_t unit_pixels, last_unit_pixels; /* of key units */
    bool owes_update;                       /* the weights are not yet for other lines */
    SpectralUpdate update;
    HscBuffer bytes;
};

SpectralLearner *spectral_learner_new(const HscShape *shape, HscIsa isa)
{
    SpectralLearner *learner = calloc(1, sizeof *learner);
    if (!learner)
        return NULL;
    size_t groups = hsc_divide_up(shape->bands, SPECTRAL_FIT_GROUP);
    size_t stride = SPECTRAL_REACH + groups * SPECTRAL_FIT_GROUP;
    size_t probe_words =
        HSC_MIN(MAX_PROBES, hsc_divide_up(shape->width, SPECTRAL_PROBE)) * SPECTRAL_PROBE;
    *learner = (SpectralLearner){
        .shape = *shape,
        .functions = HSC_PICK(spectral_fit_functions, isa),
        .probe_width = HSC_MIN(shape->width, SPECTRAL_PROBE),
        .first_lines = {.groups = hsc_alloc_aligned(groups * sizeof(SpectralFitGroup)),
                        .memory = FIRST_LINE_MEMORY},
        .other_lines = {.groups = hsc_alloc_aligned(groups * sizeof(SpectralFitGroup)),
                        .memory = MEMORY},
        .factors = hsc_alloc_aligned(groups * sizeof(SpectralFactors)),
        .spectra = hsc_alloc_aligned(stride * 2 * SPECTRAL_BATCH * sizeof(int16_t)),
        .gap = HSC_MAX(SPECTRAL_PROBE, (float)shape->width / MAX_PROBES),
        .above = malloc(shape->bands * probe_words * sizeof(uint16_t)),
        .update.steps = malloc(sizeof(int32_t) * SPECTRAL_FEATURES * shape->bands),
    };
    if (!learner->first_lines.groups || !learner->other_lines.groups || !learner->factors ||
        !learner->spectra || !learner->above || !learner->update.steps) {
        spectral_learner_free(learner);
        return NULL;
    }
    learner->pixels =
        (SpectralPixels){.own = learner->spectra + SPECTRAL_REACH,
                         .above = learner->spectra + SPECTRAL_REACH + stride * SPECTRAL_BATCH,
                         .stride = stride,
                         .bands = shape->bands};
    return learner;
}

void spectral_learner_free(SpectralLearner *learner)
{
    if (!learner)
        return;
    free(learner->first_lines.groups);
    free(learner->other_lines.groups);
    free(learner->factors);
    free(learner->spectra);
    free(learner->above);
    free(learner->update.steps);
    hsc_buffer_free(&learner->bytes);
    free(learner);
}

/* ---- Sampling ---- */

static void solve(SpectralLearner *learner, Model *model)
{
    learner->functions->solve(model->groups, learner->shape.bands, learner->factors);
    model->unsolved = 0;
}

/* The mean logarithm of the bands' last errors, plus a constant. A float's bits are near enough. */
static float measure_error_bits(const Model *model, size_t bands)
{
    uint64_t sum = 0;
    for (size_t band = 0; band < bands; band++) {
        uint32_t bits = 0;
        memcpy(&bits, &model->groups[band / SPECTRAL_FIT_GROUP].errors[band % SPECTRAL_FIT_GROUP],
               sizeof bits);
        sum += bits;
    }
    return (float)sum / (float)(bands << 23);
}

/* After a surprise the fit forgets, and the probes move closer. */
static void watch_errors(SpectralLearner *learner, Model *model)
{
    float bits = measure_error_bits(model, learner->shape.bands);
    float change = bits - model->error_bits;
    float excess = HSC_MAX(change, -change) - SURPRISE_BITS;
    /* The errors also grow with the bound, which a bit rate moves all the time. */
    uint32_t bound = learner->pixels.max_error;
    bool has_new_bound = 4 * HSC_MAX(bound, model->bound) > 5 * HSC_MIN(bound, model->bound) + 4;
    bool is_surprised = excess > 0 && !has_new_bound && model->count > 4 * SPECTRAL_BATCH;
    model->bound = bound;
    model->error_bits += excess > 0 || has_new_bound ? change : change / 4;
    model->doubt = 0;
    if (!is_surprised)
        return;
    float share = 1 / (1 + 2 * excess);
    share *= share;
    share *= share;
    model->doubt = 1 - share;
    if (model == &learner->other_lines)
        learner->gap = HSC_MAX(learner->gap * share, HSC_MIN(learner->gap, SURPRISED_GAP));
}

static void add_waiting_pixels(SpectralLearner *learner, Model *model)
{
    SpectralPixels *pixels = &learner->pixels;
    if (pixels->count == 0)
        return;
    for (size_t band = 0; model->count == 0 && band < pixels->bands; band++)
        model->groups[band / SPECTRAL_FIT_GROUP].origins[band % SPECTRAL_FIT_GROUP] =
            (pixels->own - 1)[band];
    float keep = (1 - (float)pixels->count / model->memory) * (1 - model->doubt);
    pixels->is_first_line = model == &learner->first_lines;
    learner->functions->add(model->groups, pixels, keep);
    model->count = model->count * keep + (float)pixels->count;
    model->unsolved += pixels->count;
    pixels->count = 0;
    watch_errors(learner, model);
}

/* A probe's words, whose bands are `band_stride` apart, become centred spectra. */
static void gather(const SpectralLearner *learner, int16_t *spectra, const uint16_t *words,
                   size_t band_stride)
{
    size_t bands = learner->shape.bands;
    size_t stride = learner->pixels.stride;
    uint16_t centring = spectral_centring(&learner->shape);
    if (learner->probe_width == SPECTRAL_PROBE && bands >= 8) {
        for (size_t next = 0; next < bands; next += 8) {
            size_t band = HSC_MIN(next, bands - 8);
            hsc_transpose_8x8(spectra + band, 2 * stride, words + band * band_stride,
                              2 * band_stride, centring);
        }
        return;
    }
    for (size_t band = 0; band < bands; band++) {
        for (size_t x = 0; x < learner->probe_width; x++)
            spectra[x * stride + band] = (int16_t)(words[band * band_stride + x] ^ centring);
    }
}

/* `above` is NULL on a key unit's first line. */
static void add_probe(SpectralLearner *learner, Model *model, const uint16_t *own,
                      size_t own_stride, const uint16_t *above, size_t above_stride)
{
    SpectralPixels *pixels = &learner->pixels;
    size_t first = pixels->count * pixels->stride;
    gather(learner, pixels->own + first, own, own_stride);
    if (above)
        gather(learner, pixels->above + first, above, above_stride);
    for (size_t x = 0, at = first; x < learner->probe_width; x++, at += pixels->stride) {
        int16_t stand_in = (int16_t)(above ? pixels->above[at] : 0);
        for (ptrdiff_t back = 1; back <= SPECTRAL_REACH; back++)
            (pixels->own + at)[-back] = (pixels->above + at)[-back] = stand_in;
    }
    pixels->count += learner->probe_width;
    model->unsent += learner->probe_width;
    if (pixels->count + learner->probe_width <= SPECTRAL_BATCH)
        return;
    add_waiting_pixels(learner, model);
    if ((float)model->unsolved >= model->count * NEW_TO_SOLVE)
        solve(learner, model);
}

/* Evenly spread, and fewer once earlier key units have filled the fit. */
static void sample_first_line(SpectralLearner *learner, const HscWordPlane *plane)
{
    Model *model = &learner->first_lines;
    uint64_t span = learner->shape.width - learner->probe_width;
    uint64_t count = HSC_MIN(hsc_divide_up(span, SPECTRAL_PROBE) + 1,
                             model->count < model->memory / 2 ? MAX_PROBES : MAX_PROBES / 4);
    add_waiting_pixels(learner, &learner->other_lines);
    for (uint64_t probe = 0; probe < count; probe++)
        add_probe(learner, model, plane->words + span * probe / HSC_MAX(count - 1, 1),
                  plane->band_stride, NULL, 0);
}

static float grow_gap(float gap, uint32_t width)
{
    float early = EARLY_GROWTH * HSC_MAX(1, (float)width / SMALL_SCENE_WIDTH);
    return gap < MAX_GAP ? gap + gap * (gap < EARLY_GAP ? HSC_MIN(early, LATE_GROWTH) : LATE_GROWTH)
                         : gap;
}

/* Random gaps keep the probes from meeting the same columns line after line. */
static void plan_next_line(SpectralLearner *learner)
{
    uint32_t width = learner->shape.width;
    Plan *plan = &learner->plan;
    for (plan->count = 0; learner->next_column < width && plan->count < MAX_PROBES; plan->count++) {
        plan->columns[plan->count] = HSC_MIN(learner->next_column, width - learner->probe_width);
        uint64_t spread = (uint64_t)(2 * learner->gap) - (uint64_t)2 * SPECTRAL_PROBE + 1;
        uint32_t random = spectral_random(&learner->pixels.random);
        learner->next_column += SPECTRAL_PROBE + (spread * random >> 16);
        learner->gap = grow_gap(learner->gap, width);
    }
    learner->next_column -= HSC_MIN(learner->next_column, width);
}

static size_t above_stride(const SpectralLearner *learner)
{
    return (size_t)learner->plan.count * SPECTRAL_PROBE;
}

static void sample_line(SpectralLearner *learner, const HscWordPlane *plane, uint32_t line)
{
    for (size_t probe = 0; probe < learner->plan.count; probe++) {
        const uint16_t *own = hsc_plane_row(plane, line, 0) + learner->plan.columns[probe];
        add_probe(learner, &learner->other_lines, own, plane->band_stride,
                  line > 0 ? own - plane->line_stride : learner->above + probe * SPECTRAL_PROBE,
                  line > 0 ? plane->band_stride : above_stride(learner));
    }
}

static void keep_last_line(SpectralLearner *learner, const HscWordPlane *plane)
{
    for (size_t probe = 0; probe < learner->plan.count; probe++) {
        const uint16_t *from =
            hsc_plane_row(plane, plane->lines - 1, 0) + learner->plan.columns[probe];
        uint16_t *to = learner->above + probe * SPECTRAL_PROBE;
        for (size_t band = 0; band < learner->shape.bands;
             band++, from += plane->band_stride, to += above_stride(learner)) {
            if (learner->probe_width == SPECTRAL_PROBE)
                memcpy(to, from, SPECTRAL_PROBE * sizeof *to);
            else
                memcpy(to, from, learner->probe_width * sizeof *to);
        }
    }
}

/* ---- Updates ---- */

/* Sends the model's weights if they pay within so many pixels. `flags` is the side block's start.
 */
static HscStatus offer(SpectralLearner *learner, Model *model, double horizon,
                       SpectralMoment moment, SpectralWeights *weights, HscBuffer *out,
                       size_t flags)
{
    add_waiting_pixels(learner, model);
    solve(learner, model);
    model->unsent = 0;
    double saved_bits = spectral_round_weights(model->groups, learner->factors, weights,
                                               horizon / model->count, &learner->update);
    HscBuffer *bytes = &learner->bytes;
    bytes->size = 0;
    spectral_update_write(weights, &learner->update, bytes);
    if (bytes->failed || !(saved_bits > LEAST_RETURN * 8 * (double)bytes->size))
        return bytes->failed ? HSC_ERROR_MEMORY : HSC_OK;
    out->data[flags] |= moment;
    hsc_put_block(out, bytes->data, bytes->size);
    return spectral_update_apply(weights, moment, (HscCursor){bytes->data, bytes->size, false});
}

/* What has lasted so long may well last twice as long again. */
static double expect_horizon(const SpectralLearner *learner)
{
    double pixels = HSC_MIN(2 * (double)learner->seen_pixels, MAX_HORIZON);
    uint64_t unit = HSC_MAX(learner->last_unit_pixels, learner->unit_pixels);
    return learner->last_unit_pixels > 0 ? HSC_MIN(pixels, (double)unit) : pixels;
}

HscStatus spectral_learn(SpectralLearner *learner, const HscWordPlane *plane, bool starts_key_unit,
                         uint32_t max_error, SpectralWeights *weights, HscBuffer *out)
{
    size_t flags = out->size;
    hsc_put_fixed(out, 0, 1);
    if (out->failed)
        return HSC_ERROR_MEMORY;
    if (starts_key_unit) {
        learner->last_unit_pixels = learner->unit_pixels;
        learner->unit_pixels = 0;
        learner->owes_update = true;
    }
    uint64_t pixels = (uint64_t)plane->lines * learner->shape.width;
    learner->unit_pixels += pixels;
    if (hsc_plane_is_constant(&learner->shape, plane)) { /* and so is not predicted */
        keep_last_line(learner, plane);
        return HSC_OK;
    }
    learner->seen_pixels += pixels;
    learner->pixels.max_error = max_error;
    HscStatus status = HSC_OK;
    if (starts_key_unit) {
        sample_first_line(learner, plane);
        status = offer(learner, &learner->first_lines, learner->shape.width,
                       SPECTRAL_BEFORE_FIRST_LINE, weights, out, flags);
    }
    for (uint32_t line = 0; line < plane->lines; line++) {
        if (line > 0 || !starts_key_unit)
            sample_line(learner, plane, line);
        plan_next_line(learner);
    }
    keep_last_line(learner, plane);

    Model *model = &learner->other_lines;
    bool is_due = learner->owes_update ? model->count > 0 || model->unsent > 0
                                       : (float)model->unsent > model->count * NEW_TO_UPDATE;
    if (status != HSC_OK || !is_due || (starts_key_unit && plane->lines == 1))
        return status;
    learner->owes_update = false;
    return offer(learner, model, expect_horizon(learner),
                 starts_key_unit ? SPECTRAL_AFTER_FIRST_LINE : SPECTRAL_BEFORE_FIRST_LINE, weights,
                 out, flags);
}
