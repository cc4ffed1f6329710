#include "ccsds123/bare/bare.h"

const HscBareCodec ccsds_bare_codec = {
    .open_encoder = ccsds_bare_open_encoder,
    .begin_scene = ccsds_bare_begin_scene,
    .add_lines = ccsds_bare_add_lines,
    .end_scene = ccsds_bare_end_scene,
    .close_encoder = ccsds_bare_close_encoder,
    .may_start = ccsds_bare_may_start,
    .open_decoder = ccsds_bare_open_decoder,
};
