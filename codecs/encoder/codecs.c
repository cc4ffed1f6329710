/* The table of codecs. */
#include <string.h>

#include "bpcpaco/codec.h"
#include "ccsds123/framed/codec.h"
#include "csnn/codec.h"
#include "dpcm/codec.h"
#include "rls/codec.h"

static const HscCodec *const codecs[] = {
    &hsc_ccsds123_codec,  &hsc_dpcm_codec.codec, &hsc_bpcpaco_codec,
    &hsc_rls_codec.codec, &hsc_csnn_codec.codec,
};

const HscCodecInfo *hsc_codec_at(size_t index)
{
    return index < sizeof codecs / sizeof(const HscCodec *) ? &codecs[index]->info : NULL;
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
