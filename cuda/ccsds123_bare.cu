/* The predictor of a bare CCSDS 123 image on a GPU, for all parameters, with a thread for each
 * band. Its code words are one run of bits, and stay with the CPU. */
#include <algorithm>
#include <memory>

#include "stream.cuh"

extern "C" {
#include "ccsds123/bare/line.h"
#include "ccsds123/sample.h"
}

namespace hsc
{
namespace
{

/* A block predicts this many bands at once, each one pixel behind the last. More take passes. */
constexpr unsigned pass_bands = 256;

struct ImageLine {
    CcsdsImage image; /* with the device's arrays. The weights are the current ones */
    uint32_t line;
    void *samples;
    uint32_t *mapped;
    int64_t *above;
    int64_t *central;

    /* Skewed as the bands are, so that the threads of a step touch neighbouring words. */
    __device__ size_t at(uint32_t band, uint32_t x) const
    {
        return size_t{(x + band % pass_bands) % image.width} * image.bands + band;
    }
};

__device__ void predict_sample(const ImageLine &work, const CcsdsBand &own, CcsdsWalker &w,
                               uint32_t band, uint32_t x)
{
    const CcsdsImage &image = work.image;
    const CcsdsPredictorParameters *p = &image.parameters;
    size_t index = size_t{band} * image.width + x;
    uint32_t &mapped = work.mapped[ccsds_mapped_at(image.width, band, x)];
    CcsdsSample sample = {image.decodes ? 0 : ccsds_load_sample(p, work.samples, index),
                          image.decodes ? mapped : 0};
    if (work.line == 0 && x == 0) {
        int64_t predicted = w.weight_count > CCSDS_DIRECTIONS ? work.above[work.at(band - 1, 0)]
                                                              : ccsds_sample_mid(p);
        ccsds_code_residual(p, &sample, 2 * predicted, 0, image.decodes);
        w.n.west = sample.value;
    } else {
        if (work.line > 0)
            ccsds_look_around(p, &w, work.above[work.at(band, x)], work.above[work.at(band, x + 1)],
                              x == 0, x + 1 == image.width);
        else
            ccsds_look_west(p, &w,
                            band > 0 ? work.above[work.at(band - 1, x - 1)] : ccsds_sample_mid(p));
#pragma unroll
        for (unsigned i = CCSDS_DIRECTIONS; i < CCSDS_MAX_WEIGHTS; i++)
            w.differences[i] =
                i < w.weight_count ? work.central[work.at(band + CCSDS_DIRECTIONS - 1 - i, x)] : 0;
        work.central[work.at(band, x)] = ccsds_code_sample(
            p, &own, &w, (int64_t{work.line} - 1) * image.width + x, &sample, image.decodes);
    }
    work.above[work.at(band, x)] = w.n.west;
    if (image.decodes)
        ccsds_store_sample(p, work.samples, index, sample.value);
    else
        mapped = sample.mapped;
}

__global__ void __launch_bounds__(pass_bands) predict_bare_line(ImageLine work)
{
    const CcsdsImage &image = work.image;
    for (uint32_t first = 0; first < image.bands; first += pass_bands) {
        uint32_t band = HSC_MIN(first + threadIdx.x, image.bands - 1);
        uint32_t width = band == first + threadIdx.x ? image.width : 0;
        CcsdsWalker w = {};
        w.weight_count = CCSDS_DIRECTIONS + HSC_MIN(band, image.parameters.prediction_bands);
#pragma unroll
        for (unsigned i = 0; i < CCSDS_MAX_WEIGHTS; i++)
            w.weights[i] = width > 0 ? image.weights[band][i] : 0;
        uint32_t steps = image.width + HSC_MIN(image.bands - first, pass_bands) - 1;
        for (uint32_t step = 0; step < steps; step++) {
            if (step - threadIdx.x < width)
                predict_sample(work, image.by_band[band], w, band, step - threadIdx.x);
            __syncthreads();
        }
#pragma unroll
        for (unsigned i = 0; width > 0 && i < CCSDS_MAX_WEIGHTS; i++)
            image.weights[band][i] = w.weights[i];
    }
}

class LinePredictor : public CcsdsLinePredictor, Stream
{
  public:
    LinePredictor(const CcsdsImage &of, int device_number)
        : CcsdsLinePredictor(), Stream(device_number), image(of)
    {
    }

