#include "encoder/coding.h"

#include "encoder/back_ends.h"

bool hsc_coding_adapt(HscCoding *coding, const HscCodec *model, const HscMapPlan *plan)
{
    const HscMapPlan *open = &coding->plan;
    if (model != coding->setup.codec || !hsc_arrangements_are_equal(plan, open) ||
        (plan->values == HSC_VALUES_KEPT) != (open->values == HSC_VALUES_KEPT))
        return false;
    coding->plan = *plan;
    return true;
}

HscEngine *hsc_coding_open(HscCoding *coding, const HscCodec *model, const HscMapPlan *plan,
                           HscError *error)
{
    const HscScene *scene = coding->source.scene;
    const HscLayout *layout = &scene->layout;
    coding->plan = *plan;
    coding->scene = (HscScene){
        .layout = hsc_coded_layout(plan, layout),
        .line_count =
            scene->line_count > 0 ? hsc_max_coded_lines(plan, layout, scene->line_count) : 0,
        .has_no_data = scene->has_no_data && plan->values == HSC_VALUES_KEPT,
        .no_data = scene->no_data};
    HscEngineSetup *setup = &coding->setup;
    *setup = coding->source;
    setup->codec = model;
    setup->scene = &coding->scene;
    setup->tiling = hsc_coded_tiling(plan, layout, setup->tiling);
    setup->max_job_lines =
        HSC_MIN(hsc_max_coded_lines(plan, layout, setup->max_job_lines), HSC_MAX_PACKET_LINES);
    return hsc_engine_open(setup, error);
}
