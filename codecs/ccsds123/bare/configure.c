#include "ccsds123/bare/configure.h"

#include <inttypes.h>

#include "ccsds123/bare/model.h"
#include "ccsds123/bare/supplement.h"
#include "ccsds123/skew.h"

/* The header starts as the model's, and is settled parameter by parameter. */
typedef struct {
    CcsdsHeader *header;
    bool *is_open;
    const HscEncoderSettings *settings;
    const HscScene *scene;
    HscError error; /* the first */
} Plan;

#define FAIL(...)                                                                                  \
    ((void)(plan->error.status != HSC_OK ||                                                        \
            hsc_fail(&plan->error, HSC_ERROR_ARGUMENT, __VA_ARGS__)))
#define VALUE(name) ((int32_t)ccsds_value(plan->header, CCSDS_##name))
#define ALWAYS true, ""

static int32_t given(const Plan *plan, CcsdsParameter parameter)
{
    return ccsds_given(plan->settings->parameters, parameter);
}

static const HscList *given_list(const Plan *plan, CcsdsListName name)
{
    return &plan->settings->bare->lists[name];
}

/* Sets a parameter to what was given, or else to `otherwise`. If it does not apply it is unset, and
 * may be given only as 0. Returns it, or 0. */
static int32_t settle(Plan *plan, CcsdsParameter parameter, int32_t otherwise, bool applies,
                      const char *needs)
{
    int32_t value = given(plan, parameter);
    if (!applies && value > 0)
        FAIL("%s needs %s", ccsds_parameters[parameter].name, needs);
    plan->is_open[parameter] =
        value == CCSDS_UNSET && plan->header->values[parameter] == CCSDS_UNSET;
    plan->header->values[parameter] = !applies               ? CCSDS_UNSET
                                      : value != CCSDS_UNSET ? value
                                                             : otherwise;
    return (int32_t)ccsds_value(plan->header, parameter);
}

/* The same, but the model's value comes before `default`. */
static int32_t inherit(Plan *plan, CcsdsParameter parameter, int32_t default_value, bool applies,
                       const char *needs)
{
    int32_t model = plan->header->values[parameter];
    return settle(plan, parameter, model != CCSDS_UNSET ? model : default_value, applies, needs);
}

static void take_list(Plan *plan, CcsdsListName name, const HscList *list)
{
    if (list->count > 0 && !ccsds_list_copy(&plan->header->lists[name], list))
        hsc_fail_memory(&plan->error);
}

static int32_t bits_for(const HscList *list)
{
    int64_t all = 0;
    for (size_t i = 0; i < list->count; i++)
        all |= HSC_MAX(list->values[i], 0);
    return (int32_t)hsc_bit_length(all);
}

static void settle_image(Plan *plan)
{
    const HscScene *scene = plan->scene;
    const HscLayout *layout = &scene->layout;
    const HscFormatInfo *format = hsc_format_info(layout->format);
    CcsdsHeader *header = plan->header;
    if (format->kind == HSC_FLOAT)
        FAIL("CCSDS 123 codes integers, and these samples are floating point (%s). A .hsc stream "
             "takes them",
             format->name);
    if (VALUE(INTERLEAVING_DEPTH) == header->bands && header->bands > 1)
        header->values[CCSDS_INTERLEAVING_DEPTH] = (int32_t)layout->bands;
    header->width = (int32_t)layout->width;
    header->bands = (int32_t)layout->bands;

    if (scene->line_count > CCSDS_MAX_SIZE && given(plan, CCSDS_Y_SIZE) == CCSDS_UNSET)
        FAIL("the scene has %" PRIu64
             " lines, but an image has at most %d. Set y-size to cut it into several",
             scene->line_count, CCSDS_MAX_SIZE);
    if (scene->line_count > 0)
        header->values[CCSDS_Y_SIZE] = CCSDS_UNSET;
    uint64_t lines = inherit(plan, CCSDS_Y_SIZE, CCSDS_MAX_SIZE, ALWAYS);
    if (scene->line_count > 0)
        header->values[CCSDS_Y_SIZE] = (int32_t)HSC_MIN(lines, scene->line_count);

    inherit(plan, CCSDS_USER_DATA, 0, ALWAYS);
    inherit(plan, CCSDS_SAMPLE_TYPE, format->kind == HSC_SIGNED, ALWAYS);
    inherit(plan, CCSDS_DYNAMIC_RANGE,
            (int32_t)hsc_clip(layout->depth > 0 ? layout->depth : 8 * format->bytes, 2, 32),
            ALWAYS);
    bool is_sequential = given(plan, CCSDS_INTERLEAVING_DEPTH) > 0
                             ? settle(plan, CCSDS_ENCODING_ORDER, 0, ALWAYS)
                             : inherit(plan, CCSDS_ENCODING_ORDER, 0, ALWAYS);
    inherit(plan, CCSDS_INTERLEAVING_DEPTH, layout->interleave == HSC_BIP ? header->bands : 1,
            !is_sequential, "sample-encoding-order=bi");
    inherit(plan, CCSDS_WORD_SIZE, 1, ALWAYS);
}

