#include "simd/shuffles.h"

#include <string.h>

HscShuffles hsc_shuffles __attribute__((aligned(64)));

__attribute__((constructor)) static void fill_shuffles(void)
{
    memset(&hsc_shuffles, 0x80, sizeof hsc_shuffles);
    for (unsigned mask = 0; mask < 256; mask++) {
        unsigned unused_bytes = 16 - 2 * __builtin_popcount(mask);
        unsigned rank = 0;
        for (unsigned byte = 0; byte < 16; byte++) {
            if (mask >> byte / 2 & 1) {
                hsc_shuffles.spread[mask][byte] = rank;
                hsc_shuffles.spread_wide[mask][byte / 2 * 4 + byte % 2] = rank;
                hsc_shuffles.pack_high[mask][unused_bytes + rank] = byte;
                hsc_shuffles.pack_low[mask][rank] = byte;
                rank++;
            }
        }
    }
}
