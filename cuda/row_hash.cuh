/* The hashes of a row's checksum. xxHash's own code cannot be compiled for a device, nor follow a
 * tile's layout there. */
#pragma once

#include "batch.cuh"

namespace hsc
{

struct RowHash {
    static constexpr uint64_t prime1 = 0x9e3779b185ebca87;
    static constexpr uint64_t prime2 = 0xc2b2ae3d27d4eb4f;
    static constexpr uint64_t prime3 = 0x165667b19e3779f9;
    static constexpr uint64_t prime4 = 0x85ebca77c2b2ae63;
    static constexpr uint64_t prime5 = 0x27d4eb2f165667c5;

    const Tile &tile;
    const uint16_t *line;
    uint32_t band;
    uint32_t column = 0;
    /* In a tile of one strip, the row's words are evenly apart, and rotated. */
    uint32_t stride;
    uint32_t rotation;
    const uint16_t *row;

    __device__ RowHash(const Tile &of, const uint16_t *words, uint32_t own_band)
        : tile(of), line(words), band(own_band), stride(of.at_row(1, 0)),
          rotation(of.delay(own_band) % of.rows), row(words + of.at_row(0, own_band))
    {
    }

    __device__ uint16_t next_word()
    {
        if (tile.strips > 1)
            return line[tile.at(band, column++)];
        return row[size_t{tile.wrap(column++ + rotation)} * stride];
    }

    static __device__ uint64_t rotate(uint64_t value, unsigned count)
    {
        return value << count | value >> (64 - count);
    }

    static __device__ uint64_t mix(uint64_t sum, uint64_t input)
    {
        return rotate(sum + input * prime2, 31) * prime1;
    }

    __device__ uint64_t read(unsigned words)
    {
        uint64_t value = 0;
        for (unsigned i = 0; i < words; i++)
            value |= uint64_t{next_word()} << 16 * i;
        return value;
    }

    __device__ uint64_t read_stripes()
    {
        uint64_t sums[4] = {prime1 + prime2, prime2, 0, 0 - prime1};
        while (column + 16 <= tile.shape.width) {
            for (uint64_t &sum : sums)
                sum = mix(sum, read(4));
        }
        uint64_t hash =
            rotate(sums[0], 1) + rotate(sums[1], 7) + rotate(sums[2], 12) + rotate(sums[3], 18);
        for (uint64_t sum : sums)
            hash = (hash ^ mix(0, sum)) * prime1 + prime4;
        return hash;
    }

    __device__ uint64_t xxh64()
    {
        uint32_t width = tile.shape.width;
        uint64_t hash = (width >= 16 ? read_stripes() : prime5) + uint64_t{2} * width;
        while (column + 4 <= width)
            hash = rotate(hash ^ mix(0, read(4)), 27) * prime1 + prime4;
        if (column + 2 <= width)
            hash = rotate(hash ^ read(2) * prime1, 23) * prime2 + prime3;
        if (column < width) {
            uint64_t word = read(1);
            hash = rotate(hash ^ (word & 0xff) * prime5, 11) * prime1;
            hash = rotate(hash ^ (word >> 8) * prime5, 11) * prime1;
        }
        hash = (hash ^ hash >> 33) * prime2;
        hash = (hash ^ hash >> 29) * prime3;
        return hash ^ hash >> 32;
    }

    static __device__ uint64_t key_at(const uint8_t *secret)
    {
        uint64_t key = 0;
        for (unsigned i = 0; i < 8; i++)
            key |= uint64_t{secret[i]} << 8 * i;
        return key;
    }

    __device__ void add_stripe(uint64_t (&sums)[8], const uint8_t *secret)
    {
        HSC_UNROLL
        for (size_t i = 0; i < 8; i++) {
            uint64_t input = read(4);
            uint64_t keyed = input ^ key_at(secret + 8 * i);
            sums[i ^ 1] += input;
            sums[i] += (keyed & UINT32_MAX) * (keyed >> 32);
        }
    }

    /* Of 16 bytes from a column on. */
    __device__ uint64_t fold_at(uint32_t start, const uint8_t *secret)
    {
        column = start;
        uint64_t a = read(4) ^ key_at(secret);
        uint64_t b = read(4) ^ key_at(secret + 8);
        return a * b ^ __umul64hi(a, b);
    }

    static __device__ uint64_t avalanche(uint64_t hash)
    {
        hash = (hash ^ hash >> 37) * 0x165667919e3779f9;
        return hash ^ hash >> 32;
    }

    /* For rows of over 16 bytes. */
    __device__ uint64_t xxh3(const uint8_t *secret)
    {
        size_t width = tile.shape.width;
        uint64_t hash = 2 * width * prime1;
        if (width > 120)
            return xxh3_of_stripes(secret);
        if (width <= 64) {
            for (size_t i = 0; 16 * i < width; i++) {
                hash += fold_at(8 * i, secret + 32 * i);
                hash += fold_at(width - 8 * (i + 1), secret + 32 * i + 16);
            }
            return avalanche(hash);
        }
        for (size_t i = 0; i < width / 8; i++) {
            hash += fold_at(8 * i, i < 8 ? secret + 16 * i : secret + 16 * (i - 8) + 3);
            hash = i == 7 ? avalanche(hash) : hash;
        }
        return avalanche(hash + fold_at(width - 8, secret + 119));
    }

    __device__ uint64_t xxh3_of_stripes(const uint8_t *secret)
    {
        constexpr uint64_t short_prime1 = 0x9e3779b1;
        constexpr uint64_t short_prime2 = 0x85ebca77;
        constexpr uint64_t short_prime3 = 0xc2b2ae3d;
        constexpr uint32_t stripe_words = 32;
        constexpr size_t block_stripes = 16;
        const uint8_t *last_keys = secret + HSC_SECRET_BYTES - 64;
        uint32_t width = tile.shape.width;
        uint64_t sums[8] = {short_prime3, prime1,       prime2, prime3,
                            prime4,       short_prime2, prime5, short_prime1};
        for (size_t stripe = 1; column + stripe_words < width; stripe++) {
            add_stripe(sums, secret + 8 * ((stripe - 1) % block_stripes));
            if (stripe % block_stripes != 0)
                continue;
            HSC_UNROLL
            for (size_t i = 0; i < 8; i++)
                sums[i] = (sums[i] ^ sums[i] >> 47 ^ key_at(last_keys + 8 * i)) * short_prime1;
        }
        column = width - stripe_words;
        add_stripe(sums, last_keys - 7);
        uint64_t hash = uint64_t{2} * width * prime1;
        HSC_UNROLL
        for (size_t i = 0; i < 8; i += 2) {
            uint64_t a = sums[i] ^ key_at(secret + 11 + 8 * i);
            uint64_t b = sums[i + 1] ^ key_at(secret + 19 + 8 * i);
            hash += a * b ^ __umul64hi(a, b);
        }
        return avalanche(hash);
    }
};

} // namespace hsc
