#include "mapper/mapper.h"

#include <stdlib.h>

#include "mapper/choice.h"
#include "mapper/mosaic.h"
#include "maps/arrangement.h"
#include "maps/values.h"

#define SCENE_PROBES 1024
/* Fewer pixels would fit some map by chance, or hide one. */
#define MIN_PIXELS 48
#define MIN_PROBES 16
/* The samples from one search to the next grow by a factor, up to a limit. */
#define PAUSE_GROWTH 8
#define MAX_PAUSE (1 << 22)

/* Packing costs a codec its neighbours to the side, so it begins only at this share of masked
 * pixels, in percent, and ends at a key unit with less than the second. */
#define PACKING_SHARE 15
#define UNPACKING_SHARE 5
#define MIN_PACKED_BANDS 8
/* A packet makes about so many packed lines, of which half a one is padding. */
#define PACKED_LINES 32
#define PACKED_UNIT 16
#define MAX_PACKED_WIDTH 256

struct HscMapper {
    const HscScene *scene;
    HscAreaHandling areas;
    uint32_t max_lines;
    HscIsa isa;
    HscMapPlan plan;
    HscLoss loss;
    uint64_t pause;
    uint64_t samples_to_search;
    bool has_outlier;
    uint64_t outlier;     /* its bits */
    HscValueKind refused; /* the kind that the samples did not keep to, until the next search */

    HscPixelMask mask;
    size_t kept_pixels;
    HscIndexer *indexer;
    HscListCoder coder;
    HscScratch places;
    HscBuffer arranged, indexes, block;
};

HscMapper *hsc_mapper_new(const HscScene *scene, HscAreaHandling areas, uint32_t max_lines)
{
    HscMapper *mapper = malloc(sizeof *mapper);
    if (!mapper)
        return NULL;
    *mapper = (HscMapper){.scene = scene,
                          .areas = areas,
                          .max_lines = max_lines,
                          .isa = hsc_isa(),
                          .indexer = hsc_indexer_new(scene, areas == HSC_AREAS_FLAT),
                          .coder.runs.functions = &spectral_functions_scalar};
    if (mapper->indexer)
        return mapper;
    free(mapper);
    return NULL;
}

void hsc_mapper_free(HscMapper *mapper)
{
    if (!mapper)
        return;
    hsc_indexer_free(mapper->indexer);
    hsc_list_coder_clear(&mapper->coder);
    free(mapper->places.data);
    hsc_buffer_free(&mapper->mask.runs);
    hsc_buffer_free(&mapper->arranged);
    hsc_buffer_free(&mapper->indexes);
    hsc_buffer_free(&mapper->block);
    free(mapper);
}

/* ---- The arrangement ---- */

/* Tries a few pixels, the packet's first and last among them, for one value in all bands. */
static bool find_blank_pixel(const HscCube *cube, uint64_t *bits)
{
    const size_t tries = 8;
    HscSampleType type = hsc_sample_type(cube->layout.format, false);
    size_t width = cube->layout.width;
    for (size_t i = 0; i < tries; i++) {
        size_t at = (cube->lines * width - 1) * i / (tries - 1);
        const uint8_t *pixel = cube->view.data + at / width * cube->view.line_stride +
                               at % width * cube->view.pixel_stride;
        *bits = hsc_load_bits(pixel, type);
        size_t band = 1;
        while (band < cube->layout.bands &&
               hsc_load_bits(pixel + band * cube->view.band_stride, type) == *bits)
            band++;
        if (band == cube->layout.bands)
            return true;
    }
    return false;
}

/* Masks the packet's pixels if there are any to mask. Returns their share, in percent. */
static size_t mask_pixels(HscMapper *mapper, const HscCube *source)
{
    size_t pixels = (size_t)source->lines * source->layout.width;
    uint64_t bits = 0;
    mapper->kept_pixels = pixels;
    if (source->layout.bands >= MIN_PACKED_BANDS && find_blank_pixel(source, &bits))
        mapper->mask.bits = bits;
    else if (mapper->plan.arrangement != HSC_PACKED)
        return 0;
    mapper->kept_pixels = hsc_mask_pixels(source, &mapper->mask);
    return 100 - 100 * mapper->kept_pixels / pixels;
}