static void settle_tables(Plan *plan)
{
    const HscBareSettings *bare = plan->settings->bare;
    CcsdsHeader *header = plan->header;
    bool has_memory = true;
    if (bare->table_count > CCSDS_MAX_TABLES) {
        FAIL("there are %zu supplementary information tables, but a header has at most %d",
             bare->table_count, CCSDS_MAX_TABLES);
    } else if (bare->table_count > 0) {
        header->values[CCSDS_TABLE_COUNT] = (int32_t)bare->table_count;
        for (size_t i = 0; i < bare->table_count; i++) {
            HscList elements = header->tables[i].elements;
            has_memory &= ccsds_list_copy(&elements, &bare->tables[i].elements);
            header->tables[i] = bare->tables[i];
            header->tables[i].elements = elements;
        }
    } else if (header->values[CCSDS_TABLE_COUNT] == CCSDS_UNSET) {
        has_memory = ccsds_tables_from_scene(header, plan->scene);
    }
    if (!has_memory)
        hsc_fail_memory(&plan->error);
    int32_t available = VALUE(TABLE_COUNT);
    if (inherit(plan, CCSDS_TABLE_COUNT, 0, ALWAYS) > available)
        FAIL("supplementary-information-table-count is %d, but there are only %d tables",
             VALUE(TABLE_COUNT), available);
}

static void settle_predictor(Plan *plan)
{
    int32_t depth = VALUE(DYNAMIC_RANGE);
    bool is_column = plan->header->width == 1;
    inherit(plan, CCSDS_PREDICTION_BANDS, CCSDS_DEFAULT_PREDICTION_BANDS, ALWAYS);
    inherit(plan, CCSDS_PREDICTION_MODE, is_column ? CCSDS_REDUCED : CCSDS_FULL, ALWAYS);
    inherit(plan, CCSDS_LOCAL_SUM_TYPE, is_column ? CCSDS_WIDE_COLUMN : CCSDS_WIDE_NEIGHBOR,
            ALWAYS);
    int32_t omega = inherit(plan, CCSDS_WEIGHT_RESOLUTION, CCSDS_FRAMED_WEIGHT_RESOLUTION, ALWAYS);
    inherit(plan, CCSDS_REGISTER_SIZE, depth + omega + 2 < 32 ? 32 : 64, ALWAYS);
    inherit(plan, CCSDS_CHANGE_INTERVAL, 64, ALWAYS);
    /* The usual -1 and 3 are for 16 bits. Fewer bits make the same exponents learn faster. */
    int32_t shift = HSC_MAX(16 - depth, 0) / 2;
    int32_t final = given(plan, CCSDS_FINAL_EXPONENT);
    int32_t initial = inherit(plan, CCSDS_INITIAL_EXPONENT,
                              final == CCSDS_UNSET ? shift - 1 : HSC_MIN(shift - 1, final), ALWAYS);
    inherit(plan, CCSDS_FINAL_EXPONENT, HSC_MAX(HSC_MIN(shift + 3, 9), initial), ALWAYS);

    const char *custom = "weight-initialization-method=custom";
    bool is_custom =
        settle(plan, CCSDS_WEIGHT_METHOD,
               VALUE(WEIGHT_METHOD) || given_list(plan, CCSDS_WEIGHTS)->count > 0, ALWAYS);
    inherit(plan, CCSDS_WEIGHT_TABLE_FLAG, 1, is_custom, custom);
    inherit(plan, CCSDS_WEIGHT_TABLE_RESOLUTION, omega + 3, is_custom, custom);
    bool has_offsets = settle(
        plan, CCSDS_EXPONENT_OFFSET_FLAG,
        VALUE(EXPONENT_OFFSET_FLAG) || given_list(plan, CCSDS_EXPONENT_OFFSETS)->count > 0, ALWAYS);
    inherit(plan, CCSDS_EXPONENT_TABLE_FLAG, 1, has_offsets, "weight-exponent-offset-flag");
}

