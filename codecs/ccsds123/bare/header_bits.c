/* The header's layout (5.3). One walk over its fields reads them or writes them. */
#include <inttypes.h>

#include "base/packer.h"
#include "ccsds123/bare/header.h"

typedef struct {
    CcsdsHeader *header; /* only read, when writing */
    HscBitWriter *out;   /* NULL when reading */
    HscUnpacker in;
    uint64_t memory_left;
    uint64_t needed_bits;
    HscError error; /* the first */
} Walk;

static bool has_bits(Walk *w, uint64_t count)
{
    if (w->error.status == HSC_OK && w->in.position + count > (uint64_t)w->in.size * 8) {
        w->needed_bits = w->in.position + count;
        hsc_fail(&w->error, HSC_ERROR_CUT, "the stream is cut inside its header");
    }
    return w->error.status == HSC_OK;
}

/* Writes the low bits of `value`, or reads. After a failure it reads zeros. */
static uint32_t bits(Walk *w, unsigned count, int64_t value)
{
    if (!w->out)
        return has_bits(w, count) ? (uint32_t)hsc_unpack(&w->in, count) : 0;
    hsc_put_bits(w->out, (uint32_t)value, count);
    return (uint32_t)hsc_low_bits(value, count);
}

static void refuse_if(Walk *w, bool is_wrong, const char *what)
{
    if (is_wrong && w->error.status == HSC_OK)
        hsc_fail(&w->error, HSC_ERROR_DAMAGED, "byte %" PRId64 " of the header has %s",
                 (w->in.position - 1) / 8, what);
}

static void reserved(Walk *w, unsigned count)
{
    refuse_if(w, bits(w, count, 0) != 0, "a reserved bit set");
}

static void align(Walk *w)
{
    bits(w, (w->out ? -w->out->count : (unsigned)-w->in.position) % 8, 0);
}

/* A field that holds `*value` less `minimum`. */
static int32_t number(Walk *w, unsigned count, int32_t minimum, int32_t *value)
{
    int32_t stored = (int32_t)bits(w, count, (int64_t)*value - minimum) + minimum;
    if (!w->out)
        *value = stored;
    return stored;
}

/* A field in which 0 stands for 2^count. */
static void modular(Walk *w, unsigned count, int32_t *value)
{
    int32_t stored = (int32_t)bits(w, count, *value);
    if (!w->out)
        *value = stored > 0 ? stored : 1 << count;
}

#define VALUE(name) (&w->header->values[CCSDS_##name])

static bool flag(Walk *w, int32_t *value)
{
    return number(w, 1, 0, value);
}

/* A field that is written as zero where it does not apply, and then not looked at. */
static int32_t number_if(Walk *w, bool applies, unsigned count, int32_t *value)
{
    if (applies)
        return number(w, count, 0, value);
    bits(w, count, 0);
    return 0;
}

static void power_of_two(Walk *w, unsigned count, int32_t min_exponent, int32_t *value)
{
    int32_t exponent = w->out ? (int32_t)hsc_trailing_zeros(*value) : 0;
    number(w, count, min_exponent, &exponent);
    if (!w->out)
        *value = 1 << exponent;
}

static void elements(Walk *w, HscList *list, uint64_t count, unsigned size, bool is_signed)
{
    for (uint64_t i = 0; w->out && i < count; i++)
        bits(w, size, ccsds_list_value(list, i));
    if (!w->out && count > w->memory_left / sizeof(int64_t) && w->error.status == HSC_OK)
        hsc_fail(&w->error, HSC_ERROR_MEMORY,
                 "the header claims a table of %" PRIu64 " elements, which is over memory-limit",
                 count);
    if (!w->out && count > 0 && has_bits(w, count * size)) {
        int64_t *values = ccsds_list_reset(list, count);
        if (!values)
            hsc_fail_memory(&w->error);
        w->memory_left -= count * sizeof *values;
        for (uint64_t i = 0; values && i < count; i++) {
            values[i] = bits(w, size, 0);
            values[i] -= is_signed && size > 0 ? values[i] >> (size - 1) << size : 0;
        }
    }
    align(w);
}

static void list(Walk *w, CcsdsListName name, unsigned size, bool is_signed)
{
    elements(w, &w->header->lists[name], ccsds_list_size(w->header, name), size, is_signed);
}

