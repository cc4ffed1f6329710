/* What an instruction works on. It does so for all lanes of a warp at once. */
#pragma once

#include <array>
#include <cstring>
#include <type_traits>

#include "machine.h"

namespace ptx
{

using machine::warp_size;
using Mask = uint32_t;
constexpr Mask whole_warp = UINT32_MAX;

template <typename Type> using Lanes = std::array<Type, warp_size>;

template <typename To, typename From> To same_bits(From value)
{
    static_assert(sizeof(To) == sizeof(From));
    To result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

/* Integers are extended by their sign. A float that is no number loses its payload, as on a GPU. */
template <typename Type> uint64_t bits_of(Type value)
{
    if constexpr (std::is_same_v<Type, float>)
        return __builtin_isnan(value) ? uint32_t{INT32_MAX} : same_bits<uint32_t>(value);
    else if constexpr (std::is_same_v<Type, double>)
        return same_bits<uint64_t>(value);
    else
        return static_cast<uint64_t>(static_cast<int64_t>(value));
}

/* A register or a constant of any type. PTX may read a register as a narrower type, and this way
 * that takes no conversion. A predicate is the lowest bit. */
struct alignas(64) Register {
    Lanes<uint32_t> low;
    Lanes<uint32_t> high;

    template <typename Type> Type get(unsigned lane) const
    {
        if constexpr (std::is_same_v<Type, bool>)
            return low[lane] & 1;
        else if constexpr (sizeof(Type) == 8)
            return same_bits<Type>(uint64_t{high[lane]} << 32 | low[lane]);
        else if constexpr (sizeof(Type) == 4)
            return same_bits<Type>(low[lane]);
        else
            return static_cast<Type>(low[lane]);
    }

    /* `value(lane)` is called for every lane, and may read this register. */
    template <bool sets_high, typename Value> void set(Mask mask, Value value)
    {
        Register result;
        for (unsigned lane = 0; lane < warp_size; lane++) {
            uint64_t bits = bits_of(value(lane));
            result.low[lane] = static_cast<uint32_t>(bits);
            if constexpr (sets_high)
                result.high[lane] = static_cast<uint32_t>(bits >> 32);
        }
        blend(mask, result.low, low);
        if constexpr (sets_high)
            blend(mask, result.high, high);
    }

    void fill(uint64_t bits)
    {
        low.fill(static_cast<uint32_t>(bits));
        high.fill(static_cast<uint32_t>(bits >> 32));
    }

    Mask true_lanes() const
    {
        Mask mask = 0;
        for (unsigned lane = 0; lane < warp_size; lane++)
            mask |= (low[lane] & 1) << lane;
        return mask;
    }

    static void blend(Mask mask, const Lanes<uint32_t> &from, Lanes<uint32_t> &to)
    {
        for (unsigned lane = 0; lane < warp_size; lane++)
            to[lane] ^= (to[lane] ^ from[lane]) & (0 - (mask >> lane & 1));
    }
};

/* The variables of one state space. Each has an address of its own this far from the next, so that
 * an overrun of one is seen. */
constexpr unsigned variable_address_bits = 16;
using Variables = std::vector<std::vector<uint8_t>>;

struct Warp {
    std::vector<Register> registers;
    Lanes<Variables> local;
    Variables *shared;
    Variables *parameters;
    const std::vector<machine::Range> *global;
};

/* Calls `visit(lane)` for each lane of a mask, in order. */
template <typename Visit> void for_lanes(Mask mask, Visit visit)
{
    for (; mask != 0; mask &= mask - 1)
        visit(static_cast<unsigned>(__builtin_ctz(mask)));
}

/* Thrown by an instruction. */
struct Fault {
    const char *what;
};

} // namespace ptx