static void settle_limits(Plan *plan, CcsdsListName name, CcsdsParameter method,
                          CcsdsParameter depth)
{
    const HscList *list = &plan->header->lists[name];
    bool applies = ccsds_list_is_used(plan->header, name);
    size_t periods = VALUE(PERIODIC_FLAG)
                         ? hsc_divide_up(VALUE(Y_SIZE), ccsds_power(VALUE(PERIOD_EXPONENT)))
                         : 1;
    bool is_by_band = list->count > 1 && list->count != periods &&
                      (!VALUE(PERIODIC_FLAG) || list->count % plan->header->bands == 0);
    if (is_by_band && !VALUE(PERIODIC_FLAG))
        plan->header->values[method] = CCSDS_UNSET;
    inherit(plan, method, is_by_band, applies, ccsds_lists[name].name);
    int32_t needed = (int32_t)hsc_clip(bits_for(list), 1, HSC_MIN(VALUE(DYNAMIC_RANGE) - 1, 16));
    settle(plan, depth, HSC_MAX((int32_t)ccsds_value(plan->header, depth), needed), applies,
           ccsds_lists[name].name);
}

static void settle_quantizer(Plan *plan)
{
    const HscList *lists = plan->header->lists;
    /* A FITS file's later images may be masks or flags, which loss would ruin. */
    if (plan->settings->max_error > 0 && plan->scene->origin.part == 0) {
        int64_t limit =
            HSC_MIN(plan->settings->max_error, ccsds_power(VALUE(DYNAMIC_RANGE)) / 2 - 1);
        if (given_list(plan, CCSDS_ABSOLUTE_LIMITS)->count > 0)
            FAIL("max-error and absolute-error-limit-values both set the absolute limit: give only "
                 "one");
        if (given(plan, CCSDS_FIDELITY_METHOD) == 0 ||
            given(plan, CCSDS_FIDELITY_METHOD) == CCSDS_USES_RELATIVE)
            FAIL("max-error needs a quantizer-fidelity-control-method of absolute or both");
        take_list(plan, CCSDS_ABSOLUTE_LIMITS, &(HscList){&limit, 1});
    }
    int32_t method = VALUE(FIDELITY_METHOD) |
                     (lists[CCSDS_ABSOLUTE_LIMITS].count > 0 ? CCSDS_USES_ABSOLUTE : 0) |
                     (lists[CCSDS_RELATIVE_LIMITS].count > 0 ? CCSDS_USES_RELATIVE : 0);
    method = settle(plan, CCSDS_FIDELITY_METHOD, method, ALWAYS);
    const char *needs = method ? "sample-encoding-order=bi" : "an error limit";
    bool may_update = method && !VALUE(ENCODING_ORDER);
    bool is_periodic =
        settle(plan, CCSDS_PERIODIC_FLAG,
               VALUE(PERIODIC_FLAG) || given(plan, CCSDS_PERIOD_EXPONENT) > 0, may_update, needs);
    inherit(plan, CCSDS_PERIOD_EXPONENT, 0, is_periodic,
            may_update ? "periodic-updating-flag" : needs);
    settle_limits(plan, CCSDS_ABSOLUTE_LIMITS, CCSDS_ABSOLUTE_METHOD, CCSDS_ABSOLUTE_DEPTH);
    settle_limits(plan, CCSDS_RELATIVE_LIMITS, CCSDS_RELATIVE_METHOD, CCSDS_RELATIVE_DEPTH);
}

