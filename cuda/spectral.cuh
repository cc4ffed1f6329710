/* What spectral DPCM's two halves share on a GPU: prediction in spectral_rows.cu, and the runs in
 * spectral_runs.cu. The host fits or reads the weights, and sends each item's filters. */
#pragma once

#include "chain.cuh"

extern "C" {
#include "dpcm/spectral/codec.h"
}

namespace hsc::spectral_dpcm
{

/* Of the packed bytes, the quotients, and the changes of class. */
struct Sizes {
    uint32_t packed;
    uint32_t quotients;
    uint32_t classes;

    __device__ void operator+=(const Sizes &other)
    {
        packed += other.packed;
        quotients += other.quotients;
        classes += other.classes;
    }
};

/* In Item::settings. */
struct Plan {
    Sizes bytes;
    Sizes at; /* in Place::input() */
    bool is_sound;
};

static_assert(sizeof(Plan) <= sizeof(Item::settings));

inline __host__ __device__ Plan &plan_of(Item &item)
{
    return *reinterpret_cast<Plan *>(item.settings);
}

struct RunNote {
    /* Where its share starts: in bytes, and twice in bits. A decoder counts quotients instead. */
    Sizes start;
    uint8_t run_class;
    uint8_t mask;
};

/* Words that are added to each line, so that even a tiny item has room for its Work. */
constexpr uint32_t padding = 64;

/* An item's share of Batch::codes, which has 128 bytes for each run. */
struct Work {
    uint32_t count; /* of codes */
    uint32_t runs;
    RunNote *notes;
    /* An encoder's: */
    uint16_t *codes;
    uint32_t *quotient_bits;
    uint32_t *class_bits;
    /* A decoder's, in their place: the ends of the unary codes, modulo 256. One more lies before.
     */
    uint8_t *quotient_ends;
    uint8_t *class_ends;

    explicit __device__ Work(const Place &place)
        : count(place.packet.lines * place.tile.rows * place.tile.lanes),
          runs(hsc_divide_up(count, SPECTRAL_RUN)),
          notes(reinterpret_cast<RunNote *>(place.batch.codes + place.own_words())),
          codes(reinterpret_cast<uint16_t *>(notes + runs)),
          quotient_bits(reinterpret_cast<uint32_t *>(codes + size_t{runs} * SPECTRAL_RUN)),
          class_bits(quotient_bits + size_t{3} * runs),
          quotient_ends(reinterpret_cast<uint8_t *>(codes) + 1),
          class_ends(quotient_ends + size_t{runs} * SPECTRAL_RUN + 1)
    {
    }
};

/* Known before an encoder has settled the item's form. */
inline __device__ bool is_bounded(const Place &place)
{
    const Item &item = place.item();
    if (!place.batch.encodes)
        return item.form == HSC_PLANE_BOUNDED;
    return item.form != HSC_PLANE_CONSTANT && may_lose(place);
}

/* `packed` is at the item's packed bytes. */
inline __device__ uint16_t read_code(const uint8_t *packed, const Work &work, uint32_t index)
{
    const RunNote &note = work.notes[index / SPECTRAL_RUN];
    unsigned own = index % SPECTRAL_RUN;
    uint8_t quotient = 0;
    if (spectral_has_quotient(note.mask, own)) {
        unsigned quads_before = hsc_count_ones(note.mask & ((1U << own / SPECTRAL_QUAD) - 1));
        const uint8_t *end =
            work.quotient_ends +
            (note.start.quotients + quads_before * SPECTRAL_QUAD + own % SPECTRAL_QUAD);
        quotient = end[0] - end[-1] - 1;
    }
    return spectral_join_code(quotient, note.run_class, packed + note.start.packed, own);
}

/* spectral_runs.cu */
cudaError_t measure_runs(const Batch &batch, cudaStream_t stream);
cudaError_t write_runs(const Batch &batch, cudaStream_t stream);
cudaError_t find_runs(const Batch &batch, cudaStream_t stream);

} // namespace hsc::spectral_dpcm
