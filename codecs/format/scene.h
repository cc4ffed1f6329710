/* A scene's description in the stream. */
#pragma once

#include "base/bytes.h"

HscStatus hsc_scene_check(const HscScene *scene, HscError *error);
void hsc_scene_write(const HscScene *scene, HscBuffer *out);
/* Leaves `scene` empty on failure. */
HscStatus hsc_scene_read(HscScene *scene, HscCursor *in, HscError *error);
