#include "encoder/codecs.h"

#include <string.h>

#include "bpcpaco/codec.h"
#include "ccsds123/bare/bare.h"
#include "ccsds123/framed/codec.h"
#include "csnn/codec.h"
#include "dpcm/codec.h"
#include "rls/codec.h"

static const struct {
    const HscCodec *framed;
    const HscBareCodec *bare;
} codecs[] = {
    {&hsc_ccsds123_codec, &ccsds_bare_codec},
    {&hsc_dpcm_codec.codec, NULL},
    {&hsc_bpcpaco_codec, NULL},
    {&hsc_rls_codec.codec, NULL},
    {&hsc_csnn_codec.codec, NULL},
};

const HscCodecInfo *hsc_codec_at(size_t index)
{
    return index < HSC_COUNT(codecs) ? &codecs[index].framed->info : NULL;
}

const HscBareCodec *hsc_bare_codec(const HscCodecInfo *codec)
{
    for (size_t i = 0; i < HSC_COUNT(codecs); i++) {
        if (hsc_codec_at(i) == codec)
            return codecs[i].bare;
    }
    return NULL;
}

const HscCodecInfo *hsc_codec_by_name(const char *name)
{
    size_t i = 0;
    while (hsc_codec_at(i) && strcmp(hsc_codec_at(i)->name, name) != 0)
        i++;
    return hsc_codec_at(i);
}

const HscCodecInfo *hsc_codec_by_id(unsigned id)
{
    size_t i = 0;
    while (hsc_codec_at(i) && hsc_codec_at(i)->id != id)
        i++;
    return hsc_codec_at(i);
}
