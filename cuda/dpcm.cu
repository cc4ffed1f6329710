/* Online DPCM on a GPU. */
#include "lanes.cuh"

extern "C" {
#include "dpcm/codec.h"
#include "dpcm/model.h"
}

namespace hsc
{
namespace
{

struct Dpcm {
    static __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return dpcm_needs(shape, settings);
    }

    static __device__ void code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
    {
        if (work->settings[DPCM_MODEL] == DPCM_PAPER)
            paper_code_line(work, coder, decodes);
        else
            strips_code_line(work, coder, decodes);
    }
};

__global__ void __launch_bounds__(lanes::block_threads, 1) encode_dpcm(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Dpcm, false>(batch, coded_size);
}

__global__ void __launch_bounds__(lanes::block_threads, 1) decode_dpcm(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Dpcm, true>(batch, coded_size);
}

} // namespace

const Codec dpcm = lanes::codec_of<encode_dpcm, decode_dpcm>(hsc_dpcm_codec);

} // namespace hsc
