/* The CUDA back end's entry: which kernels, and how the devices share the work. */
#include "engine.cuh"

#include "devices.cuh"

namespace hsc
{

static const Codec *const codecs[] = {&ccsds123, &dpcm, &spectral, &bpcpaco, &rls, &csnn};

static Coordinator *coordinator_of(HscEngine *base)
{
    return static_cast<Coordinator *>(base);
}

Coordinator::Coordinator(const HscEngineSetup &setup, uint32_t tiles)
    : HscEngine(), tile_count(tiles)
{
    idle_threads = hsc_team_new(hsc_thread_count(setup.resources));
    vacant = [](HscEngine *base) { return coordinator_of(base)->vacant_job(); };
    submit = [](HscEngine *base) { coordinator_of(base)->submit_job(); };
    take = [](HscEngine *base, bool wait, HscError *outcome) {
        return coordinator_of(base)->take_job(wait, outcome);
    };
    close = [](HscEngine *base, HscJobHandler drop, void *context) {
        coordinator_of(base)->drop_jobs(drop, context);
        delete coordinator_of(base);
    };
}

Coordinator::~Coordinator()
{
    for (HscJob &job : all_jobs)
        hsc_job_clear(&job, tile_count);
    hsc_team_free(idle_threads);
}

bool Coordinator::add_job()
{
    all_jobs.emplace_back();
    bool has_memory = hsc_job_init(&all_jobs.back(), tile_count);
    if (has_memory)
        spare_jobs.push_back(&all_jobs.back());
    return has_memory;
}

static HscEngine *open_engine(const HscEngineSetup *setup, HscError *error)
{
    const Codec *codec = nullptr;
    for (const Codec *candidate : codecs)
        codec = candidate->cpu_codec == setup->codec ? candidate : codec;
    if (!codec) {
        hsc_fail(error, HSC_ERROR_BACKEND, "%s has no CUDA kernels", setup->codec->info.title);
        return nullptr;
    }
    std::vector<int> devices = find_devices(*setup->resources, error);
    if (devices.empty())
        return nullptr;
    /* A frame has too few key units to go round. */
    bool splits_columns =
        devices.size() > 1 && setup->scene->layout.bands == 1 && setup->tiling.columns > 1;
    std::unique_ptr<Coordinator> engine;
    cudaError_t failure =
        splits_columns
            ? open_column_split(*setup, *codec, devices, engine)
            : open_batches(*setup, *codec, {0, hsc_tile_count(setup->tiling)}, devices, engine);
    if (failure == cudaSuccess)
        return engine.release();
    fail(error, "preparing a GPU", failure);
    return nullptr;
}

} // namespace hsc

const HscBackendFunctions hsc_cuda_back_end = {
    HSC_BACKEND_CUDA,      hsc::open_engine,     hsc::allocate_pinned,    hsc::free_pinned,
    hsc::find_device_bits, hsc::describe_device, hsc::open_bare_predictor};
