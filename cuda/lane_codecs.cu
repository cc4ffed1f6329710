/* The lane models on a GPU: DPCM, RLS and CSNN. Their efforts are counts of instructions, rounded
 * up.
 */
#include "lane_kernels.cuh"

extern "C" {
#include "csnn/codec.h"
#include "csnn/model.h"
#include "dpcm/codec.h"
#include "rls/codec.h"
#include "rls/model.h"
}

namespace hsc
{
namespace
{

/* The coder of forecasts serves all. */
static_assert(STRIP_SQUARINGS == lanes::forecast_squarings &&
              WAVEFRONT_SQUARINGS == lanes::forecast_squarings);

struct Dpcm {
    static constexpr bool ends_lines = true;

    static __host__ __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return dpcm_needs(shape, settings);
    }

    static __host__ __device__ uint64_t step_effort(const uint8_t *settings)
    {
        uint64_t order = settings[DPCM_ORDER];
        return settings[DPCM_MODEL] == DPCM_PAPER ? 4000 + 300 * order + order * order * order
                                                  : 1000;
    }

    static Forecast forecast(const uint8_t *settings)
    {
        return settings[DPCM_MODEL] == DPCM_PAPER ? Forecast::by_pixels : Forecast::by_groups;
    }

    static __device__ void code_group(const LaneWork *work, uint32_t group, RangeCoder *coder,
                                      bool decodes, const int32_t *residuals)
    {
        if (work->settings[DPCM_MODEL] != DPCM_PAPER)
            strips_code_group(work, group, coder, decodes);
        else if (residuals)
            paper::code_residuals(work, group, residuals, coder);
        else
            paper_code_band(work, group, coder, decodes);
    }

    static __device__ void forecast_group(const LaneWork *work, uint32_t group, RangeCoder *coder)
    {
        strips_code_group(work, group, coder, false);
    }

    static __device__ void end_line(const LaneWork *work)
    {
        Strips strips = strips_of(&work->shape);
        if (work->settings[DPCM_MODEL] != DPCM_PAPER)
            strips_share_margins(work, &strips);
        __syncthreads();
    }
};

struct Rls {
    static constexpr bool ends_lines = false;

    static __host__ __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return rls_needs(shape, settings);
    }

    static __host__ __device__ uint64_t step_effort(const uint8_t *settings)
    {
        uint64_t order = sample_padded(settings[RLS_BANDS]);
        uint64_t size = row_size(settings);
        return 1000 + (settings[RLS_UPDATE] == RLS_BY_SAMPLE ? 8 * order * order
                                                             : size * size * size / 12);
    }

    static Forecast forecast(const uint8_t *)
    {
        return Forecast::by_wavefront;
    }

    static __device__ void code_group(const LaneWork *work, uint32_t group, RangeCoder *coder,
                                      bool decodes, const int32_t *)
    {
        if (work->settings[RLS_UPDATE] == RLS_BY_SAMPLE)
            sample_walk_group(work, group * LANE_GROUP, sample_learn, coder, decodes);
        else
            row_code_group(work, group * LANE_GROUP, coder, decodes);
    }

    static __device__ void forecast_group(const LaneWork *work, uint32_t group, RangeCoder *coder)
    {
        code_group(work, group, coder, false, nullptr);
    }
};

struct Csnn {
    static constexpr bool ends_lines = false;

    static __host__ __device__ LaneNeeds needs(const HscShape *shape, const uint8_t *settings)
    {
        return csnn_needs(shape, settings);
    }

    static __host__ __device__ uint64_t step_effort(const uint8_t *settings)
    {
        NetShape shape = csnn_shape(settings, settings[CSNN_MODEL] == CSNN_PAPER);
        return 1000 + 20 * net_weights(&shape);
    }

    /* One network for all bands goes through the groups in turn. */
    static Forecast forecast(const uint8_t *settings)
    {
        return csnn_is_shared(settings) ? Forecast::none : Forecast::by_wavefront;
    }

    static __device__ void code_group(const LaneWork *work, uint32_t group, RangeCoder *coder,
                                      bool decodes, const int32_t *)
    {
        if (work->settings[CSNN_MODEL] == CSNN_PAPER)
            csnn_code_group(work, group * LANE_GROUP, true, coder, decodes);
        else
            csnn_code_group(work, group * LANE_GROUP, false, coder, decodes);
    }

    static __device__ void forecast_group(const LaneWork *work, uint32_t group, RangeCoder *coder)
    {
        csnn_code_group(work, group * LANE_GROUP, false, coder, false);
    }
};

} // namespace

const Codec dpcm = lanes::codec_of<Dpcm>(hsc_dpcm_codec);
const Codec rls = lanes::codec_of<Rls>(hsc_rls_codec);
const Codec csnn = lanes::codec_of<Csnn>(hsc_csnn_codec);

} // namespace hsc
