/* The hybrid coder's sixteen low-entropy codes (annex B of the standard), as tables without
 * pointers, so that a GPU can have a copy.
 *
 * Each code is a tree of input symbols. A word is its bits times 256, plus its length. */
#pragma once

#include "base/common.h"

#define CCSDS_LOW_ENTROPY_CODES 16
#define CCSDS_HYBRID_NODES 2756
#define CCSDS_LONGEST_WORD 21
#define CCSDS_QUICK_BITS 10

typedef struct {
    uint32_t output; /* the word, if the node completes an input word; else 0 */
    uint32_t next;   /* the node to which a next symbol of 0 leads. The other symbols' follow it */
} CcsdsForwardLink;

typedef struct {
    uint16_t parent; /* 0 for a root */
    uint16_t symbol; /* the escape is the symbol limit plus one */
} CcsdsBackwardLink;

typedef struct {
    uint16_t first_sorted;
    uint16_t counts[CCSDS_LONGEST_WORD + 1]; /* by length */
} CcsdsWordList;

typedef struct {
    uint16_t root;
    uint16_t symbol_limit; /* L_i */
    CcsdsWordList output_words;
    CcsdsWordList flush_words;
    /* By a stream's last bits: the node times 16 plus the length, or 0 for a longer word. */
    uint16_t quick[1 << CCSDS_QUICK_BITS];
} CcsdsLowEntropyCode;

typedef struct {
    uint32_t thresholds[CCSDS_LOW_ENTROPY_CODES + 1]; /* T_i, and 0 */
    CcsdsLowEntropyCode codes[CCSDS_LOW_ENTROPY_CODES];
    CcsdsForwardLink forwards[CCSDS_HYBRID_NODES];
    CcsdsBackwardLink backwards[CCSDS_HYBRID_NODES];
    uint32_t words[CCSDS_HYBRID_NODES];  /* a node's output word or flush word */
    uint16_t sorted[CCSDS_HYBRID_NODES]; /* nodes in the order of their words */
} CcsdsHybridCodes;

const CcsdsHybridCodes *ccsds_hybrid_codes(void);
