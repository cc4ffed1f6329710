/* Spectral DPCM's runs on a GPU. Each run has a thread to size it and to write it, and prefix sums
 * between those tell it where. dpcm/spectral/runs.c is the CPU's. */
#include "spectral.cuh"

namespace hsc::spectral_dpcm
{

/* A thread's share of things that its block takes in order. */
struct Share {
    uint32_t first;
    uint32_t end;

    explicit __device__ Share(uint32_t count)
        : first(uint64_t{count} * threadIdx.x / block_threads),
          end(uint64_t{count} * (threadIdx.x + 1) / block_threads)
    {
    }
};

/* For a whole block: turns `own` into the sum of the threads before, and returns that of all. */
static __device__ Sizes sum_threads(Sizes &own)
{
    __shared__ Sizes each[block_threads];
    __syncthreads();
    each[threadIdx.x] = own;
    __syncthreads();
    Sizes total = {};
    for (unsigned thread = 0; thread < block_threads; thread++) {
        if (thread == threadIdx.x)
            own = total;
        total += each[thread];
    }
    return total;
}

/* For a whole block: turns each run's own sizes into its start, and returns their sum. */
static __device__ Sizes sum_runs(const Work &work)
{
    Share share(work.runs);
    Sizes start = {};
    for (uint32_t run = share.first; run < share.end; run++)
        start += work.notes[run].start;
    Sizes total = sum_threads(start);
    for (uint32_t run = share.first; run < share.end; run++) {
        Sizes own = work.notes[run].start;
        work.notes[run].start = start;
        start += own;
    }
    return total;
}

/* ---- Writing ---- */

static __device__ unsigned class_change(const Work &work, uint32_t run)
{
    int before = run > 0 ? work.notes[run - 1].run_class : int{SPECTRAL_FIRST_CLASS};
    return spectral_fold(static_cast<int16_t>(work.notes[run].run_class - before));
}

static __global__ void classify_runs(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    Work work(place);
    FOR_GRID (run, place.is_coded() ? work.runs : 0) {
        uint16_t *codes = work.codes + size_t{run} * SPECTRAL_RUN;
        for (uint32_t i = work.count - run * SPECTRAL_RUN; i < SPECTRAL_RUN; i++)
            codes[i] = 0;
        unsigned mask = 0;
        uint8_t run_class = spectral_classify(codes, &mask);
        uint32_t bits = SPECTRAL_QUAD * hsc_count_ones(mask);
        for (unsigned i = 0; i < SPECTRAL_RUN; i++)
            bits += codes[i] >> spectral_class_bits(run_class);
        work.notes[run] = {
            {spectral_packed_size(run_class), bits, 0}, run_class, static_cast<uint8_t>(mask)};
    }
}

static __global__ void place_runs(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        return;
    Work work(place);
    Share share(work.runs);
    for (uint32_t run = share.first; run < share.end; run++)
        work.notes[run].start.classes = class_change(work, run) + 1;
    Sizes total = sum_runs(work);
    Sizes bytes = {total.packed, (total.quotients + 7) / 8, (total.classes + 7) / 8};
    for (uint32_t i = threadIdx.x; 4 * i < bytes.quotients; i += block_threads)
        work.quotient_bits[i] = 0;
    for (uint32_t i = threadIdx.x; 4 * i < bytes.classes; i += block_threads)
        work.class_bits[i] = 0;
    if (threadIdx.x > 0)
        return;
    plan_of(place.item()).bytes = bytes;
    place.piece(1) =
        4 + bytes.packed + varint_size(bytes.quotients) + bytes.quotients + bytes.classes;
}

/* Neighbouring runs share words of the unary codes. */
static __global__ void pack_runs(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    Work work(place);
    FOR_GRID (run, place.is_coded() ? work.runs : 0) {
        const RunNote &note = work.notes[run];
        const uint16_t *codes = work.codes + size_t{run} * SPECTRAL_RUN;
        spectral_pack_run(codes, note.run_class, note.mask,
                          batch.bytes + place.piece(1) + 4 + note.start.packed);
        uint32_t *word = work.quotient_bits + note.start.quotients / 32;
        uint32_t bits = 0;
        for (unsigned i = 0, at = note.start.quotients % 32; i < SPECTRAL_RUN; i++) {
            if (!spectral_has_quotient(note.mask, i))
                continue;
            for (at += codes[i] >> spectral_class_bits(note.run_class); at >= 32;
                 at -= 32, bits = 0)
                atomicOr(word++, bits);
            bits |= 1U << at++;
        }
        if (bits != 0)
            atomicOr(word, bits);
        uint32_t end = note.start.classes + class_change(work, run);
        atomicOr(work.class_bits + end / 32, 1U << end % 32);
    }
}

static __global__ void place_unary_codes(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        return;
    Work work(place);
    const Sizes &bytes = plan_of(place.item()).bytes;
    BitWriter writer = {batch.bytes + place.piece(1), threadIdx.x == 0};
    writer.put_fixed(bytes.packed, 4);
    writer.at += bytes.packed;
    writer.put_varint(bytes.quotients);
    for (uint32_t i = threadIdx.x; i < bytes.quotients; i += block_threads)
        writer.at[i] = reinterpret_cast<const uint8_t *>(work.quotient_bits)[i];
    for (uint32_t i = threadIdx.x; i < bytes.classes; i += block_threads)
        writer.at[bytes.quotients + i] = reinterpret_cast<const uint8_t *>(work.class_bits)[i];
}

static dim3 grid_of_runs(const Batch &batch)
{
    return grid_of(item_count(batch), hsc_divide_up(max_item_words(batch), SPECTRAL_RUN));
}

cudaError_t measure_runs(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch(classify_runs, grid_of_runs(batch), block_threads, batch, stream));
    return launch(place_runs, item_count(batch), block_threads, batch, stream);
}

