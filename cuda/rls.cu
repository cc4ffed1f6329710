/* RLS on a GPU. */
#include "lanes.cuh"

extern "C" {
#include "rls/codec.h"
#include "rls/model.h"
}

namespace hsc
{
namespace
{

struct Rls {
    static __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return rls_needs(shape, settings);
    }

    static __device__ void code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
    {
        if (work->settings[RLS_UPDATE] == RLS_BY_SAMPLE)
            sample_code_line(work, coder, decodes);
        else
            row_code_line(work, coder, decodes);
    }
};

__global__ void __launch_bounds__(lanes::block_threads, 1) encode_rls(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Rls, false>(batch, coded_size);
}

__global__ void __launch_bounds__(lanes::block_threads, 1) decode_rls(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Rls, true>(batch, coded_size);
}

} // namespace

const Codec rls = lanes::codec_of<encode_rls, decode_rls>(hsc_rls_codec);

} // namespace hsc