static void settle_damping_or_offset(Plan *plan, CcsdsListName name, CcsdsParameter varies,
                                     CcsdsParameter is_stored)
{
    const HscList *list = &plan->header->lists[name];
    bool differs = ccsds_value(plan->header, varies);
    for (size_t i = 0; i < list->count; i++)
        differs |= list->values[i] != list->values[0];
    differs =
        settle(plan, varies, differs, VALUE(REPRESENTATIVE_FLAG), "sample-representative-flag");
    inherit(plan, is_stored, 1, differs, ccsds_parameters[varies].name);
    if (!differs && list->count == 0)
        take_list(plan, name, &(HscList){&(int64_t){0}, 1});
}

static void settle_representatives(Plan *plan)
{
    const HscList *lists = plan->header->lists;
    int32_t needed =
        HSC_MIN(HSC_MAX(bits_for(&lists[CCSDS_DAMPINGS]), bits_for(&lists[CCSDS_OFFSETS])), 4);
    int32_t resolution = given(plan, CCSDS_REPRESENTATIVE_RESOLUTION);
    if (resolution == CCSDS_UNSET)
        resolution = HSC_MAX(VALUE(REPRESENTATIVE_RESOLUTION), needed);
    bool applies = settle(plan, CCSDS_REPRESENTATIVE_FLAG, resolution > 0, ALWAYS);
    settle(plan, CCSDS_REPRESENTATIVE_RESOLUTION, HSC_MAX(resolution, 1), applies,
           "sample-representative-flag");
    settle_damping_or_offset(plan, CCSDS_DAMPINGS, CCSDS_DAMPING_VARIES, CCSDS_DAMPING_TABLE_FLAG);
    settle_damping_or_offset(plan, CCSDS_OFFSETS, CCSDS_OFFSET_VARIES, CCSDS_OFFSET_TABLE_FLAG);
}

static void settle_coder(Plan *plan)
{
    bool had_table = plan->header->values[CCSDS_ACCUMULATOR_TABLE_FLAG] != CCSDS_UNSET;
    bool wants_table = given_list(plan, CCSDS_ACCUMULATORS)->count > 0 ||
                       given(plan, CCSDS_ACCUMULATOR_TABLE_FLAG) > 0;
    bool wants_constant = given(plan, CCSDS_ACCUMULATOR_CONSTANT) != CCSDS_UNSET;
    bool is_lossy = VALUE(FIDELITY_METHOD) && !wants_table && !wants_constant;
    int32_t coder = inherit(plan, CCSDS_ENTROPY_CODER_TYPE,
                            is_lossy ? CCSDS_HYBRID : CCSDS_SAMPLE_ADAPTIVE, ALWAYS);

    const char *statistics = "an entropy-coder-type of sample-adaptive or hybrid";
    bool has_blocks = coder == CCSDS_BLOCK_ADAPTIVE;
    inherit(plan, CCSDS_UNARY_LIMIT, 18, !has_blocks, statistics);
    int32_t exponent = inherit(plan, CCSDS_COUNT_EXPONENT, 1, !has_blocks, statistics);
    inherit(plan, CCSDS_COUNTER_SIZE, HSC_MAX(6, exponent + 1), !has_blocks, statistics);

    const char *golomb = "entropy-coder-type=sample-adaptive";
    bool is_golomb = coder == CCSDS_SAMPLE_ADAPTIVE;
    bool has_table = is_golomb && !wants_constant && (wants_table || had_table);
    inherit(plan, CCSDS_ACCUMULATOR_CONSTANT, HSC_MIN(VALUE(DYNAMIC_RANGE) - 2, 5),
            is_golomb && !has_table, golomb);
    inherit(plan, CCSDS_ACCUMULATOR_TABLE_FLAG, 1, has_table,
            is_golomb ? "accumulator-initialization-constant unset" : golomb);
    if (plan->header->lists[CCSDS_HYBRID_ACCUMULATORS].count == 0)
        take_list(
            plan, CCSDS_HYBRID_ACCUMULATORS,
            &(HscList){&(int64_t){HSC_MIN(4, ccsds_power(VALUE(DYNAMIC_RANGE)) - 1) << exponent},
                       1});

    const char *blocks = "entropy-coder-type=block-adaptive";
    inherit(plan, CCSDS_BLOCK_SIZE, 32, has_blocks, blocks);
    inherit(plan, CCSDS_RESTRICTED_FLAG, 0, has_blocks, blocks);
    inherit(plan, CCSDS_REFERENCE_INTERVAL, 4096, has_blocks, blocks);
}

