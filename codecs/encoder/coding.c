#include "encoder/coding.h"

#include "encoder/back_ends.h"
#include "encoder/gpu_rule.h"

/* Each opening drains a GPU and allocates anew, so a scene that keeps changing stays on the CPU. */
#define MAX_GPU_OPENINGS 4

static bool suits_a_gpu(const HscCoding *coding, const HscCodec *model)
{
    return coding->openings < MAX_GPU_OPENINGS && hsc_fills_a_gpu(&coding->source, model);
}

bool hsc_coding_note_key_unit_lines(HscCoding *coding, uint64_t lines)
{
    if (coding->source.key_unit_lines > 0)
        return false;
    coding->source.key_unit_lines = lines;
    return coding->source.resources->backend == HSC_BACKEND_AUTO &&
           suits_a_gpu(coding, coding->setup.codec);
}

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
    setup->source_scene = scene;
    setup->tiling = hsc_coded_tiling(plan, layout, setup->tiling);
    setup->max_job_lines =
        HSC_MIN(hsc_max_coded_lines(plan, layout, setup->max_job_lines), HSC_MAX_PACKET_LINES);
    HscEngine *engine = hsc_engine_open(setup, suits_a_gpu(coding, model), error);
    coding->openings++;
    return engine;
}