/* 5.3.2.3 */
static void walk_table(Walk *w, HscTable *table)
{
    HscNumberKind kind = bits(w, 2, table->kind);
    refuse_if(w, kind > HSC_FLOAT, "table type 3, which does not exist");
    reserved(w, 2);
    number(w, 4, 0, &table->purpose);
    reserved(w, 1);
    HscTableStructure structure = bits(w, 2, table->structure);
    reserved(w, 1);
    number(w, 4, 0, &table->user_data);
    if (!w->out) {
        table->kind = kind;
        table->structure = structure;
    }
    modular(w, 5, &table->bit_depth);
    unsigned size = table->bit_depth;
    if (kind == HSC_FLOAT) {
        modular(w, 3, &table->exponent_bit_depth);
        number(w, table->exponent_bit_depth, 0, &table->exponent_bias);
        refuse_if(w, size > 23, "a significand of more than 23 bits");
        size += 1 + table->exponent_bit_depth;
    }
    elements(w, &table->elements, ccsds_table_size(w->header, table), size, kind == HSC_SIGNED);
}

/* 5.3.2 */
static void walk_image(Walk *w)
{
    number(w, 8, 0, VALUE(USER_DATA));
    modular(w, 16, &w->header->width);
    modular(w, 16, VALUE(Y_SIZE));
    modular(w, 16, &w->header->bands);
    flag(w, VALUE(SAMPLE_TYPE));
    reserved(w, 1);
    int32_t depth = (int32_t)ccsds_value(w->header, CCSDS_DYNAMIC_RANGE);
    bool is_deep = bits(w, 1, depth > 16);
    modular(w, 4, &depth);
    if (!w->out)
        *VALUE(DYNAMIC_RANGE) = depth + 16 * is_deep;
    if (flag(w, VALUE(ENCODING_ORDER)))
        bits(w, 16, 0);
    else
        modular(w, 16, VALUE(INTERLEAVING_DEPTH));
    reserved(w, 2);
    modular(w, 3, VALUE(WORD_SIZE));
    refuse_if(w, number(w, 2, 0, VALUE(ENTROPY_CODER_TYPE)) >= CCSDS_CODER_COUNT,
              "entropy coder type 3, which does not exist");
    reserved(w, 1);
    number(w, 2, 0, VALUE(FIDELITY_METHOD));
    reserved(w, 2);
    int32_t tables = number(w, 4, 0, VALUE(TABLE_COUNT));
    for (int32_t i = 0; i < tables; i++)
        walk_table(w, &w->header->tables[i]);
}

/* A flag that says whether a table is stored, which needs the table to be in use. */
static bool table_flag(Walk *w, bool is_used, int32_t *value)
{
    if (is_used)
        return flag(w, value);
    refuse_if(w, bits(w, 1, 0), "the flag of a table that is not in use");
    return false;
}

/* The header has the two bits of a CcsdsLocalSum the other way round. */
static int32_t swap_bits(int32_t value)
{
    return (value & 1) << 1 | (value >> 1 & 1);
}

/* 5.3.3.2 and 5.3.3.3 */
static void walk_predictor(Walk *w)
{
    reserved(w, 1);
    flag(w, VALUE(REPRESENTATIVE_FLAG));
    number(w, 4, 0, VALUE(PREDICTION_BANDS));
    flag(w, VALUE(PREDICTION_MODE));
    bool has_offsets = flag(w, VALUE(EXPONENT_OFFSET_FLAG));
    int32_t local_sum = (int32_t)bits(w, 2, swap_bits(*VALUE(LOCAL_SUM_TYPE)));
    if (!w->out)
        *VALUE(LOCAL_SUM_TYPE) = swap_bits(local_sum);
    modular(w, 6, VALUE(REGISTER_SIZE));
    number(w, 4, 4, VALUE(WEIGHT_RESOLUTION));
    power_of_two(w, 4, 4, VALUE(CHANGE_INTERVAL));
    number(w, 4, -6, VALUE(INITIAL_EXPONENT));
    number(w, 4, -6, VALUE(FINAL_EXPONENT));
    bool stores_offsets = table_flag(w, has_offsets, VALUE(EXPONENT_TABLE_FLAG));
    bool is_custom = flag(w, VALUE(WEIGHT_METHOD));
    bool stores_weights = table_flag(w, is_custom, VALUE(WEIGHT_TABLE_FLAG));
    int32_t resolution = number_if(w, is_custom, 5, VALUE(WEIGHT_TABLE_RESOLUTION));
    if (stores_weights)
        list(w, CCSDS_WEIGHTS, resolution, true);
    if (stores_offsets)
        list(w, CCSDS_EXPONENT_OFFSETS, 4, true);
}

static void walk_limits(Walk *w, CcsdsListName name, int32_t *method, int32_t *depth)
{
    if (!ccsds_list_is_used(w->header, name))
        return;
    reserved(w, 1);
    flag(w, method);
    reserved(w, 2);
    modular(w, 4, depth);
    if (!ccsds_value(w->header, CCSDS_PERIODIC_FLAG))
        list(w, name, *depth, false);
}

