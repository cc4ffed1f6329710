#include "mapper/indexer.h"

#include <stdlib.h>

#include "mapper/exceptions.h"
#include "mapper/groups.h"
#include "mapper/noise.h"
#include "mapper/tables.h"

#define SCENE_PROBES 1024
#define BAND_PROBES 256
/* Misfits are data that became exceptions. A group is fitted anew if more than one in so many is,
 * and a plan without loss is given up if even then one in so many is. */
#define SAMPLES_PER_RARE_CORRECTION 256
#define SAMPLES_PER_MISFIT 256
#define SAMPLES_PER_LASTING_MISFIT 24
#define SAMPLES_PER_COSTLY_FLOAT 12

typedef struct {
    double bound;
    size_t misfits;
    size_t corrected;
    HscCorrectionMode mode;
    double lasting_share; /* of misfits, that its last fit did not mend */
    bool needs_fit;
    bool is_unsent;
} GroupState;

struct HscIndexer {
    const HscScene *scene;
    bool keeps_areas_flat;
    HscIsa isa;
    HscLoss loss;
    HscValues values;
    GroupState *states;
    double *deviations; /* of each group's noise */
    HscTables tables;
    size_t unit_samples;
    int patience; /* see hsc_fit_counts() */

    /* Of the last run: */
    HscBuffer exceptions;
    HscScratch corrections;
    HscScratch raw;
    HscRowMapping mapping;
    size_t misfits;
    HscListCoder coder;
};

HscIndexer *hsc_indexer_new(const HscScene *scene, bool keeps_areas_flat)
{
    HscIndexer *indexer = malloc(sizeof *indexer);
    HscIsa isa = hsc_isa();
    if (indexer)
        *indexer = (HscIndexer){.scene = scene,
                                .keeps_areas_flat = keeps_areas_flat,
                                .isa = isa,
                                .patience = 4,
                                .coder.runs.functions = HSC_PICK(spectral_functions, isa)};
    return indexer;
}

void hsc_indexer_free(HscIndexer *indexer)
{
    if (!indexer)
        return;
    hsc_values_clear(&indexer->values);
    free(indexer->states);
    free(indexer->deviations);
    hsc_tables_clear(&indexer->tables);
    hsc_buffer_free(&indexer->exceptions);
    free(indexer->corrections.data);
    free(indexer->raw.data);
    hsc_list_coder_clear(&indexer->coder);
    free(indexer);
}

bool hsc_indexer_begin(HscIndexer *indexer, const HscMapPlan *plan, const HscLoss *loss)
{
    HscValues *values = &indexer->values;
    indexer->unit_samples = 0;
    indexer->loss = *loss;
    /* Only a lattice takes long to find, and stays true. */
    if (plan->values == HSC_VALUES_LINEAR && !plan->is_rounded &&
        hsc_plans_are_equal(plan, &values->plan)) {
        hsc_values_forget_corrections(values);
        for (size_t i = 0; i < values->group_count; i++)
            indexer->states[i].is_unsent = true;
        return true;
    }
    if (!hsc_values_reset(values, plan, indexer->scene))
        return false;
    free(indexer->states);
    free(indexer->deviations);
    indexer->states = malloc(values->group_count * sizeof *indexer->states);
    indexer->deviations = malloc(values->group_count * sizeof *indexer->deviations);
    for (size_t i = 0; indexer->states && i < values->group_count; i++)
        indexer->states[i] = (GroupState){.needs_fit = plan->values != HSC_VALUES_TABLE};
    return indexer->states && indexer->deviations && hsc_tables_reset(&indexer->tables);
}

/* ---- Fitting ---- */

static void fit_group(HscIndexer *indexer, uint32_t number, const HscProbes *probes)
{
    const HscMapPlan *plan = &indexer->values.plan;
    const HscLoss *loss = &indexer->loss;
    HscValueGroup *group = &indexer->values.groups[number];
    GroupState *state = &indexer->states[number];
    state->bound = loss->tolerance;
    if (loss->noise_tolerance > 0)
        state->bound = fmin(loss->noise_tolerance * indexer->deviations[number],
                            loss->tolerance > 0 ? loss->tolerance : 1e300);
    if (plan->values == HSC_VALUES_FIXED_POINT)
        hsc_fit_fixed_point(group, probes);
    else if (!plan->is_rounded)
        hsc_fit_counts(group, probes, number > 0 ? group[-1].lattice.gain : 0, &indexer->patience);
    else if (loss->codec_loses)
        state->bound = hsc_fit_fine_rounding(group, probes, state->bound, loss->relative_error);
    else
        hsc_fit_rounding(group, probes, state->bound);
    if (probes->type.kind != HSC_FLOAT)
        state->bound = floor(state->bound);
    state->is_unsent = true;
    hsc_group_forget_corrections(&indexer->values, number);
}

