#pragma once

enum {
    DPCM_MODEL,
    DPCM_ORDER,
    DPCM_EQUATIONS,
    DPCM_THRESHOLD,
    DPCM_SETTING_COUNT,
};

/* Streams hold the first two only: there the default means strips. */
enum {
    DPCM_DEFAULT,
    DPCM_PAPER,
    DPCM_SPATIAL,
    DPCM_SPECTRAL,
};

#define DPCM_DEFAULT_ORDER 11
#define DPCM_DEFAULT_EQUATIONS 7
#define DPCM_MAX_ORDER 20
#define DPCM_MAX_EQUATIONS 16
