/* Which headers the standard allows. Messages use the names of the encoder's parameters. */
#include <inttypes.h>
#include <string.h>

#include "ccsds123/bare/header.h"

typedef struct {
    const CcsdsHeader *header;
    HscError error; /* the first */
} Check;

#define REQUIRE(condition, ...)                                                                    \
    ((void)((condition) || c->error.status != HSC_OK ||                                            \
            hsc_fail(&c->error, HSC_ERROR_ARGUMENT, __VA_ARGS__)))
#define VALUE(name) ((int32_t)ccsds_value(c->header, CCSDS_##name))

static void check_range(Check *c, CcsdsParameter parameter, int32_t minimum, int32_t maximum,
                        const char *rule)
{
    int32_t value = c->header->values[parameter];
    REQUIRE(value == CCSDS_UNSET || (value >= minimum && value <= maximum),
            "%s is %d, but must be from %d to %d%s", ccsds_parameters[parameter].name, value,
            minimum, maximum, rule);
}

static void check_power_of_two(Check *c, CcsdsParameter parameter)
{
    unsigned value = ccsds_value(c->header, parameter);
    REQUIRE((value & (value - 1)) == 0, "%s is %u, but must be a power of two",
            ccsds_parameters[parameter].name, value);
}

static void check_numbers(Check *c)
{
    const CcsdsHeader *h = c->header;
    REQUIRE(h->width <= CCSDS_MAX_SIZE, "a line has %d pixels, but x-size is at most %d", h->width,
            CCSDS_MAX_SIZE);
    for (CcsdsParameter i = 0; i < CCSDS_PARAMETER_COUNT; i++) {
        if (!ccsds_parameters[i].choices)
            check_range(c, i, ccsds_parameters[i].minimum + 1, ccsds_parameters[i].maximum, "");
    }
    int32_t depth = VALUE(DYNAMIC_RANGE);
    int32_t omega = VALUE(WEIGHT_RESOLUTION);
    check_range(c, CCSDS_INTERLEAVING_DEPTH, 1, h->bands, ": at most the number of bands");
    check_range(c, CCSDS_REGISTER_SIZE, HSC_MAX(32, depth + omega + 2), 64,
                ": at least dynamic-range + weight-component-resolution + 2");
    check_power_of_two(c, CCSDS_CHANGE_INTERVAL);
    check_range(c, CCSDS_FINAL_EXPONENT, VALUE(INITIAL_EXPONENT), 9,
                ": at least the initial parameter");
    check_range(c, CCSDS_WEIGHT_TABLE_RESOLUTION, 3, omega + 3,
                ": at most weight-component-resolution + 3");
    check_range(c, CCSDS_ABSOLUTE_DEPTH, 1, HSC_MIN(depth - 1, 16), ": less than dynamic-range");
    check_range(c, CCSDS_RELATIVE_DEPTH, 1, HSC_MIN(depth - 1, 16), ": less than dynamic-range");
    check_range(c, CCSDS_REPRESENTATIVE_RESOLUTION, 1, 4, " with sample-representative-flag");
    check_range(c, CCSDS_COUNTER_SIZE, HSC_MAX(4, VALUE(COUNT_EXPONENT) + 1), 11,
                ": more than initial-count-exponent");
    check_range(c, CCSDS_ACCUMULATOR_CONSTANT, 0, HSC_MIN(depth - 2, 14),
                ": at most dynamic-range - 2");
    check_power_of_two(c, CCSDS_BLOCK_SIZE);
    REQUIRE(!VALUE(RESTRICTED_FLAG) || depth <= 4,
            "restricted-code-options-flag needs a dynamic-range of at most 4, not %d", depth);
    REQUIRE(h->width > 1 || (VALUE(PREDICTION_MODE) == CCSDS_REDUCED &&
                             ccsds_sums_column(VALUE(LOCAL_SUM_TYPE))),
            "an image of one column needs prediction-mode=reduced and a column-oriented "
            "local-sum-type");
}

static void check_values(Check *c, const char *name, const HscList *list, int64_t minimum,
                         int64_t maximum, const char *rule)
{
    for (size_t i = 0; i < list->count; i++)
        REQUIRE(list->values[i] >= minimum && list->values[i] <= maximum,
                "%s has the value %" PRId64 ", but each must be from %" PRId64 " to %" PRId64 "%s",
                name, list->values[i], minimum, maximum, rule);
}

static void check_list(Check *c, CcsdsListName name, int64_t minimum, int64_t maximum,
                       const char *rule)
{
    const HscList *list = &c->header->lists[name];
    size_t size = ccsds_list_size(c->header, name);
    bool repeats =
        VALUE(PERIODIC_FLAG) && (name == CCSDS_ABSOLUTE_LIMITS || name == CCSDS_RELATIVE_LIMITS);
    REQUIRE(list->count <= 1 || list->count == size ||
                (repeats && size > 0 && list->count % size == 0),
            "%s has %zu values, but an image of %d bands needs %zu%s", ccsds_lists[name].name,
            list->count, c->header->bands, size,
            repeats ? " for each update period" : " with these parameters");
    check_values(c, ccsds_lists[name].name, list, minimum, maximum, rule);
}

static void check_damping_or_offset(Check *c, CcsdsListName name, CcsdsParameter varies)
{
    const HscList *list = &c->header->lists[name];
    check_list(c, name, 0, ccsds_power(VALUE(REPRESENTATIVE_RESOLUTION)) - 1,
               ": it must fit sample-representative-resolution");
    for (size_t i = 0; !ccsds_value(c->header, varies) && i < list->count; i++)
        REQUIRE(list->values[i] == list->values[0], "%s differ, which needs %s",
                ccsds_lists[name].name, ccsds_parameters[varies].name);
}

