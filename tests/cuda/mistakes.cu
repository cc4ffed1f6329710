/* The interpreter and the emulation each catch the mistakes that they are there for, and pass their
 * corrections. */
#include <cstdio>

#include <sys/wait.h>
#include <unistd.h>

#include "batch.cuh"

namespace
{

enum Mistake {
    none,
    missing_barrier,
    missing_stream_synchronisation,
    missing_event_wait,
    barrier_in_a_branch,
    mask_with_an_absent_lane,
    shuffle_from_outside_the_mask,
    relying_on_block_order,
    host_reads_device_memory,
    other_device_memory,
    write_past_the_end,
    too_many_threads,
    barrier_of_one_warp,
#ifdef __CUDACC__
    misaligned_access,
    write_past_shared_memory,
#else
    missing_warp_synchronisation,
#endif
    mistake_count,
};

const char *const names[mistake_count] = {"none",
                                          "missing barrier",
                                          "missing stream synchronisation",
                                          "missing event wait",
                                          "barrier in a branch",
                                          "mask with an absent lane",
                                          "shuffle from outside the mask",
                                          "relying on block order",
                                          "host reads device memory",
                                          "other device's memory",
                                          "write past the end",
                                          "too many threads",
                                          "barrier of one warp",
#ifdef __CUDACC__
                                          "misaligned access",
                                          "write past shared memory"
#else
                                          "missing warp synchronisation"
#endif
};

constexpr unsigned threads = 64;
constexpr unsigned blocks = 8;

struct Arguments {
    unsigned *out;
    Mistake mistake;
};

/* Each block writes its threads' numbers in reverse, with neighbours in the low half-warp swapped
 * twice. */
__global__ void reverse(Arguments a)
{
    __shared__ unsigned numbers[threads];
    numbers[threadIdx.x] = threadIdx.x;
    if (a.mistake != missing_barrier && (a.mistake != barrier_in_a_branch || threadIdx.x > 0))
        __syncthreads();
    if (a.mistake == barrier_of_one_warp && threadIdx.x < 32)
        __syncthreads();
    unsigned value = numbers[threads - 1 - threadIdx.x];
#ifdef __CUDACC__
    if (a.mistake == misaligned_access) /* to no effect */
        atomicAdd(reinterpret_cast<unsigned *>(reinterpret_cast<char *>(a.out) + 2), 0);
    if (a.mistake == write_past_shared_memory)
        numbers[threads + threadIdx.x] = 0;
#else
    __syncthreads();
    numbers[threadIdx.x ^ 1] = value;
    if (a.mistake != missing_warp_synchronisation)
        __syncwarp();
    value = __shfl_xor_sync(~0U, numbers[threadIdx.x], 1);
#endif
    if (threadIdx.x % 32 < 16) {
        unsigned mask = a.mistake == mask_with_an_absent_lane ? 0x1ffff : 0xffff;
        int distance = a.mistake == shuffle_from_outside_the_mask ? 16 : 1;
        value = __shfl_xor_sync(mask, __shfl_xor_sync(mask, value, distance), distance);
    }
    if (a.mistake == relying_on_block_order && blockIdx.x > 0)
        value = a.out[(blockIdx.x - 1) * threads + threadIdx.x];
    a.out[blockIdx.x * threads + threadIdx.x] = value;
    if (a.mistake == write_past_the_end)
        a.out[size_t{blocks} * threads] = value;
}

bool gives_the_right_result(Mistake mistake)
{
    const size_t count = size_t{blocks} * threads;
    void *result = nullptr;
    cudaHostAlloc(&result, count * sizeof(unsigned), 0);
    void *memory = nullptr;
    cudaStream_t compute = nullptr;
    cudaStream_t copy = nullptr;
    cudaEvent_t computed = nullptr;
    cudaSetDevice(mistake == other_device_memory ? 1 : 0);
    cudaMalloc(&memory, count * sizeof(unsigned));
    cudaSetDevice(0);
    cudaStreamCreateWithFlags(&compute, 0);
    cudaStreamCreateWithFlags(&copy, 0);
    cudaEventCreateWithFlags(&computed, 0);

    Arguments arguments = {static_cast<unsigned *>(memory), mistake};
    if (hsc::launch(reverse, blocks, mistake == too_many_threads ? 1025 : threads, arguments,
                    compute) != cudaSuccess)
        return false;
    cudaEventRecord(computed, compute);
    if (mistake != missing_event_wait)
        cudaStreamWaitEvent(copy, computed, 0);
    cudaMemcpyAsync(result, memory, count * sizeof(unsigned), cudaMemcpyDeviceToHost, copy);
    if (mistake != missing_stream_synchronisation)
        cudaStreamSynchronize(copy);

    const unsigned *seen =
        mistake == host_reads_device_memory ? arguments.out : static_cast<unsigned *>(result);
    for (size_t i = 0; i < count; i++) {
        if (seen[i] != threads - 1 - i % threads)
            return false;
    }
    return true;
}

} // namespace

int main()
{
    int failures = 0;
    for (int mistake = none; mistake < mistake_count; mistake++) {
        (void)std::fflush(stdout);
        pid_t child = fork();
        if (child == 0) {
            close(STDERR_FILENO); /* its crash is expected */
            _exit(gives_the_right_result(static_cast<Mistake>(mistake)) ? 0 : 1);
        }
        int status = 0;
        waitpid(child, &status, 0);
        bool is_as_expected = (status == 0) == (mistake == none);
        std::printf("%s: %s%s\n", names[mistake], status == 0 ? "passes" : "is caught",
                    is_as_expected ? "" : ", WRONGLY");
        failures += is_as_expected ? 0 : 1;
    }
    return failures;
}