static void drop_unused_lists(Plan *plan)
{
    static const char *const needs[CCSDS_LIST_COUNT] = {
        [CCSDS_WEIGHTS] = "weight-initialization-method=custom",
        [CCSDS_EXPONENT_OFFSETS] = "weight-exponent-offset-flag",
        [CCSDS_ABSOLUTE_LIMITS] = "a quantizer-fidelity-control-method of absolute or both",
        [CCSDS_RELATIVE_LIMITS] = "a quantizer-fidelity-control-method of relative or both",
        [CCSDS_DAMPINGS] = "a sample-representative-resolution above 0",
        [CCSDS_OFFSETS] = "a sample-representative-resolution above 0",
        [CCSDS_ACCUMULATORS] =
            "entropy-coder-type=sample-adaptive, and accumulator-initialization-constant unset",
        [CCSDS_HYBRID_ACCUMULATORS] = "entropy-coder-type=hybrid",
    };
    for (CcsdsListName name = 0; name < CCSDS_LIST_COUNT; name++) {
        if (ccsds_list_is_used(plan->header, name))
            continue;
        const HscList *list = given_list(plan, name);
        for (size_t i = 0; i < list->count; i++) {
            if (list->values[i] != 0)
                FAIL("%s needs %s", ccsds_lists[name].name, needs[name]);
        }
        ccsds_list_reset(&plan->header->lists[name], 0);
    }
}

HscStatus ccsds_configure(CcsdsHeader *header, bool is_open[CCSDS_PARAMETER_COUNT],
                          const HscEncoderSettings *settings, const HscScene *scene,
                          HscError *error)
{
    Plan plan = {header, is_open, settings, scene, {HSC_OK, ""}};
    ccsds_header_clear(header);
    if (settings->bare->model.data && ccsds_read_model(header, settings->bare, error) != HSC_OK)
        return error->status;
    if (header->bands != (int32_t)scene->layout.bands) /* any will do, and these are for others */
        ccsds_list_reset(&header->lists[CCSDS_HYBRID_ACCUMULATORS], 0);
    for (CcsdsListName name = 0; name < CCSDS_LIST_COUNT; name++)
        take_list(&plan, name, given_list(&plan, name));
    settle_image(&plan);
    settle_tables(&plan);
    settle_predictor(&plan);
    settle_quantizer(&plan);
    settle_representatives(&plan);
    settle_coder(&plan);
    drop_unused_lists(&plan);
    if (plan.error.status != HSC_OK)
        *error = plan.error;
    else if (ccsds_header_check(header, error) == HSC_OK)
        ccsds_header_check_complete(header, false, error);
    return error->status;
}
