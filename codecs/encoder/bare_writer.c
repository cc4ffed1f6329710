/* Passes a scene to the codec's own encoder of bare streams. */
#include "encoder/codecs.h"
#include "encoder/state.h"

static void begin(HscEncoder *encoder)
{
    hsc_bare_codec(encoder->settings.codec)
        ->begin_scene(encoder->bare, &encoder->settings, &encoder->scene);
}

static void add_lines(HscEncoder *encoder, const HscLines *lines)
{
    hsc_bare_codec(encoder->settings.codec)->add_lines(encoder->bare, lines);
    encoder->next_line = lines->first_line + lines->count;
    hsc_encoder_release(encoder, lines);
}

static void end(HscEncoder *encoder, bool complete)
{
    (void)complete;
    hsc_bare_codec(encoder->settings.codec)->end_scene(encoder->bare);
}

const HscSceneWriter hsc_bare_writer = {
    .begin = begin,
    .add_lines = add_lines,
    .end = end,
};
