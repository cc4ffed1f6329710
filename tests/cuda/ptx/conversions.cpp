/* Instructions that move a value between registers, or change its type. */
#include <cmath>
#include <limits>

#include "lanewise.h"

namespace ptx
{
namespace
{

/* `mov` may also join registers, or take one apart. */
Action decode_move(Decoder &d, Type type)
{
    bool joins = d.parts(1) > 1;
    std::vector<Index> pieces;
    for (size_t i = 0; i < d.parts(joins ? 1 : 0); i++)
        pieces.push_back(d.operand(joins ? 1 : 0, i));
    if (pieces.size() == 1)
        return with_unsigned(d, type, [&](auto zero) {
            return lanewise<decltype(zero), decltype(zero)>(d, [](auto a) { return a; });
        });
    unsigned bits = type.bits / pieces.size();
    return [=, whole = d.operand(joins ? 0 : 1)](Warp &warp, Mask active) {
        std::vector<Register> &r = warp.registers;
        for (size_t i = 0; i < pieces.size(); i++) {
            r[joins ? whole : pieces[i]].set<true>(active, [&](unsigned lane) {
                auto all = r[whole].get<uint64_t>(lane);
                return joins ? (all & ((uint64_t{1} << bits * i) - 1)) |
                                   r[pieces[i]].get<uint64_t>(lane) << bits * i
                             : all >> bits * i;
            });
        }
    };
}

/* Rounds towards zero, and saturates. What is no number gives 0. */
template <typename Integer, typename Float> Integer saturate(Float value)
{
    using Limits = std::numeric_limits<Integer>;
    if (value >= static_cast<Float>(Limits::max()))
        return Limits::max();
    if (value <= static_cast<Float>(Limits::min()))
        return Limits::min();
    return std::isnan(value) ? 0 : static_cast<Integer>(value);
}

Action decode_from_float(Decoder &d, Type to, Type from)
{
    return with_float(d, from, [&](auto zero) {
        using From = decltype(zero);
        if (to.kind != 'f' && d.take("rzi"))
            return with_integer(d, to, [&](auto result) {
                return lanewise<decltype(result), From>(
                    d, [](From a) { return saturate<decltype(result)>(a); });
            });
        if (to.kind == 'f' && to.bits == from.bits && d.take("rmi"))
            return lanewise<From, From>(d, [](From a) { return std::floor(a); });
        d.take("rn");
        return with_float(d, to, [&](auto result) {
            return lanewise<decltype(result), From>(d, [](From a) { return a; });
        });
    });
}

/* Extends the low bits as their type asks. */
uint64_t extend(uint64_t value, Type type)
{
    uint64_t top = uint64_t{1} << (type.bits - 1);
    uint64_t sign = type.kind == 's' ? top : 0;
    return ((value & (2 * top - 1)) ^ sign) - sign;
}

} // namespace

Action decode_conversion(Decoder &d)
{
    if (d.is("mov"))
        return decode_move(d, d.take_type());
    if (!d.is("cvt"))
        return {};
    Type to = d.take_type();
    Type from = d.take_type();
    if (from.kind == 'f')
        return decode_from_float(d, to, from);
    if (to.kind != 'f')
        return lanewise<uint64_t, uint64_t>(
            d, [=](uint64_t a) { return extend(extend(a, from), to); });
    d.take("rn");
    return with_float(d, to, [&](auto result) {
        return with_integer(d, from, [&](auto zero) {
            return lanewise<decltype(result), decltype(zero)>(d, [](auto a) { return a; });
        });
    });
}

} // namespace ptx
