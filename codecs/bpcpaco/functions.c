/* Runs the stages on a CPU. Compiled as plain C, and for each instruction set. */
#include "bpcpaco/codec.h"
#include "bpcpaco/stages.h"

/* Each stage is a function of its own, so that a profile tells them apart. */
#define DEFINE_STAGE(name, stage)                                                                  \
    __attribute__((noinline)) static void name(Paco *paco)                                         \
    {                                                                                              \
        const WaveletHalf none = {0};                                                              \
        for (uint32_t task = 0, count = paco_tasks(paco, stage, none); task < count; task++)       \
            paco_run_task(paco, stage, none, task, 0);                                             \
    }

DEFINE_STAGE(probe, PACO_PROBE)
DEFINE_STAGE(fit, PACO_FIT)
DEFINE_STAGE(analyse, PACO_ANALYSE)
DEFINE_STAGE(classify_blocks, PACO_CLASSIFY)
DEFINE_STAGE(estimate_rate, PACO_ESTIMATE_RATE)
DEFINE_STAGE(encode_groups, PACO_ENCODE)
DEFINE_STAGE(truncate_groups, PACO_TRUNCATE)
DEFINE_STAGE(restore_groups, PACO_RESTORE)
DEFINE_STAGE(synthesise, PACO_SYNTHESISE)
DEFINE_STAGE(compare, PACO_COMPARE)
DEFINE_STAGE(decode_groups, PACO_DECODE)

/* All levels of one component at a time, while it is in the cache. */
HSC_INLINE void transform(const Paco *paco, bool is_inverse)
{
    const PacoGeometry *geometry = &paco->geometry;
    for (size_t component = 0; component < geometry->components; component++) {
        for (uint32_t i = 0; i < 2 * PACO_MAX_LEVELS; i++) {
            WaveletHalf half = wavelet_half(i, is_inverse);
            for (size_t part = 0, parts = wavelet_parts(paco, half); part < parts; part++) {
                wavelet_run(paco, is_inverse, half, component, part, paco->scratch);
                if (half.level == 0 && half.is_along_rows && component + 1 < geometry->components)
                    paco_prefetch(paco->components + (component + 1) * geometry->component_stride +
                                      part * geometry->pitch,
                                  geometry->pitch);
            }
        }
    }
}

__attribute__((noinline)) static void go_back(Paco *paco)
{
    transform(paco, true);
    synthesise(paco);
}

static void encode(Paco *paco, const PacoRequest *request, HscBuffer *out)
{
    for (paco_start_encoding(paco, request); !paco->is_done; paco_control_rate(paco)) {
        probe(paco);
        fit(paco);
        analyse(paco);
        transform(paco, false);
        classify_blocks(paco);
        estimate_rate(paco);
        encode_groups(paco);
        if (paco->is_reversible)
            continue;
        truncate_groups(paco);
        restore_groups(paco);
        go_back(paco);
        compare(paco);
    }
    if (!hsc_buffer_reserve(out, paco->size))
        return;
    for (uint32_t group = 0; group < paco->geometry.group_count; group++)
        payload_write_group(paco, group, out->data + out->size);
    out->size += paco->size;
}

static void decode(Paco *paco, const PacoRequest *request)
{
    paco_start_decoding(paco, request);
    if (paco->has_failed)
        return;
    decode_groups(paco);
    go_back(paco);
}

const PacoFunctions HSC_FOR_ISA(paco_functions) = {encode, decode};
