#include "simd/shuffles.h"

#include <string.h>

HscShuffles hsc_shuffles __attribute__((aligned(64)));

static void fill_fields(HscFieldShuffles *table, unsigned bits)
{
    for (unsigned field = 0; field < 16; field++) {
        table->unpack[(size_t)2 * field] = field * bits / 8;
        table->unpack[2 * field + 1] = field * bits / 8 + 1;
        table->raise[field] = 1U << (16 - bits - field * bits % 8);
        table->power[field] = 1U << bits;
    }
    for (unsigned byte = 0; byte < bits; byte++) {
        table->pack[byte] = byte;
        table->pack[bits + byte] = 8 + byte;
    }
    table->byte_factors = (1U | 1U << bits << 8) * 0x10001;
    table->word_factors = 1U | 1U << 2 * bits << 16;
}

__attribute__((constructor)) static void fill_shuffles(void)
{
    memset(&hsc_shuffles, 0x80, sizeof hsc_shuffles);
    for (unsigned bits = 0; bits < 8; bits++)
        fill_fields(&hsc_shuffles.fields[bits], bits);
    for (unsigned mask = 0; mask < 256; mask++) {
        hsc_shuffles.one_counts[mask] = __builtin_popcount(mask);
        unsigned unused_bytes = 16 - 2 * __builtin_popcount(mask);
        unsigned rank = 0;
        for (unsigned byte = 0; byte < 16; byte++) {
            if (mask >> byte / 2 & 1) {
                hsc_shuffles.spread[mask][byte] = rank;
                hsc_shuffles.spread_wide[mask][byte / 2 * 4 + byte % 2] = rank;
                hsc_shuffles.pack_high[mask][unused_bytes + rank] = byte;
                hsc_shuffles.pack_low[mask][rank] = byte;
                hsc_shuffles.ones[mask][rank / 2] = byte / 2;
                rank++;
            }
        }
    }
}
