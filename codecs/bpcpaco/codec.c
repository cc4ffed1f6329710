#include "bpcpaco/codec.h"

#include <stdlib.h>

static const char *const transforms[] = {"auto", "none"};

static const HscParameter parameters[PACO_PARAMETER_COUNT] = {
    [PACO_SPECTRAL_TRANSFORM] =
        HSC_CHOICE("spectral-transform",
                   "Across bands: a fitted transform (for three bands a colour transform), or none",
                   transforms),
    [PACO_COMPLEXITY] =
        {"complexity",
         "How many low bit planes take the fast pass (K). It has no effect on lines "
         "that are cut to a rate or a quality",
         0, 32 * PACO_COMPLEXITY_UNIT, 85, NULL, 32 * PACO_COMPLEXITY_UNIT, PACO_COMPLEXITY_UNIT},
};

typedef struct {
    const PacoFunctions *functions;
    PacoRequest request;
    HscScratch *memory; /* lent for one plane */
} Coder;

/* Narrower tiles would leave lanes idle. */
static HscShape min_tile(uint32_t bands)
{
    return (HscShape){.width = bands > 3 ? 256 : 1024, .bands = HSC_MAX_BANDS};
}

static void *open_coder(const HscShape *shape, const int32_t *settings, HscIsa isa)
{
    Coder *coder = calloc(1, sizeof *coder);
    if (!coder)
        return NULL;
    coder->functions = HSC_PICK(paco_functions, isa);
    coder->request = (PacoRequest){.shape = *shape, .tables = &paco_tables, .workers = 1};
    if (settings)
        memcpy(coder->request.parameters, settings, sizeof coder->request.parameters);
    return coder;
}

const int32_t *paco_parameters(const void *opened)
{
    return ((const Coder *)opened)->request.parameters;
}

static void reset(void *opened)
{
    (void)opened; /* no tile row depends on another */
}

static void prepare(void *opened, const HscTarget *target, const HscPreview *preview,
                    HscScratch *memory)
{
    Coder *coder = opened;
    coder->request.target = *target;
    coder->request.preview = *preview;
    coder->memory = memory;
}

static bool was_exact(const void *opened)
{
    return paco_is_exact(((const Coder *)opened)->memory->data);
}

/* The memory is not cleared, because most of the room for words is never touched. */
static Paco *reserve(Coder *coder, uint32_t lines, uint32_t max_error, bool decodes)
{
    coder->request.lines = lines;
    coder->request.max_error = max_error;
    size_t size = paco_memory(&coder->request.shape, lines, 1, decodes);
    HscScratch *memory = coder->memory;
    if (size > memory->size) {
        free(memory->data);
        memory->data = hsc_alloc_sparse(size, paco_memory(&coder->request.shape, lines, 1, true));
        memory->size = memory->data ? size : 0;
    }
    return memory->data;
}

static HscStatus encode(void *opened, const HscWordPlane *plane, uint32_t max_error,
                        const HscWordPlane *restored, HscBuffer *out)
{
    Coder *coder = opened;
    Paco *paco = reserve(coder, plane->lines, max_error, false);
    if (!paco)
        return HSC_ERROR_MEMORY;
    coder->request.given = lane_samples_of(plane);
    coder->request.restored = lane_samples_of(restored);
    coder->functions->encode(paco, &coder->request, out);
    return out->failed ? HSC_ERROR_MEMORY : HSC_OK;
}

static HscStatus decode(void *opened, HscCursor in, uint32_t max_error, const HscWordPlane *plane)
{
    Coder *coder = opened;
    Paco *paco = reserve(coder, plane->lines, max_error, true);
    if (!paco)
        return HSC_ERROR_MEMORY;
    coder->request.restored = lane_samples_of(plane);
    coder->request.bytes = in.data;
    coder->request.size = in.size;
    coder->functions->decode(paco, &coder->request);
    return paco->has_failed ? HSC_ERROR_DAMAGED : HSC_OK;
}

const HscCodec hsc_bpcpaco_codec = {
    .info = {.name = "bpcpaco",
             .title = "BPC-PaCo",
             .id = 3,
             .parameters = parameters,
             .parameter_count = PACO_PARAMETER_COUNT,
             .codes_tile_rows = true},
    .min_tile = min_tile,
    .open = open_coder,
    .reset = reset,
    .prepare = prepare,
    .was_exact = was_exact,
    .encode = encode,
    .decode = decode,
    .close = free,
};
