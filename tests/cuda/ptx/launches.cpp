/* The calls by which nvcc's objects register and launch their kernels. */
#include <memory>
#include <mutex>

#include "kernel.h"

namespace
{

struct Registry {
    std::mutex mutex;
    std::map<const void *, std::string> symbols;
    std::map<const void *, std::unique_ptr<ptx::Kernel>> kernels;
};

Registry &registry()
{
    static auto *const only = new Registry; /* kernels register before main() */
    return *only;
}

ptx::Kernel &kernel_of(const void *function)
{
    std::lock_guard lock(registry().mutex);
    std::unique_ptr<ptx::Kernel> &kernel = registry().kernels[function];
    if (!kernel)
        kernel = std::make_unique<ptx::Kernel>(registry().symbols.at(function));
    return *kernel;
}

/* What stood between <<< and >>>. */
thread_local std::tuple<dim3, dim3, size_t, cudaStream_t> configuration; // NOLINT(cert-err58-cpp)

} // namespace

cudaError_t cudaLaunchKernel(const void *function, dim3 blocks, dim3 threads, void **arguments,
                             size_t shared_bytes, cudaStream_t stream)
{
    ptx::Kernel &kernel = kernel_of(function);
    if (shared_bytes > 0 || machine::volume(threads) > kernel.text.max_threads)
        machine::fault(kernel.name + ": more threads or shared memory than it was built for");
    ptx::Variables parameters = kernel.spaces["param"];
    for (size_t i = 0; i < parameters.size(); i++)
        std::memcpy(parameters[i].data(), arguments[i], parameters[i].size());
    return machine::launch(kernel.name, blocks, threads, stream, [=, &kernel] {
        return ptx::run_grid(kernel, blocks, threads, parameters);
    });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attributes, const void *)
{
    *attributes = {};
    attributes->ptxVersion = attributes->binaryVersion = 75;
    return machine::may_fail();
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int *blocks, const void *, int,
                                                                   size_t, unsigned)
{
    *blocks = 1;
    return machine::may_fail();
}

extern "C" {

void __cudaRegisterFunction(void **, const char *function, char *, const char *symbol, int, uint3 *,
                            uint3 *, dim3 *, dim3 *, int *)
{
    registry().symbols[function] = symbol;
}

/* The PTX is read from the build's files, since a fat binary has it in a private format. */
void **__cudaRegisterFatBinary(void *)
{
    return nullptr;
}

void __cudaRegisterFatBinaryEnd(void **)
{
}

void __cudaUnregisterFatBinary(void **)
{
}

/* CUB declares some. A kernel that uses one is refused. */
void __cudaRegisterVar(void **, char *, char *, const char *, int, size_t, int, int)
{
}

unsigned __cudaPushCallConfiguration(dim3 blocks, dim3 threads, size_t shared_bytes,
                                     cudaStream_t stream)
{
    configuration = {blocks, threads, shared_bytes, stream};
    return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3 *blocks, dim3 *threads, size_t *shared_bytes,
                                       cudaStream_t *stream)
{
    std::tie(*blocks, *threads, *shared_bytes, *stream) = configuration;
    return cudaSuccess;
}

cudaError_t __cudaGetKernel(const void **handle, const void *function)
{
    *handle = function;
    return cudaSuccess;
}

cudaError_t __cudaLaunchKernel(const void *handle, dim3 blocks, dim3 threads, void **arguments,
                               size_t shared_bytes, cudaStream_t stream)
{
    return cudaLaunchKernel(handle, blocks, threads, arguments, shared_bytes, stream);
}
}