/* 5.3.3.4 */
static void walk_quantizer(Walk *w)
{
    if (!*VALUE(ENCODING_ORDER)) {
        reserved(w, 1);
        bool is_periodic = flag(w, VALUE(PERIODIC_FLAG));
        reserved(w, 2);
        number_if(w, is_periodic, 4, VALUE(PERIOD_EXPONENT));
    }
    walk_limits(w, CCSDS_ABSOLUTE_LIMITS, VALUE(ABSOLUTE_METHOD), VALUE(ABSOLUTE_DEPTH));
    walk_limits(w, CCSDS_RELATIVE_LIMITS, VALUE(RELATIVE_METHOD), VALUE(RELATIVE_DEPTH));
}

/* Returns whether its table is stored. */
static bool walk_damping_or_offset(Walk *w, CcsdsListName name, int32_t *varies, int32_t *is_stored)
{
    HscList *values = &w->header->lists[name];
    reserved(w, 1);
    bool has_table = table_flag(w, flag(w, varies), is_stored);
    reserved(w, 1);
    uint32_t common = bits(w, 4, *varies ? 0 : ccsds_list_value(values, 0));
    if (!w->out && !*varies && !ccsds_list_copy(values, &(HscList){&(int64_t){common}, 1}))
        hsc_fail_memory(&w->error);
    return has_table;
}

/* 5.3.3.5 */
static void walk_representatives(Walk *w)
{
    reserved(w, 5);
    int32_t resolution = number(w, 3, 0, VALUE(REPRESENTATIVE_RESOLUTION));
    bool stores_dampings =
        walk_damping_or_offset(w, CCSDS_DAMPINGS, VALUE(DAMPING_VARIES), VALUE(DAMPING_TABLE_FLAG));
    bool stores_offsets =
        walk_damping_or_offset(w, CCSDS_OFFSETS, VALUE(OFFSET_VARIES), VALUE(OFFSET_TABLE_FLAG));
    if (stores_dampings)
        list(w, CCSDS_DAMPINGS, resolution, false);
    if (stores_offsets)
        list(w, CCSDS_OFFSETS, resolution, false);
}

/* 5.3.4 */
static void walk_coder(Walk *w)
{
    const int32_t no_constant = 15;
    if (*VALUE(ENTROPY_CODER_TYPE) == CCSDS_BLOCK_ADAPTIVE) {
        reserved(w, 1);
        power_of_two(w, 2, 3, VALUE(BLOCK_SIZE));
        flag(w, VALUE(RESTRICTED_FLAG));
        modular(w, 12, VALUE(REFERENCE_INTERVAL));
        return;
    }
    modular(w, 5, VALUE(UNARY_LIMIT));
    number(w, 3, 4, VALUE(COUNTER_SIZE));
    modular(w, 3, VALUE(COUNT_EXPONENT));
    if (*VALUE(ENTROPY_CODER_TYPE) == CCSDS_HYBRID) {
        reserved(w, 5);
        return;
    }
    int32_t *constant = VALUE(ACCUMULATOR_CONSTANT);
    int32_t stored = (int32_t)bits(w, 4, *constant == CCSDS_UNSET ? no_constant : *constant);
    if (!w->out && stored != no_constant)
        *constant = stored;
    if (table_flag(w, stored == no_constant, VALUE(ACCUMULATOR_TABLE_FLAG)))
        list(w, CCSDS_ACCUMULATORS, 4, false);
}

static void walk(Walk *w)
{
    walk_image(w);
    walk_predictor(w);
    if (*VALUE(FIDELITY_METHOD))
        walk_quantizer(w);
    if (*VALUE(REPRESENTATIVE_FLAG))
        walk_representatives(w);
    walk_coder(w);
}

HscStatus ccsds_header_read(CcsdsHeader *header, HscBytes bytes, uint64_t memory_limit,
                            uint64_t *size, HscError *error)
{
    ccsds_header_clear(header);
    Walk w = {
        .header = header, .in = {bytes.data, (int64_t)bytes.size, 0}, .memory_left = memory_limit};
    walk(&w);
    *size = hsc_divide_up(HSC_MAX(w.needed_bits, (uint64_t)w.in.position), 8);
    if (w.error.status != HSC_OK)
        *error = w.error;
    return w.error.status;
}

void ccsds_header_write(const CcsdsHeader *header, HscBuffer *out)
{
    HscBitWriter writer = {.buffer = out};
    walk(&(Walk){.header = (CcsdsHeader *)header, .out = &writer});
    hsc_align_bits(&writer);
}