static void check_lists(Check *c)
{
    int32_t depth = VALUE(DYNAMIC_RANGE);
    int64_t weights = ccsds_power(VALUE(WEIGHT_TABLE_RESOLUTION)) / 2;
    check_list(c, CCSDS_WEIGHTS, -weights, weights - 1,
               ": it must fit weight-initialization-resolution");
    check_list(c, CCSDS_EXPONENT_OFFSETS, -6, 5, "");
    const char *limits =
        ": it must fit its bit depth, which is at most 16 and less than dynamic-range";
    check_list(c, CCSDS_ABSOLUTE_LIMITS, 0, ccsds_power(VALUE(ABSOLUTE_DEPTH)) - 1, limits);
    check_list(c, CCSDS_RELATIVE_LIMITS, 0, ccsds_power(VALUE(RELATIVE_DEPTH)) - 1, limits);
    check_damping_or_offset(c, CCSDS_DAMPINGS, CCSDS_DAMPING_VARIES);
    check_damping_or_offset(c, CCSDS_OFFSETS, CCSDS_OFFSET_VARIES);
    if (!VALUE(FIDELITY_METHOD))
        check_list(c, CCSDS_OFFSETS, 0, 0, " in lossless coding");
    check_list(c, CCSDS_ACCUMULATORS, 0, HSC_MIN(depth - 2, 14), ": at most dynamic-range - 2");
    check_list(c, CCSDS_HYBRID_ACCUMULATORS, 0, ccsds_power(depth + VALUE(COUNT_EXPONENT)) - 1,
               ": it must fit dynamic-range + initial-count-exponent bits");
}

static void check_table(Check *c, const HscTable *t, int32_t index)
{
#define REQUIRE_OF_TABLE(condition, rule)                                                          \
    REQUIRE(condition, "supplementary information table %d breaks a rule: " rule, index)
    bool is_float = t->kind == HSC_FLOAT;
    REQUIRE_OF_TABLE((unsigned)t->kind <= HSC_FLOAT &&
                         (unsigned)t->structure <= HSC_TABLE_BY_LINE_AND_COLUMN,
                     "its type and structure must be the standard's");
    REQUIRE_OF_TABLE(t->purpose >= 0 && t->purpose <= 15 && (t->purpose < 5 || t->purpose > 9),
                     "its purpose must be from 0 to 4 or from 10 to 15");
    REQUIRE_OF_TABLE(t->user_data >= 0 && t->user_data <= 15,
                     "its user-defined data must be from 0 to 15");
    REQUIRE_OF_TABLE(t->bit_depth >= 1 && t->bit_depth <= (is_float ? 23 : 32),
                     "integers have 1 to 32 bits, and significands 1 to 23");
    REQUIRE_OF_TABLE(!is_float || (t->exponent_bit_depth >= 2 && t->exponent_bit_depth <= 8 &&
                                   t->exponent_bias >> t->exponent_bit_depth == 0),
                     "exponents have 2 to 8 bits, and their bias must fit those");
    if (c->error.status != HSC_OK)
        return;
    REQUIRE(t->elements.count == ccsds_table_size(c->header, t),
            "supplementary information table %d has %zu elements, but this image needs %" PRIu64,
            index, t->elements.count, ccsds_table_size(c->header, t));
    int64_t range = ccsds_power(t->bit_depth + (is_float ? 1 + t->exponent_bit_depth : 0));
    int64_t minimum = t->kind == HSC_SIGNED ? -range / 2 : 0;
    check_values(c, "a supplementary information table", &t->elements, minimum, minimum + range - 1,
                 ": it must fit the table's bit depth");
}

HscStatus ccsds_header_check(const CcsdsHeader *header, HscError *error)
{
    Check check = {.header = header};
    check_numbers(&check);
    if (check.error.status == HSC_OK)
        check_lists(&check);
    for (int32_t i = 0; check.error.status == HSC_OK && i < header->values[CCSDS_TABLE_COUNT]; i++)
        check_table(&check, &header->tables[i], i);
    if (check.error.status != HSC_OK)
        *error = check.error;
    return check.error.status;
}

HscStatus ccsds_header_check_complete(const CcsdsHeader *header, bool decodes, HscError *error)
{
    HscBuffer names = {0};
    for (CcsdsListName name = 0; name < CCSDS_HYBRID_ACCUMULATORS; name++) {
        bool is_in_body =
            decodes && (name == CCSDS_ABSOLUTE_LIMITS || name == CCSDS_RELATIVE_LIMITS);
        if (is_in_body || header->lists[name].count > 0 || ccsds_list_size(header, name) == 0)
            continue;
        hsc_put_bytes(&names, ", ", names.size > 0 ? 2 : 0);
        hsc_put_bytes(&names, ccsds_lists[name].name, strlen(ccsds_lists[name].name));
    }
    HscStatus status = names.failed ? hsc_fail_memory(error) : HSC_OK;
    if (names.size > 0)
        status =
            hsc_fail(error, HSC_ERROR_ARGUMENT,
                     "%s %.*s. Name a file that has the values with the property \"tables\"",
                     decodes ? "the stream uses, but does not store," : "these parameters need",
                     (int)names.size, (const char *)names.data);
    hsc_buffer_free(&names);
    return status;
}
