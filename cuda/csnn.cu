/* CSNN on a GPU. */
#include "lanes.cuh"

extern "C" {
#include "csnn/codec.h"
#include "csnn/model.h"
}

namespace hsc
{
namespace
{

struct Csnn {
    static __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return csnn_needs(shape, settings);
    }

    static __device__ void code_line(const LaneWork *work, RangeCoder *coder, bool decodes)
    {
        if (work->settings[CSNN_MODEL] == CSNN_PAPER)
            csnn_code_line_as_published(work, coder, decodes);
        else
            csnn_code_line(work, coder, decodes);
    }
};

__global__ void __launch_bounds__(lanes::block_threads, 1) encode_csnn(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Csnn, false>(batch, coded_size);
}

__global__ void __launch_bounds__(lanes::block_threads, 1) decode_csnn(Batch batch)
{
    __shared__ uint32_t coded_size;
    lanes::code_chain<Csnn, true>(batch, coded_size);
}

} // namespace

const Codec csnn = lanes::codec_of<encode_csnn, decode_csnn>(hsc_csnn_codec);

} // namespace hsc