cudaError_t write_runs(const Batch &batch, cudaStream_t stream)
{
    HSC_TRY(launch(pack_runs, grid_of_runs(batch), block_threads, batch, stream));
    return launch(place_unary_codes, item_count(batch), block_threads, batch, stream);
}

/* ---- Reading ---- */

/* For a whole block: lists the places of up to `room` ones, and returns how many there are. */
static __device__ uint32_t list_ones(const uint8_t *bytes, uint32_t size, uint8_t *places,
                                     uint32_t room)
{
    Share share(size);
    Sizes ones = {};
    for (uint32_t i = share.first; i < share.end; i++)
        ones.quotients += hsc_count_ones(bytes[i]);
    uint32_t total = sum_threads(ones).quotients;
    for (uint32_t i = share.first; total <= room && i < share.end; i++) {
        for (unsigned left = bytes[i]; left != 0; left &= left - 1)
            places[ones.quotients++] = 8 * i + hsc_trailing_zeros(left);
    }
    if (threadIdx.x == 0)
        places[-1] = UINT8_MAX;
    __syncthreads();
    return total;
}

static __device__ int read_class_change(const Work &work, uint32_t run)
{
    const uint8_t *end = work.class_ends + run;
    return spectral_unfold(static_cast<uint8_t>(end[0] - end[-1] - 1));
}

/* For a whole block. Each run then has its class, and the start of its packed bytes. */
static __device__ bool read_classes(const uint8_t *input, const Plan &plan, const Work &work)
{
    if (list_ones(input + plan.at.classes, plan.bytes.classes, work.class_ends, work.runs) !=
        work.runs)
        return false;
    Share share(work.runs);
    Sizes changes = {};
    for (uint32_t run = share.first; run < share.end; run++)
        changes.classes += read_class_change(work, run);
    sum_threads(changes);
    uint8_t run_class = SPECTRAL_FIRST_CLASS + changes.classes;
    for (uint32_t run = share.first; run < share.end; run++) {
        run_class += read_class_change(work, run);
        uint32_t faults = run_class > SPECTRAL_MAX_CLASS ? 1 : 0;
        work.notes[run] = {{spectral_packed_size(run_class), 0, faults}, run_class, 0};
    }
    Sizes total = sum_runs(work);
    return total.classes == 0 && total.packed == plan.bytes.packed;
}

/* For a whole block. Each run then has its mask, and the start of its quotients. */
static __device__ bool read_quotients(const uint8_t *input, const Plan &plan, const Work &work)
{
    Share share(work.runs);
    for (uint32_t run = share.first; run < share.end; run++) {
        RunNote &note = work.notes[run];
        note.mask = spectral_read_mask(note.run_class, input + plan.at.packed + note.start.packed);
        note.start = {spectral_packed_size(note.run_class),
                      SPECTRAL_QUAD * hsc_count_ones(note.mask), 0};
    }
    uint32_t count = sum_runs(work).quotients;
    return list_ones(input + plan.at.quotients, plan.bytes.quotients, work.quotient_ends, count) ==
           count;
}

static __global__ void index_runs(Batch batch)
{
    Place place = Place::of_item(batch, blockIdx.x);
    if (!place.is_coded())
        return;
    Plan &plan = plan_of(place.item());
    Work work(place);
    bool is_sound =
        read_classes(place.input(), plan, work) && read_quotients(place.input(), plan, work);
    if (threadIdx.x == 0)
        (is_sound ? plan.is_sound : place.in_plane(0).item().has_failed) = true;
}

cudaError_t find_runs(const Batch &batch, cudaStream_t stream)
{
    return launch(index_runs, item_count(batch), block_threads, batch, stream);
}

} // namespace hsc::spectral_dpcm