/* Whole vectors, unless the packets are so small that their padding would tell. */
static uint32_t choose_packed_width(const HscMapper *mapper)
{
    uint32_t width = mapper->scene->layout.width;
    size_t pixels = HSC_MAX((size_t)mapper->max_lines * width / 3, mapper->kept_pixels * 3 / 2);
    size_t wanted = hsc_clip((int64_t)(pixels / PACKED_LINES), 4, MAX_PACKED_WIDTH);
    return HSC_MIN(
        2 * wanted >= PACKED_UNIT ? HSC_MAX(wanted / PACKED_UNIT, 1) * PACKED_UNIT : wanted, width);
}

static HscMapPlan choose_arrangement(HscMapper *mapper, const HscMapping *mapping, bool searches)
{
    const HscCube *source = &mapping->source;
    const HscMapPlan *now = &mapper->plan;
    HscMapPlan same = {.arrangement = now->arrangement, .across = now->across, .down = now->down};
    if (now->arrangement == HSC_MOSAIC &&
        !(searches && mapping->is_key && source->lines == mapper->max_lines))
        return same;
    size_t share = mask_pixels(mapper, source);
    if (now->arrangement == HSC_PACKED && (!mapping->is_key || share >= UNPACKING_SHARE))
        return same;
    HscMapPlan plan = {0};
    /* Blank lines alone cost nothing as they are. */
    if (mapper->areas == HSC_AREAS_PACKED && share >= PACKING_SHARE && mapper->kept_pixels > 0) {
        plan = (HscMapPlan){
            .arrangement = HSC_PACKED, .across = choose_packed_width(mapper), .down = 1};
    } else if (searches) {
        HscPeriod period = hsc_find_mosaic(source);
        if (period.across > 1)
            plan = (HscMapPlan){
                .arrangement = HSC_MOSAIC, .across = period.across, .down = period.down};
    }
    return hsc_plan_fits(&plan, &source->layout, mapper->max_lines) ? plan : (HscMapPlan){0};
}

static bool reserve(HscBuffer *buffer, size_t size)
{
    buffer->size = 0;
    return hsc_buffer_reserve(buffer, size);
}

static bool arrange(HscMapper *mapper, HscMapping *mapping, const HscMapPlan *plan,
                    HscCube *arranged)
{
    HscCube *source = &mapping->source;
    if (plan->arrangement == HSC_MOSAIC && mapping->has_more && source->lines > plan->down)
        source->lines -= (mapping->first_line + source->lines) % plan->down;
    *arranged = *source;
    if (plan->arrangement == HSC_IN_PLACE)
        return true;
    arranged->layout = hsc_arranged_layout(plan, &source->layout);
    arranged->lines = plan->arrangement == HSC_PACKED
                          ? hsc_packed_lines(mapper->kept_pixels, plan->across)
                          : hsc_mosaic_lines(plan, mapping->first_line, source->lines);
    if (plan->arrangement == HSC_PACKED)
        arranged->padding = (size_t)arranged->lines * plan->across - mapper->kept_pixels;
    if (mapper->mask.runs.failed ||
        !reserve(&mapper->arranged, arranged->lines * hsc_line_bytes(&arranged->layout)))
        return false;
    arranged->view = hsc_view(&arranged->layout, mapper->arranged.data, arranged->lines, 0);
    return hsc_arrange(plan, &mapper->mask, mapping->first_line, source, arranged, &mapper->places,
                       mapping->team);
}

/* ---- The values ---- */

static HscSamples samples_of(const HscMapper *mapper, const HscCube *cube, bool is_widened)
{
    HscSampleType type = hsc_sample_type(cube->layout.format, is_widened);
    const HscScene *scene = mapper->scene;
    HscSamples samples = {*cube, type, {HSC_NO_KEY, HSC_NO_KEY}};
    if (scene->has_no_data)
        samples.specials[0] = hsc_key_of_bits(scene->no_data, type);
    if (mapper->has_outlier)
        samples.specials[1] = hsc_key_of_bits(mapper->outlier, type);
    return samples;
}

static void note_outlier(HscMapper *mapper, const HscSamples *samples)
{
    if (samples->specials[1] != HSC_NO_KEY) {
        mapper->has_outlier = true;
        mapper->outlier = hsc_bits_of_key(samples->specials[1], samples->type) &
                          UINT64_MAX >> (64 - 8 * samples->type.bytes);
    }
}

/* Whether plain counts should have indexes only so that an outlier is left out. Whole bands of it
 * cost little as they are, and so do areas to some codecs. */
static bool is_disturbing(const HscMapper *mapper, const HscCube *cube, HscOutlier outlier)
{
    size_t pixels = (size_t)cube->lines * cube->layout.width;
    bool is_in_areas = mapper->areas == HSC_AREAS_FLAT &&
                       (cube->layout.bands == 1 || mapper->kept_pixels < pixels);
    return outlier.count % pixels != 0 && !is_in_areas;
}

