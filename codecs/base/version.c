#include "hsc.h"

const char *hsc_version(void)
{
    return HSC_PROJECT_VERSION;
}