static HscStatus fit_groups(HscIndexer *indexer, const HscSamples *samples)
{
    const HscMapPlan *plan = &indexer->values.plan;
    bool needs_noise = plan->is_rounded && indexer->loss.noise_tolerance > 0;
    for (uint32_t group = 0; group < indexer->values.group_count; group++) {
        if (!indexer->states[group].needs_fit)
            continue;
        if (needs_noise && !hsc_measure_noise(samples, indexer->deviations))
            return HSC_ERROR_MEMORY;
        needs_noise = false;
        HscProbes probes;
        hsc_probe(samples, plan->is_by_band ? group : HSC_ALL_BANDS,
                  indexer->values.group_count > 1 ? BAND_PROBES : SCENE_PROBES, &probes);
        fit_group(indexer, group, &probes);
    }
    return HSC_OK;
}

/* Marks the groups that too many samples have left, and tells whether there are any. */
static bool find_stale_groups(HscIndexer *indexer, size_t samples, bool may_fit)
{
    bool has_any = false;
    for (size_t i = 0; i < indexer->values.group_count; i++) {
        GroupState *state = &indexer->states[i];
        double share = (double)state->misfits * indexer->values.group_count / (double)samples;
        if (state->needs_fit)
            state->lasting_share = fmin(share, 0.25);
        state->needs_fit = may_fit && !state->needs_fit &&
                           share > 1.0 / SAMPLES_PER_MISFIT + 2 * state->lasting_share;
        has_any |= state->needs_fit;
    }
    return has_any;
}

/* ---- Mapping ---- */

static HscStatus collect_exceptions(HscIndexer *indexer, const HscSamples *samples,
                                    const HscMapRow *row, size_t first)
{
    HscStatus status = HSC_OK;
    for (size_t x = 0; status == HSC_OK && x < row->width; x++) {
        if (row->indexes[x] != HSC_NO_INDEX)
            continue;
        uint64_t bits = hsc_load_bits(row->samples + x * row->stride, samples->type);
        int64_t key = hsc_key_of_bits(bits, samples->type);
        /* A double that is no single has no key, and may be data all the same. */
        bool is_misfit = hsc_is_data(samples, key) ||
                         (key == HSC_NO_KEY && samples->type.is_widened &&
                          isfinite(hsc_double_of_bits(bits)) && bits != indexer->scene->no_data);
        if (indexer->values.plan.values == HSC_VALUES_TABLE && hsc_is_data(samples, key)) {
            status = hsc_tables_note(&indexer->tables, &indexer->values, row->group, key);
            continue;
        }
        /* A run costs as little as one. */
        is_misfit &= hsc_note_exception(&indexer->exceptions, first + x, bits);
        indexer->states[row->group].misfits += is_misfit;
        indexer->misfits += is_misfit;
    }
    return status;
}

/* Rounding keeps an integer within its format and its depth. */
static void set_key_range(HscRowMapping *mapping, const HscLayout *layout, HscSampleType type)
{
    unsigned bits = HSC_MIN(layout->depth > 0 ? layout->depth : 8 * type.bytes, 53);
    bool is_signed = type.kind == HSC_SIGNED;
    mapping->highest = (INT64_C(1) << (bits - is_signed)) - 1;
    mapping->lowest = is_signed ? ~mapping->highest : 0;
}

static HscStatus map_rows(HscIndexer *indexer, const HscSamples *samples, uint16_t *indexes)
{
    const HscCube *cube = &samples->cube;
    size_t width = cube->layout.width;
    HscRowMapping *mapping = &indexer->mapping;
    *mapping = (HscRowMapping){.specials = {samples->specials[0], samples->specials[1]},
                               .raw.at = indexer->raw.data};
    set_key_range(mapping, &cube->layout, samples->type);
    indexer->exceptions.size = indexer->misfits = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++)
        indexer->states[i].misfits = indexer->states[i].corrected = 0;
    HscStatus status = HSC_OK;
    size_t rows = hsc_rows_at_a_time(&indexer->values, cube);
    for (size_t index = 0; status == HSC_OK && index < (size_t)cube->lines * cube->layout.bands;
         index += rows) {
        HscMapRow row = {&indexer->values,
                         hsc_group_of(&indexer->values, index),
                         hsc_cube_row(cube, index),
                         cube->view.pixel_stride,
                         rows * hsc_row_width(cube, index),
                         indexes + index * width};
        for (size_t x = row.width; x < width; x++)
            row.indexes[x] = HSC_NO_INDEX;
        mapping->bound = indexer->states[row.group].bound;
        mapping->ranks = indexer->tables.ranks;
        mapping->corrections = (uint16_t *)indexer->corrections.data + index * width;
        mapping->corrected = 0;
        if (HSC_PICK(hsc_map_rows, indexer->isa)->map(&row, mapping))
            status = collect_exceptions(indexer, samples, &row, index * width);
        indexer->states[row.group].corrected += mapping->corrected;
    }
    return status;
}

