#include "encoder/gpu_rule.h"

#include "ccsds123/framed/codec.h"
#include "csnn/codec.h"
#include "csnn/settings.h"
#include "dpcm/codec.h"
#include "dpcm/settings.h"
#include "dpcm/spectral/codec.h"
#include "interface/word_planes.h"

/* A warp for each multiprocessor of a large GPU. */
#define MIN_THREADS 4096
#define MAX_KEY_UNITS 16
/* Starting CUDA may take a second, in which a CPU codes about this many samples. */
#define MIN_SAMPLES (UINT64_C(1) << 27)
#define MIN_SAMPLES_OF_FAST_CODECS (UINT64_C(1) << 30)

#define CCSDS_THREADS_OF_BAND 4
#define SAMPLES_OF_TILE_ROW_THREAD 1024

static bool shares_a_network(const HscEngineSetup *source, const HscCodec *model)
{
    return model == &hsc_csnn_codec.codec && (source->parameters[CSNN_MODEL] == CSNN_PAPER ||
                                              source->parameters[CSNN_WEIGHTS] == CSNN_SHARED);
}

static uint64_t count_threads_of_key_unit(const HscEngineSetup *source, const HscCodec *model)
{
    const HscLayout *layout = &source->scene->layout;
    uint64_t line_samples = (uint64_t)layout->width * layout->bands;
    uint64_t rows = (uint64_t)layout->bands * source->tiling.columns;
    uint64_t warp_for_each_tile = (uint64_t)LANE_GROUP * hsc_tile_count(source->tiling);
    bool is_ahead = source->is_lossless_encoder;
    if (model->info.codes_tile_rows)
        return line_samples * source->key_unit_lines / SAMPLES_OF_TILE_ROW_THREAD;
    if (model == &hsc_spectral_codec)
        return is_ahead ? line_samples : layout->width;
    if (model == &hsc_ccsds123_codec)
        return rows * (is_ahead ? CCSDS_THREADS_OF_BAND : 1);
    if (is_ahead && model == &hsc_dpcm_codec.codec && source->parameters[DPCM_MODEL] != DPCM_PAPER)
        return line_samples / LANE_GROUP;
    if (is_ahead && model != &hsc_dpcm_codec.codec && !shares_a_network(source, model))
        return rows;
    return HSC_MIN(warp_for_each_tile, model == &hsc_dpcm_codec.codec ? UINT64_MAX : rows);
}

bool hsc_fills_a_gpu(const HscEngineSetup *source, const HscCodec *model)
{
    const HscScene *scene = source->scene;
    uint64_t line_samples = (uint64_t)scene->layout.width * scene->layout.bands;
    bool is_fast = model == &hsc_spectral_codec || model == &hsc_ccsds123_codec;
    if (source->key_unit_lines == 0 ||
        scene->line_count <
            hsc_divide_up(is_fast ? MIN_SAMPLES_OF_FAST_CODECS : MIN_SAMPLES, line_samples))
        return false;
    uint64_t held_lines = HSC_MIN(scene->line_count, HSC_GPU_WINDOW_WORDS / line_samples /
                                                         hsc_plane_count(scene->layout.format));
    uint64_t units = HSC_MIN(HSC_MAX(held_lines / source->key_unit_lines, 1), MAX_KEY_UNITS);
    return units * count_threads_of_key_unit(source, model) >= MIN_THREADS;
}
