/* The lane models on a GPU: DPCM, RLS and CSNN. */
#include "lanes.cuh"

extern "C" {
#include "csnn/codec.h"
#include "csnn/model.h"
#include "dpcm/codec.h"
#include "dpcm/model.h"
#include "rls/codec.h"
#include "rls/model.h"
}

/* One value of one setting selects a model's published method. */
#define LANE_MODEL(Name, needs_of, code_default, setting, value, code_published)                   \
    struct Name {                                                                                  \
        static __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)          \
        {                                                                                          \
            return needs_of(shape, settings);                                                      \
        }                                                                                          \
        static __device__ void code_line(const LaneWork *work, RangeCoder *coder, bool decodes)    \
        {                                                                                          \
            if (work->settings[setting] == (value))                                                \
                code_published(work, coder, decodes);                                              \
            else                                                                                   \
                code_default(work, coder, decodes);                                                \
        }                                                                                          \
    }

namespace hsc
{
namespace
{

LANE_MODEL(Dpcm, dpcm_needs, strips_code_line, DPCM_MODEL, DPCM_PAPER, paper_code_line);
LANE_MODEL(Rls, rls_needs, row_code_line, RLS_UPDATE, RLS_BY_SAMPLE, sample_code_line);
LANE_MODEL(Csnn, csnn_needs, csnn_code_line, CSNN_MODEL, CSNN_PAPER, csnn_code_line_as_published);

} // namespace

const Codec dpcm = lanes::codec_of<Dpcm>(hsc_dpcm_codec);
const Codec rls = lanes::codec_of<Rls>(hsc_rls_codec);
const Codec csnn = lanes::codec_of<Csnn>(hsc_csnn_codec);

} // namespace hsc
