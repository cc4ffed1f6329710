#include "maps/plan.h"

#include "maps/keys.h"

/* A range of bands that is cut from packed lines has at least so many. */
#define MIN_TILE_BANDS 48

enum {
    FLAG_BY_BAND = 1,
    FLAG_WIDENED = 2,
    FLAG_ROUNDED = 4,
    FLAG_CHECKSUM = 8,
};

bool hsc_arrangements_are_equal(const HscMapPlan *a, const HscMapPlan *b)
{
    return a->arrangement == b->arrangement && a->across == b->across && a->down == b->down;
}

bool hsc_plans_are_equal(const HscMapPlan *a, const HscMapPlan *b)
{
    return hsc_arrangements_are_equal(a, b) && a->values == b->values &&
           a->is_by_band == b->is_by_band && a->is_widened == b->is_widened &&
           a->is_rounded == b->is_rounded;
}

HscLayout hsc_arranged_layout(const HscMapPlan *plan, const HscLayout *source)
{
    HscLayout layout = *source;
    if (plan->arrangement != HSC_IN_PLACE)
        layout.interleave = HSC_BIL;
    if (plan->arrangement == HSC_PACKED)
        layout.width = plan->across;
    if (plan->arrangement == HSC_MOSAIC) {
        layout.width = hsc_divide_up(source->width, plan->across);
        layout.bands *= plan->across * plan->down;
    }
    return layout;
}

HscLayout hsc_coded_layout(const HscMapPlan *plan, const HscLayout *source)
{
    HscLayout layout = hsc_arranged_layout(plan, source);
    if (plan->values != HSC_VALUES_KEPT) {
        layout.format = HSC_U16LE;
        layout.interleave = HSC_BIL;
        layout.depth = 0;
    }
    return layout;
}

HscTiling hsc_coded_tiling(const HscMapPlan *plan, const HscLayout *source, HscTiling tiling)
{
    if (plan->arrangement == HSC_PACKED) {
        uint32_t most = HSC_MAX(source->bands / HSC_MAX(tiling.band_unit, MIN_TILE_BANDS), 1);
        return (HscTiling){1, HSC_MIN(hsc_tile_count(tiling), most), tiling.band_unit};
    }
    tiling.columns = HSC_MIN(tiling.columns, hsc_arranged_layout(plan, source).width);
    return tiling;
}

uint32_t hsc_mosaic_lines(const HscMapPlan *plan, uint64_t first_line, uint32_t lines)
{
    return hsc_divide_up(first_line % plan->down + lines, plan->down);
}

uint64_t hsc_max_coded_lines(const HscMapPlan *plan, const HscLayout *source, uint64_t lines)
{
    if (plan->arrangement == HSC_PACKED)
        return hsc_divide_up(HSC_MIN(lines, UINT32_MAX) * source->width, plan->across);
    return plan->arrangement == HSC_MOSAIC ? hsc_divide_up(lines + plan->down - 1, plan->down)
                                           : lines;
}

bool hsc_plan_fits(const HscMapPlan *plan, const HscLayout *source, uint32_t lines)
{
    const HscFormatInfo *format = hsc_format_info(source->format);
    bool is_float = format->kind == HSC_FLOAT;
    if ((plan->values == HSC_VALUES_FIXED_POINT && !is_float) ||
        (plan->is_widened && !(is_float && format->bytes == 8)) ||
        (plan->is_rounded && plan->values != HSC_VALUES_LINEAR))
        return false;
    if (plan->arrangement == HSC_IN_PLACE)
        return true;
    if (plan->across < 1 || plan->across > source->width || plan->down < 1)
        return false;
    HscLayout arranged = hsc_arranged_layout(plan, source);
    return arranged.bands <= HSC_MAX_BANDS && hsc_line_bytes(&arranged) <= HSC_MAX_LINE_BYTES &&
           hsc_max_coded_lines(plan, source, lines) <= HSC_MAX_PACKET_LINES;
}

void hsc_map_head_write(const HscMapHead *head, HscBuffer *out)
{
    const HscMapPlan *plan = &head->plan;
    hsc_put_varint(out, plan->arrangement);
    if (plan->arrangement != HSC_IN_PLACE) {
        hsc_put_varint(out, plan->across);
        hsc_put_varint(out, plan->arrangement == HSC_PACKED ? head->lines : plan->down);
    }
    hsc_put_varint(out, plan->values);
    hsc_put_varint(
        out, (head->has_checksum ? FLAG_CHECKSUM : 0) | (plan->is_by_band ? FLAG_BY_BAND : 0) |
                 (plan->is_widened ? FLAG_WIDENED : 0) | (plan->is_rounded ? FLAG_ROUNDED : 0));
    if (plan->is_rounded) {
        hsc_put_fixed(out, hsc_bits_of_double(head->bound), 8);
        hsc_put_fixed(out, hsc_bits_of_double(head->step), 8);
    }
}

HscMapHead hsc_map_head_read(HscCursor *in, const HscLayout *source, uint64_t first_line,
                             uint32_t lines)
{
    HscMapHead head = {.lines = lines};
    HscMapPlan *plan = &head.plan;
    if (in->size == 0)
        return head;
    plan->arrangement = hsc_get_varint(in, HSC_MOSAIC);
    if (plan->arrangement == HSC_PACKED) {
        plan->across = hsc_get_varint(in, HSC_MAX_WIDTH);
        plan->down = 1;
        head.lines = hsc_get_varint(in, HSC_MAX_PACKET_LINES);
    } else if (plan->arrangement == HSC_MOSAIC) {
        plan->across = hsc_get_varint(in, HSC_MAX_MOSAIC);
        plan->down = hsc_get_varint(in, HSC_MAX_MOSAIC);
    }
    plan->values = hsc_get_varint(in, HSC_VALUES_TABLE);
    unsigned flags = hsc_get_varint(in, 2 * FLAG_CHECKSUM - 1);
    head.has_checksum = flags & FLAG_CHECKSUM;
    plan->is_by_band = flags & FLAG_BY_BAND;
    plan->is_widened = flags & FLAG_WIDENED;
    plan->is_rounded = flags & FLAG_ROUNDED;
    if (plan->is_rounded) {
        head.bound = hsc_double_of_bits(hsc_get_fixed(in, 8));
        head.step = hsc_double_of_bits(hsc_get_fixed(in, 8));
    }
    in->failed |= !hsc_plan_fits(plan, source, lines) || !(head.bound >= 0 && head.step >= 0);
    if (!in->failed && plan->arrangement == HSC_MOSAIC)
        head.lines = hsc_mosaic_lines(plan, first_line, lines);
    in->failed =
        in->failed || head.lines < 1 || head.lines > hsc_max_coded_lines(plan, source, lines);
    return head;
}

double hsc_map_tolerance(const HscMapHead *head, uint32_t max_error)
{
    if (max_error == HSC_UNBOUNDED_ERROR)
        return INFINITY;
    return head->plan.is_rounded ? head->bound + (max_error > 0 ? head->step * max_error : 0)
                                 : max_error;
}

uint32_t hsc_whole_tolerance(double tolerance)
{
    return tolerance < HSC_UNBOUNDED_ERROR ? (uint32_t)ceil(tolerance) : HSC_UNBOUNDED_ERROR;
}