static bool is_rounded(const HscLoss *loss, HscSampleType type)
{
    return loss->noise_tolerance > 0 ||
           (type.kind == HSC_FLOAT && (loss->tolerance > 0 || loss->codec_loses));
}

/* Fills in the rest of the plan. Returns false if the samples tell too little to be sure. */
static bool choose_values(HscMapper *mapper, const HscCube *cube, const HscLoss *loss,
                          HscMapPlan *plan)
{
    HscSampleType type = hsc_sample_type(cube->layout.format, false);
    if (loss->codec_loses && type.kind != HSC_FLOAT) /* its loss is measured in samples */
        return true;
    HscSamples samples = samples_of(mapper, cube, !loss->codec_loses && hsc_are_widened(cube));
    HscProbes probes;
    hsc_probe(&samples, HSC_ALL_BANDS, SCENE_PROBES, &probes);
    HscOutlier outlier = hsc_find_outlier(&samples, &probes);
    if (outlier.count > 0 && outlier.key != samples.specials[1] &&
        outlier.key != samples.specials[0]) {
        samples.specials[1] = outlier.key;
        note_outlier(mapper, &samples);
        hsc_probe(&samples, HSC_ALL_BANDS, SCENE_PROBES, &probes);
    }
    HscValueChoice choice = {0};
    if (probes.count >= MIN_PROBES && !loss->codec_loses)
        choice = hsc_choose_values(&samples, &probes);
    if (choice.kind == HSC_VALUES_KEPT && type.kind != HSC_FLOAT &&
        is_disturbing(mapper, cube, outlier))
        choice.kind = HSC_VALUES_LINEAR;
    if (choice.kind != HSC_VALUES_KEPT && choice.kind == mapper->refused) {
        bool may_be_fixed = type.kind == HSC_FLOAT &&
                            !(choice.kind == HSC_VALUES_FIXED_POINT && mapper->plan.is_by_band);
        choice = (HscValueChoice){may_be_fixed ? HSC_VALUES_FIXED_POINT : HSC_VALUES_KEPT,
                                  choice.kind == HSC_VALUES_FIXED_POINT, 0};
    }
    /* Rounding more finely than the values lie would only make them larger. */
    double spacing = probes.count > 0
                         ? fmax(choice.gain, hsc_spacing(hsc_quantile(&probes, 0.5), samples.type))
                         : 0;
    if (is_rounded(loss, type) &&
        (loss->codec_loses || loss->tolerance == 0 || 2 * loss->tolerance > spacing)) {
        plan->values = HSC_VALUES_LINEAR;
        plan->is_rounded = true;
        plan->is_by_band = !loss->codec_loses && loss->noise_tolerance > 0;
    } else if (choice.kind != HSC_VALUES_KEPT) {
        plan->values = choice.kind;
        plan->is_by_band = choice.is_by_band;
        plan->is_widened = samples.type.is_widened;
    }
    return probes.count >= MIN_PROBES &&
           (size_t)cube->lines * cube->layout.width - cube->padding >= MIN_PIXELS;
}

static void plan_next_search(HscMapper *mapper, size_t samples, bool was_sure)
{
    mapper->pause = HSC_MIN(HSC_MAX(mapper->pause, samples) * (was_sure ? PAUSE_GROWTH : 1) +
                                (was_sure ? 0 : mapper->pause / 4),
                            MAX_PAUSE);
    mapper->samples_to_search = mapper->pause;
}

static bool losses_are_equal(const HscLoss *a, const HscLoss *b)
{
    return a->tolerance == b->tolerance && a->noise_tolerance == b->noise_tolerance &&
           a->codec_loses == b->codec_loses;
}

static HscStatus try_plan(HscMapper *mapper, HscMapping *mapping, const HscMapPlan *plan,
                          const HscCube *cube, bool must_begin)
{
    mapping->is_key |= must_begin || !hsc_plans_are_equal(plan, &mapper->plan);
    mapper->plan = *plan;
    if (plan->values == HSC_VALUES_KEPT)
        return HSC_OK;
    if (!reserve(&mapper->indexes, hsc_cube_samples(cube) * sizeof(uint16_t)) ||
        (mapping->is_key && !hsc_indexer_begin(mapper->indexer, plan, &mapping->loss)))
        return HSC_ERROR_MEMORY;
    HscSamples samples = samples_of(mapper, cube, plan->is_widened);
    HscStatus status =
        hsc_indexer_run(mapper->indexer, &samples, (void *)mapper->indexes.data, mapping->team);
    note_outlier(mapper, &samples);
    mapping->peak = mapping->wants_peak && plan->is_rounded ? hsc_largest_magnitude(&samples) : 0;
    return status;
}

