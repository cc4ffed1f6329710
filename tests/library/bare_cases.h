/* Bare CCSDS 123 images with random legal parameters, through the public encoder and decoder. */
#pragma once

#include "ccsds123/parameters.h"
#include "cubes.h"

/* It points into itself, so it cannot be copied. */
typedef struct {
    HscScene scene;
    HscEncoderSettings settings;
    HscBareSettings bare;
    unsigned depth;
    bool is_signed;
    int64_t *samples; /* by line, band and column, as is `bounds` */
    int64_t *bounds;  /* how far each may move */
} BareCase;

void bare_case_draw(BareCase *test);
void bare_case_clear(BareCase *test);
HscBuffer bare_case_encode(const BareCase *test, HscBackend backend);

typedef struct {
    HscError error;
    uint64_t lines;
    uint64_t samples_in_bounds;
    uint64_t digest;
} BareResult;

BareResult bare_case_decode(const BareCase *test, HscBackend backend, HscBytes stream,
                            size_t piece);
size_t bare_case_size(const BareCase *test);
