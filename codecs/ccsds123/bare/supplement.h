/* Between supplementary information tables and a scene's description. */
#pragma once

#include "ccsds123/bare/header.h"

/* Each returns false without memory. */
bool ccsds_tables_from_scene(CcsdsHeader *header, const HscScene *scene);
bool ccsds_tables_to_scene(const CcsdsHeader *header, HscScene *scene);