    cudaError_t prepare()
    {
        size_t count = size_t{image.width} * image.bands;
        HSC_TRY(open());
        HSC_TRY(allocate(by_band, image.bands));
        HSC_TRY(allocate(weights, image.bands));
        HSC_TRY(allocate(samples, image.bands * row_bytes()));
        HSC_TRY(allocate(mapped, ccsds_mapped_size(image.width, image.bands)));
        HSC_TRY(allocate(work.above, count, false));
        HSC_TRY(allocate(work.central, count, false));
        work.image = image;
        work.image.by_band = by_band.device;
        work.image.weights = weights.device;
        work.samples = samples.device;
        work.mapped = mapped.device;
        std::memcpy(weights.host, image.weights, image.bands * sizeof *image.weights);
        return transfer(weights, image.bands, cudaMemcpyHostToDevice);
    }

    cudaError_t predict(const CcsdsLine &line)
    {
        size_t indices = ccsds_mapped_size(image.width, image.bands);
        HSC_TRY(cudaSetDevice(device));
        if (line.has_new_limits || work.line == 0) {
            std::copy_n(image.by_band, image.bands, by_band.host);
            HSC_TRY(transfer(by_band, image.bands, cudaMemcpyHostToDevice));
        }
        if (image.decodes)
            std::copy_n(line.mapped, indices, mapped.host);
        else
            copy_rows(line);
        HSC_TRY(image.decodes
                    ? transfer(mapped, indices, cudaMemcpyHostToDevice)
                    : transfer(samples, image.bands * row_bytes(), cudaMemcpyHostToDevice));
        HSC_TRY(launch(predict_bare_line, 1,
                       hsc_divide_up(HSC_MIN(image.bands, pass_bands), warp_size) * warp_size, work,
                       stream));
        HSC_TRY(image.decodes ? transfer(samples, image.bands * row_bytes(), cudaMemcpyDeviceToHost)
                              : transfer(mapped, indices, cudaMemcpyDeviceToHost));
        HSC_TRY(cudaStreamSynchronize(stream));
        if (image.decodes)
            copy_rows(line);
        else
            std::copy_n(mapped.host, indices, line.mapped);
        work.line++;
        return cudaSuccess;
    }

  private:
    size_t row_bytes() const
    {
        return size_t{image.width} * (image.parameters.depth > 16 ? 4 : 2);
    }

    void copy_rows(const CcsdsLine &line) const
    {
        for (size_t band = 0; band < image.bands; band++) {
            uint8_t *row = static_cast<uint8_t *>(line.samples) +
                           band * line.band_stride * (row_bytes() / image.width);
            uint8_t *staged = samples.host + band * row_bytes();
            std::memcpy(image.decodes ? row : staged, image.decodes ? staged : row, row_bytes());
        }
    }

    const CcsdsImage &image;
    ImageLine work = {};
    Mirror<CcsdsBand> by_band;
    Mirror<int32_t[CCSDS_MAX_WEIGHTS]> weights;
    Mirror<uint8_t> samples;
    Mirror<uint32_t> mapped;
};

} // namespace

void *open_bare_predictor(const void *image, const HscResources *resources, HscError *error)
{

    std::vector<int> devices = find_devices(*resources, error);
    if (devices.empty())
        return nullptr;
    auto predictor =
        std::make_unique<LinePredictor>(*static_cast<const CcsdsImage *>(image), devices[0]);
    if (cudaError_t failure = predictor->prepare(); failure != cudaSuccess) {
        fail(error, "preparing a GPU", failure);
        return nullptr;
    }
    predictor->code = [](CcsdsLinePredictor *base, const CcsdsLine *line, HscError *outcome) {
        cudaError_t failure = static_cast<LinePredictor *>(base)->predict(*line);
        return failure == cudaSuccess ? HSC_OK : fail(outcome, "coding", failure);
    };
    predictor->close = [](CcsdsLinePredictor *base) { delete static_cast<LinePredictor *>(base); };
    return static_cast<CcsdsLinePredictor *>(predictor.release());
}

} // namespace hsc
