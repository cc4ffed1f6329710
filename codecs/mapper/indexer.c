#include "mapper/indexer.h"

#include <stdlib.h>

#include "mapper/exceptions.h"
#include "mapper/groups.h"
#include "mapper/indexer_state.h"
#include "mapper/noise.h"

#define SCENE_PROBES 1024
#define BAND_PROBES 256
/* Misfits are data that became exceptions. A group is fitted anew if more than one in so many is,
 * and a plan without loss is given up if even then one in so many is. */
#define SAMPLES_PER_MISFIT 256
#define SAMPLES_PER_LASTING_MISFIT 24
#define SAMPLES_PER_COSTLY_FLOAT 12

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
    free(indexer->outcomes.data);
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

typedef struct {
    HscMapRow row;
    size_t first; /* sample */
    size_t corrected;
    bool has_exceptions;
} RowOutcome;

/* A run's rows, of which each thread maps some. */
typedef struct {
    HscIndexer *indexer;
    const HscSamples *samples;
    uint16_t *indexes;
    HscRowMapping mappings[HSC_MAX_TEAM];
    size_t outcome_counts[HSC_MAX_TEAM];
    HscStatus status;
} Pass;

static size_t first_row_of(const Pass *pass, unsigned part, unsigned parts)
{
    const HscCube *cube = &pass->samples->cube;
    return hsc_share_start((size_t)cube->lines * cube->layout.bands, part, parts);
}

static size_t raw_room(const HscSamples *samples, size_t count, unsigned parts)
{
    return count * HSC_MAX(samples->type.bytes, HSC_MAX_SHIFT / 8) +
           (size_t)parts * HSC_BUFFER_SLACK;
}

static uint8_t *raw_start_of(const Pass *pass, unsigned part, unsigned parts)
{
    size_t before = first_row_of(pass, part, parts) * pass->samples->cube.layout.width;
    return (uint8_t *)pass->indexer->raw.data + raw_room(pass->samples, before, part);
}

/* Rows must come here in order. */
static void settle_row(Pass *pass, const RowOutcome *outcome)
{
    if (outcome->has_exceptions && pass->status == HSC_OK)
        pass->status =
            collect_exceptions(pass->indexer, pass->samples, &outcome->row, outcome->first);
    pass->indexer->states[outcome->row.group].corrected += outcome->corrected;
}

static void map_part(void *context, unsigned part, unsigned parts)
{
    Pass *pass = context;
    const HscIndexer *indexer = pass->indexer;
    const HscCube *cube = &pass->samples->cube;
    size_t width = cube->layout.width;
    size_t together = hsc_rows_at_a_time(&indexer->values, cube);
    size_t index = first_row_of(pass, part, parts);
    size_t end = first_row_of(pass, part + 1, parts);
    HscRowMapping mapping = indexer->mapping;
    mapping.raw.at = raw_start_of(pass, part, parts);
    size_t count = 0;
    for (size_t rows = 0, first = index; pass->status == HSC_OK && index < end; index += rows) {
        rows = HSC_MIN(together - index % together, end - index);
        HscMapRow row = {&indexer->values,
                         hsc_group_of(&indexer->values, index),
                         hsc_cube_row(cube, index),
                         cube->view.pixel_stride,
                         rows * hsc_row_width(cube, index),
                         pass->indexes + index * width,
                         index % together > 0};
        for (size_t x = row.width; x < width; x++)
            row.indexes[x] = HSC_NO_INDEX;
        mapping.bound = indexer->states[row.group].bound;
        mapping.ranks = indexer->tables.ranks;
        mapping.corrections = (uint16_t *)indexer->corrections.data + index * width;
        mapping.corrected = 0;
        bool has_exceptions = HSC_PICK(hsc_map_rows, indexer->isa)->map(&row, &mapping);
        RowOutcome outcome = {row, index * width, mapping.corrected, has_exceptions};
        if (parts == 1)
            settle_row(pass, &outcome);
        else
            ((RowOutcome *)indexer->outcomes.data)[first + count++] = outcome;
    }
    pass->mappings[part] = mapping;
    pass->outcome_counts[part] = count;
}

/* Moves a part's raw bits up behind those before. */
static void join_part(Pass *pass, unsigned part, unsigned parts)
{
    const size_t step = 7;
    HscRowMapping *all = &pass->indexer->mapping;
    const SpectralBitWriter *own = &pass->mappings[part].raw;
    SpectralBitWriter raw = all->raw;
    for (const uint8_t *from = raw_start_of(pass, part, parts); from < own->at; from += step) {
        size_t count = 8 * HSC_MIN(step, (size_t)(own->at - from));
        uint64_t bits = 0;
        memcpy(&bits, from, sizeof bits);
        spectral_put_bits(&raw, bits & ((UINT64_C(1) << count) - 1), count);
    }
    spectral_put_bits(&raw, own->pending, own->count);
    all->raw = raw;
    all->costly += pass->mappings[part].costly;
}

static HscStatus map_rows(HscIndexer *indexer, const HscSamples *samples, uint16_t *indexes)
{
    const HscCube *cube = &samples->cube;
    /* A table learns from each row before the next. */
    unsigned parts = indexer->values.plan.values == HSC_VALUES_TABLE
                         ? 1
                         : hsc_team_parts(indexer->team, hsc_cube_samples(cube));
    size_t rows = (size_t)cube->lines * cube->layout.bands;
    if (parts > 1 && !hsc_scratch_reserve(&indexer->outcomes, rows * sizeof(RowOutcome)))
        return HSC_ERROR_MEMORY;
    indexer->mapping = (HscRowMapping){.specials = {samples->specials[0], samples->specials[1]}};
    set_key_range(&indexer->mapping, &cube->layout, samples->type);
    indexer->exceptions.size = indexer->misfits = 0;
    for (size_t i = 0; i < indexer->values.group_count; i++)
        indexer->states[i].misfits = indexer->states[i].corrected = 0;
    Pass pass = {.indexer = indexer, .samples = samples};
    pass.indexes = indexes;
    hsc_team_run(indexer->team, parts, map_part, &pass);
    indexer->mapping = pass.mappings[0];
    for (unsigned part = 0; part < parts; part++) {
        for (size_t i = 0; i < pass.outcome_counts[part]; i++)
            settle_row(&pass,
                       (RowOutcome *)indexer->outcomes.data + first_row_of(&pass, part, parts) + i);
        if (part > 0)
            join_part(&pass, part, parts);
    }
    return pass.status;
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

HscStatus hsc_indexer_run(HscIndexer *indexer, HscSamples *samples, uint16_t *indexes,
                          HscTeam *team)
{
    indexer->team = team;
    const HscMapPlan *plan = &indexer->values.plan;
    size_t count = hsc_cube_samples(&samples->cube);
    if (!hsc_scratch_reserve(&indexer->corrections, count * sizeof(uint16_t)) ||
        !hsc_scratch_reserve(&indexer->raw, raw_room(samples, count, HSC_MAX_TEAM)))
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