/* A lattice or a table that holds is only looked at again when a key unit begins anyway. */
static bool keeps_values(const HscMapper *mapper, const HscMapping *mapping, bool searches)
{
    HscValueKind kind = mapper->plan.values;
    return !searches ||
           (!mapping->is_key && (kind == HSC_VALUES_LINEAR || kind == HSC_VALUES_TABLE));
}

static HscStatus map_values(HscMapper *mapper, HscMapping *mapping, HscMapPlan arrangement,
                            const HscCube *cube, bool searches)
{
    const HscMapPlan *now = &mapper->plan;
    bool has_new_loss = !losses_are_equal(&mapping->loss, &mapper->loss);
    bool is_rearranged = !hsc_arrangements_are_equal(&arrangement, now);
    mapper->loss = mapping->loss;
    mapper->refused = HSC_VALUES_KEPT;
    HscStatus status = HSC_ERROR_UNSUPPORTED;
    bool has_failed = false;
    if (!has_new_loss && !is_rearranged && keeps_values(mapper, mapping, searches)) {
        status = try_plan(mapper, mapping, now, cube, false);
        has_failed = true;
    }
    /* The last try is to keep the values, which always works. */
    for (int tries = 0, max_tries = 4; status == HSC_ERROR_UNSUPPORTED;
         tries++, has_failed = true) {
        HscMapPlan plan = arrangement;
        if (tries + 1 < max_tries) {
            bool is_sure = choose_values(mapper, cube, &mapping->loss, &plan);
            /* A packet in which the data change says little of those after it. */
            mapper->pause =
                has_failed ? mapper->pause / PAUSE_GROWTH / PAUSE_GROWTH : mapper->pause;
            if (tries == 0)
                plan_next_search(mapper, hsc_cube_samples(&mapping->source),
                                 is_sure && !has_failed);
        }
        status =
            try_plan(mapper, mapping, &plan, cube, has_failed || (has_new_loss && plan.is_rounded));
        mapper->refused = plan.values;
    }
    return status;
}

static bool run(HscMapper *mapper, HscMapping *mapping)
{
    size_t samples = hsc_cube_samples(&mapping->source);
    bool searches = mapper->samples_to_search <= samples;
    mapper->samples_to_search -= HSC_MIN(mapper->samples_to_search, samples);
    HscMapPlan arrangement = choose_arrangement(mapper, mapping, searches);
    HscCube cube;
    if (!arrange(mapper, mapping, &arrangement, &cube) ||
        map_values(mapper, mapping, arrangement, &cube, searches) != HSC_OK)
        return false;

    const HscMapPlan *plan = &mapper->plan;
    bool has_indexes = plan->values != HSC_VALUES_KEPT;
    HscLayout layout = hsc_coded_layout(plan, &mapping->source.layout);
    mapping->head = (HscMapHead){.plan = *plan, .lines = cube.lines};
    mapping->memory = has_indexes ? &mapper->indexes : &mapper->arranged;
    mapping->coded =
        has_indexes ? hsc_view(&layout, mapper->indexes.data, cube.lines, 0) : cube.view;
    HscBuffer *block = mapping->block = &mapper->block;
    block->size = 0;
    if (hsc_plan_is_empty(plan))
        return true;
    if (plan->is_rounded)
        hsc_indexer_describe(mapper->indexer, &mapping->head);
    mapping->head.has_checksum = mapping->head.bound == 0 && !mapping->loss.codec_loses;
    hsc_map_head_write(&mapping->head, block);
    if (plan->arrangement == HSC_PACKED) {
        hsc_put_varint(block, mapper->mask.bits);
        hsc_write_numbers(&mapper->coder, &mapper->mask.runs, block);
    }
    if (has_indexes)
        hsc_indexer_finish(mapper->indexer, &cube, (void *)mapper->indexes.data, block);
    if (mapping->head.has_checksum)
        hsc_put_fixed(block, hsc_cube_checksum(&mapping->source, mapper->isa), 4);
    return !block->failed;
}

bool hsc_mapper_run(HscMapper *mapper, HscMapping *mapping)
{
    HscFloatMode mode;
    hsc_floats_enter(&mode);
    bool has_memory = run(mapper, mapping);
    hsc_floats_leave(&mode);
    return has_memory;
}
