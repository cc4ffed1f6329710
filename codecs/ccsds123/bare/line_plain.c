#include "ccsds123/bare/line_plain.h"

#include <stdlib.h>
#include <string.h>

static HscStatus code(CcsdsLinePredictor *base, const CcsdsLine *line, HscError *error)
{
    (void)error;
    CcsdsPlainLinePredictor *plain = (CcsdsPlainLinePredictor *)base;
    const CcsdsImage image = *plain->image;
    const size_t width = image.width;
    for (uint32_t band = 0; band < image.bands; band++) {
        for (size_t x = 0; x < width; x++) {
            if (image.decodes)
                plain->mapped[band * width + x] =
                    line->mapped[ccsds_mapped_at(image.width, band, x)];
            else
                plain->samples[band * width + x] = ccsds_load_sample(
                    &image.parameters, line->samples, band * line->band_stride + x);
        }
    }
    ccsds_predictor_code(
        &plain->predictor, &image.parameters,
        &(CcsdsPlainLine){image.decodes, plain->samples, plain->mapped, image.by_band, 1});
    for (uint32_t band = 0; band < image.bands; band++) {
        for (size_t x = 0; x < width; x++) {
            if (image.decodes)
                ccsds_store_sample(&image.parameters, line->samples, band * line->band_stride + x,
                                   plain->samples[band * width + x]);
            else
                line->mapped[ccsds_mapped_at(image.width, band, x)] =
                    plain->mapped[band * width + x];
        }
    }
    return HSC_OK;
}

static void close_predictor(CcsdsLinePredictor *base)
{
    CcsdsPlainLinePredictor *plain = (CcsdsPlainLinePredictor *)base;
    ccsds_predictor_clear(&plain->predictor);
    free(plain->samples);
    free(plain->mapped);
    free(plain);
}

static CcsdsLinePredictor *open_predictor(const CcsdsImage *image, HscError *error)
{
    CcsdsPlainLinePredictor *plain = calloc(1, sizeof *plain);
    if (plain) {
        size_t samples = (size_t)image->width * image->bands;
        plain->base = (CcsdsLinePredictor){code, close_predictor};
        plain->image = image;
        plain->samples = calloc(samples, sizeof *plain->samples);
        plain->mapped = calloc(samples, sizeof *plain->mapped);
        if (ccsds_predictor_init(&plain->predictor, image->width, image->bands) && plain->samples &&
            plain->mapped) {
            memcpy(plain->predictor.weights, image->weights, image->bands * sizeof *image->weights);
            return &plain->base;
        }
        close_predictor(&plain->base);
    }
    hsc_fail_memory(error);
    return NULL;
}

const CcsdsLineOpener ccsds_line_opener_scalar = {open_predictor};
