/* Spectral DPCM's loops for each instruction set. */
#include "dpcm/spectral/rows_vector.h"
#include "dpcm/spectral/runs_vector.h"

const SpectralFunctions HSC_FOR_ISA(spectral_functions) = {
    WORD_LANES, encode_row, decode_row, keep_row, split_runs, join_runs, write_unary, find_ones};