static HscStatus map_to_ranks(HscIndexer *indexer, const HscSamples *samples, uint16_t *indexes)
{
    /* A table has to learn, but must then pay. */
    const size_t samples_to_learn = (size_t)1024 * indexer->values.group_count;
    HscStatus status = map_rows(indexer, samples, indexes);
    size_t fresh = hsc_fresh_keys(&indexer->tables);
    if (status != HSC_OK || fresh == 0)
        return status;
    if (indexer->unit_samples > samples_to_learn && fresh > hsc_cube_samples(&samples->cube) / 2)
        return HSC_ERROR_UNSUPPORTED;
    status = hsc_tables_grow(&indexer->tables, &indexer->values);
    return status == HSC_OK ? map_rows(indexer, samples, indexes) : status;
}

static HscStatus map_by_groups(HscIndexer *indexer, HscSamples *samples, uint16_t *indexes)
{
    size_t count = hsc_cube_samples(&samples->cube);
    for (bool may_fit = true;; may_fit = false) {
        HscStatus status = fit_groups(indexer, samples);
        if (status == HSC_OK)
            status = map_rows(indexer, samples, indexes);
        if (status != HSC_OK || !find_stale_groups(indexer, count, may_fit))
            return status;
        /* The misfits may be a no-data value that nobody declared. */
        HscProbes probes;
        hsc_probe(samples, HSC_ALL_BANDS, SCENE_PROBES, &probes);
        HscOutlier outlier = hsc_find_outlier(samples, &probes);
        samples->specials[1] = outlier.count > 0 ? outlier.key : samples->specials[1];
    }
}

HscStatus hsc_indexer_run(HscIndexer *indexer, HscSamples *samples, uint16_t *indexes)
{
    const HscMapPlan *plan = &indexer->values.plan;
    size_t count = hsc_cube_samples(&samples->cube);
    if (!hsc_scratch_reserve(&indexer->corrections, count * sizeof(uint16_t)) ||
        !hsc_scratch_reserve(&indexer->raw,
                             count * HSC_MAX(samples->type.bytes, HSC_MAX_SHIFT / 8) +
                                 HSC_BUFFER_SLACK))
        return HSC_ERROR_MEMORY;
    HscStatus status = plan->values == HSC_VALUES_TABLE ? map_to_ranks(indexer, samples, indexes)
                                                        : map_by_groups(indexer, samples, indexes);
    indexer->unit_samples += count;
    bool suits = indexer->misfits <= count / SAMPLES_PER_LASTING_MISFIT &&
                 indexer->mapping.costly <= count / SAMPLES_PER_COSTLY_FLOAT;
    return status != HSC_OK || suits || plan->is_rounded ? status : HSC_ERROR_UNSUPPORTED;
}

void hsc_indexer_describe(const HscIndexer *indexer, HscMapHead *head)
{
    const HscValueGroup *group = indexer->values.groups;
    for (size_t i = 0; i < indexer->values.group_count; i++)
        head->bound = fmax(head->bound, indexer->states[i].bound);
    if (indexer->loss.codec_loses) {
        head->step = ldexp(group->lattice.gain, (int)group->shift);
        head->step += hsc_rounding_slack(group, indexer->values.type);
    }
}

/* ---- Writing ---- */

static void write_groups(HscIndexer *indexer, HscBuffer *out)
{
    size_t count = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++)
        count += indexer->states[i].is_unsent;
    hsc_put_varint(out, count);
    for (size_t i = 0, next = 0; i < indexer->values.group_count; i++) {
        if (!indexer->states[i].is_unsent)
            continue;
        hsc_put_varint(out, i - next);
        hsc_group_write(&indexer->values, &indexer->values.groups[i], out);
        indexer->states[i].is_unsent = false;
        next = i + 1;
    }
}

/* Lists those of a row that the slots do not have yet. NULL if one has another for its index. */
static uint16_t *list_new_corrections(const HscValues *values, size_t group,
                                      const uint16_t *indexes, const uint16_t *corrections,
                                      size_t width, uint16_t *listed)
{
    for (size_t x = 0; x < width; x++) {
        if (indexes[x] == HSC_NO_INDEX)
            continue;
        uint32_t *slot = hsc_slot(values, group, indexes[x]);
        uint32_t wanted = hsc_slot_tag(values, indexes[x]) << 16 | corrections[x];
        if (*slot == wanted)
            continue;
        if (*slot >> 16 == wanted >> 16)
            return NULL;
        *slot = wanted;
        *listed++ = corrections[x];
    }
    return listed;
}

