/* Carries a stream over a link that loses datagrams.
 *
 * The stream's bytes are cut into blocks, and each block into fragments that are small packets of
 * their own. Reed-Solomon parity fragments follow; any of a block's fragments, as many as it has
 * data fragments, give the block back. */
#pragma once

#include "format/packet.h"

/* Whatever the version of the stream that they carry, so that an earlier release gets to see it. */
#define HSC_FRAGMENT_VERSION 1
#define HSC_MAX_FRAGMENTS 255 /* of a block, parity included */

typedef struct {
    uint32_t packet_size;
    uint32_t redundancy; /* parity, in percent of the data */
    unsigned codec_id;
    uint32_t next_block;
    HscScratch shards;
} HscFragmenter;

/* Whether this build can make and use parity. */
bool hsc_has_parity(void);

/* Hands `packets` to the callback as fragments. Frees their data. Adds the bytes sent to `sent`. */
HscStatus hsc_fragmenter_output(HscFragmenter *fragmenter, const HscChecksums *checksums,
                                const HscOutput *packets, bool ends_stream,
                                const HscEncoderCallbacks *callbacks, uint64_t *sent);

typedef struct {
    uint32_t number;
    uint32_t size;
    uint32_t data_count;
    bool ends_stream;
} HscBlock;

/* Datagrams overtake each other by fewer blocks than this. */
#define HSC_LATE_BLOCKS 16

typedef struct {
    uint32_t number;
    uint32_t size;
    bool had_first; /* of its fragments */
} HscSeenBlock;

typedef struct {
    HscSeenBlock seen[HSC_LATE_BLOCKS];
    HscBlock block;
    bool has_block;
    bool is_whole;
    unsigned received;
    bool present[HSC_MAX_FRAGMENTS];
    HscScratch shards;
} HscDefragmenter;

/* Sets `lost` if bytes before this fragment's block will never come, and `bytes` when the block has
 * become whole. They are valid until the next call. */
HscStatus hsc_defragmenter_add(HscDefragmenter *defragmenter, const HscPacket *fragment, bool *lost,
                               HscBytes *bytes);
