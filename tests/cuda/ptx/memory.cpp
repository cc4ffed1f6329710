/* Loads, stores and atomics. Each access must be aligned, and inside one variable or allocation. */
#include <algorithm>

#include "lanewise.h"

namespace ptx
{
namespace
{

/* A generic address has its space in its top byte, as no address of the host's does. */
enum class Space : uint64_t {
    global,
    shared,
    local,
    parameters,
    generic,
};

constexpr unsigned space_shift = 56;

Space take_space(Decoder &d)
{
    return d.take("global")   ? Space::global
           : d.take("shared") ? Space::shared
           : d.take("local")  ? Space::local
           : d.take("param")  ? Space::parameters
                              : Space::generic;
}

class Address
{
  public:
    Address(Decoder &d, size_t operand, size_t bytes)
        : space(take_space(d)), base(d.operand(operand)), offset(d.offset(operand)), size(bytes)
    {
    }

    /* Idle lanes get a place that does no harm. */
    Lanes<uint8_t *> resolve(Warp &warp, Mask active)
    {
        Lanes<uint64_t> addresses;
        for (unsigned lane = 0; lane < warp_size; lane++)
            addresses[lane] = warp.registers[base].get<uint64_t>(lane) + offset;
        alignas(16) static std::array<uint8_t, 32> nowhere;
        Lanes<uint8_t *> places;
        places.fill(nowhere.data());
        if (!is_all_in_last_range(warp, active, addresses)) {
            for_lanes(active,
                      [&](unsigned lane) { places[lane] = find(warp, lane, addresses[lane]); });
            return places;
        }
        for (unsigned lane = 0; lane < warp_size; lane++)
            places[lane] =
                active >> lane & 1 ? reinterpret_cast<uint8_t *>(addresses[lane]) : places[lane];
        return places;
    }

  private:
    bool is_inside(uint64_t address, machine::Range range) const
    {
        return address >= range.start && address <= range.end - size;
    }

    /* Nearly always so, and quick to tell. */
    bool is_all_in_last_range(const Warp &warp, Mask active, const Lanes<uint64_t> &addresses) const
    {
        if (last_range >= warp.global->size())
            return false;
        machine::Range range = (*warp.global)[last_range];
        uint64_t faults = 0;
        for (uint64_t lane = 0; lane < warp_size; lane++) {
            uint64_t address = addresses[lane];
            uint64_t outside = ((address - range.start) | (range.end - size - address)) >> 63;
            faults |= (outside | (address & (size - 1))) & (0 - (uint64_t{active} >> lane & 1));
        }
        return faults == 0;
    }

    uint8_t *find(Warp &warp, unsigned lane, uint64_t address)
    {
        if ((address & (size - 1)) != 0)
            throw Fault{"misaligned access"};
        Space own = space == Space::generic ? static_cast<Space>(address >> space_shift) : space;
        if (own == Space::global || own >= Space::generic)
            return find_global(warp, address);
        Variables &variables = own == Space::shared  ? *warp.shared
                               : own == Space::local ? warp.local[lane]
                                                     : *warp.parameters;
        size_t variable = static_cast<uint32_t>(address) >> variable_address_bits;
        size_t at = address % (1 << variable_address_bits);
        if (variable >= variables.size() || at + size > variables[variable].size())
            throw Fault{"access outside a variable"};
        return variables[variable].data() + at;
    }

    uint8_t *find_global(const Warp &warp, uint64_t address)
    {
        auto found =
            std::partition_point(warp.global->begin(), warp.global->end(),
                                 [=](machine::Range range) { return range.end <= address; });
        if (found == warp.global->end() || !is_inside(address, *found))
            throw Fault{"access outside the device's memory"};
        last_range = found - warp.global->begin();
        return reinterpret_cast<uint8_t *>(address);
    }

    Space space;
    Index base;
    int64_t offset;
    uint64_t size;
    size_t last_range = SIZE_MAX;
};

template <typename T> T load(const uint8_t *place)
{
    T value;
    std::memcpy(&value, place, sizeof value);
    return value;
}

template <typename T> void store(uint8_t *place, T value)
{
    std::memcpy(place, &value, sizeof value);
}

template <typename T> Action decode_transfer(Decoder &d, bool loads)
{
    std::vector<Index> values(d.take("v4") ? 4 : d.take("v2") ? 2 : 1);
    for (size_t i = 0; i < values.size(); i++)
        values[i] = d.operand(loads ? 0 : 1, i);
    Address address(d, loads ? 1 : 0, values.size() * sizeof(T));
    return [=](Warp &warp, Mask active) mutable {
        Lanes<uint8_t *> places = address.resolve(warp, active);
        for (size_t i = 0; i < values.size(); i++) {
            Register &value = warp.registers[values[i]];
            size_t at = i * sizeof(T);
            if (loads)
                value.set<true>(active, [&](unsigned lane) { return load<T>(places[lane] + at); });
            for (unsigned lane = 0; !loads && lane < warp_size; lane++)
                store(places[lane] + at, value.get<T>(lane));
        }
    };
}

template <typename T> Action decode_atomic(Decoder &d)
{
    T (*combine)(T, T) = nullptr;
    if (d.take("add"))
        combine = [](T a, T b) { return static_cast<T>(bits_of(a) + bits_of(b)); };
    else if (d.take("or"))
        combine = [](T a, T b) { return static_cast<T>(a | b); };
    else if (d.take("min"))
        combine = [](T a, T b) { return std::min(a, b); };
    else if (d.take("max"))
        combine = [](T a, T b) { return std::max(a, b); };
    else
        d.refuse();
    return [combine, to = d.operand(0), address = Address(d, 1, sizeof(T)),
            from = d.operand(2)](Warp &warp, Mask active) mutable {
        Lanes<uint8_t *> places = address.resolve(warp, active);
        Lanes<T> old = {};
        for_lanes(active, [&](unsigned lane) {
            old[lane] = load<T>(places[lane]);
            store(places[lane], combine(old[lane], warp.registers[from].get<T>(lane)));
        });
        warp.registers[to].set<true>(active, [&](unsigned lane) { return old[lane]; });
    };
}

} // namespace

Action decode_memory(Decoder &d)
{
    if (d.is("cvta")) {
        d.take_type();
        uint64_t sign = d.take("to") ? UINT64_MAX : 1;
        uint64_t shift = sign * (static_cast<uint64_t>(take_space(d)) << space_shift);
        return lanewise<uint64_t, uint64_t>(d, [shift](uint64_t a) { return a + shift; });
    }
    if (d.is("atom"))
        return with_integer(d, d.take_type(),
                            [&](auto zero) { return decode_atomic<decltype(zero)>(d); });
    bool loads = d.is("ld");
    if (!loads && !d.is("st"))
        return {};
    for (const char *ordering : {"volatile", "relaxed", "gpu", "nc"})
        d.take(ordering); /* one thread of the host runs all, in order */
    Type type = d.take_type();
    if (type.bits == 8)
        return type.kind == 's' ? decode_transfer<int8_t>(d, loads)
                                : decode_transfer<uint8_t>(d, loads);
    return with_integer(d, type,
                        [&](auto zero) { return decode_transfer<decltype(zero)>(d, loads); });
}

} // namespace ptx