/* Returns the list's end, or NULL if the slots cannot tell them. */
static uint16_t *list_corrections(const HscIndexer *indexer, const HscCube *cube,
                                  const uint16_t *indexes, uint16_t *listed)
{
    size_t width = cube->layout.width;
    bool has_gaps = indexer->exceptions.size > 0 || cube->padding > 0;
    for (size_t row = 0; listed && row < (size_t)cube->lines * cube->layout.bands;
         row++, indexes += width) {
        size_t group = hsc_group_of(&indexer->values, row);
        const uint16_t *corrections = (const uint16_t *)indexer->corrections.data + row * width;
        HscCorrectionMode mode = indexer->states[group].mode;
        if (mode == HSC_UNCORRECTED)
            continue;
        if (mode == HSC_CORRECTED_ONCE) {
            listed =
                list_new_corrections(&indexer->values, group, indexes, corrections, width, listed);
        } else if (!has_gaps) {
            listed = mempcpy(listed, corrections, width * sizeof *listed);
        } else {
            for (size_t x = 0; x < width; x++) {
                *listed = corrections[x];
                listed += indexes[x] != HSC_NO_INDEX;
            }
        }
    }
    return listed;
}

static void write_group_modes(const HscIndexer *indexer, HscBuffer *out)
{
    size_t count = indexer->values.group_count;
    for (size_t first = 0; first < count; first += 4) {
        unsigned bits = 0;
        for (size_t i = first; i < HSC_MIN(first + 4, count); i++)
            bits |= (unsigned)indexer->states[i].mode << i % 4 * 2;
        hsc_put_fixed(out, bits, 1);
    }
}

/* Returns the set of modes that were chosen, a bit each. */
static unsigned choose_modes(HscIndexer *indexer, size_t samples, bool may_remember)
{
    /* A few corrections are cheap as they are, and far quicker than the slots. */
    size_t few = samples / indexer->values.group_count / SAMPLES_PER_RARE_CORRECTION;
    unsigned modes = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++) {
        GroupState *state = &indexer->states[i];
        state->mode = state->corrected == 0                    ? HSC_UNCORRECTED
                      : state->corrected > few && may_remember ? HSC_CORRECTED_ONCE
                                                               : HSC_CORRECTED_EACH;
        modes |= 1U << state->mode;
    }
    return modes;
}

static void write_corrections(HscIndexer *indexer, const HscCube *cube, const uint16_t *indexes,
                              HscBuffer *out)
{
    size_t count = hsc_cube_samples(cube);
    unsigned modes = choose_modes(indexer, count, true);
    if (modes == 1U << HSC_UNCORRECTED) {
        hsc_put_varint(out, HSC_NO_CORRECTIONS);
        return;
    }
    HscBuffer *list = &indexer->coder.codes;
    list->size = 0;
    if (!hsc_buffer_reserve(list, count * sizeof(uint16_t)) ||
        (modes & 1U << HSC_CORRECTED_ONCE && !hsc_values_reserve_slots(&indexer->values))) {
        out->failed = true;
        return;
    }
    uint16_t *first = (void *)list->data;
    uint16_t *end = list_corrections(indexer, cube, indexes, first);
    hsc_put_varint(out, end ? HSC_SLOTS_KEPT : HSC_SLOTS_EMPTIED);
    if (!end) {
        hsc_values_forget_corrections(&indexer->values);
        choose_modes(indexer, count, false);
        end = list_corrections(indexer, cube, indexes, first);
    }
    write_group_modes(indexer, out);
    hsc_write_codes(&indexer->coder, first, end - first, out);
}

void hsc_indexer_finish(HscIndexer *indexer, const HscCube *cube, uint16_t *indexes,
                        HscBuffer *block)
{
    const HscMapPlan *plan = &indexer->values.plan;
    if (plan->values == HSC_VALUES_TABLE)
        hsc_tables_write(&indexer->tables, &indexer->coder, block);
    else
        write_groups(indexer, block);
    hsc_write_exceptions(&indexer->coder, &indexer->exceptions, cube->layout.width, block);
    if (plan->values == HSC_VALUES_LINEAR && !plan->is_rounded)
        write_corrections(indexer, cube, indexes, block);
    const SpectralBitWriter *raw = &indexer->mapping.raw;
    hsc_put_block(block, indexer->raw.data,
                  raw->at - (uint8_t *)indexer->raw.data + (raw->count > 0));

    hsc_fill_exceptions(&indexer->exceptions, cube, indexer->keeps_areas_flat, indexes);
}
