/* Instructions that compute. Floats must ask for IEEE's rounding: without `.rn`, the compiler that
 * makes machine code of PTX may fuse or approximate. */
#include <cmath>

#include "lanewise.h"

namespace ptx
{
namespace
{

/* For operations whose operands and result all have one type. */
template <size_t count, typename Function> auto uniform(Decoder &decoder, Function function)
{
    return [&decoder, function](auto zero) {
        using T = decltype(zero);
        if constexpr (count == 1)
            return lanewise<T, T>(decoder, function);
        else if constexpr (count == 2)
            return lanewise<T, T, T>(decoder, function);
        else
            return lanewise<T, T, T, T>(decoder, function);
    };
}

/* Of a number and one that is none, the number. -0 is less than +0. */
template <bool is_max> auto extreme()
{
    return [](auto a, auto b) {
        bool is_less = a < b || (a == b && std::signbit(a));
        return std::isnan(b) || (!std::isnan(a) && is_less != is_max) ? a : b;
    };
}

Action decode_float(Decoder &d, Type type)
{
    auto unary = [&](auto function) { return with_float(d, type, uniform<1>(d, function)); };
    auto binary = [&](auto function) { return with_float(d, type, uniform<2>(d, function)); };
    if (d.is("abs"))
        return unary([](auto a) { return std::fabs(a); });
    if (d.is("neg"))
        return unary(std::negate<>());
    if (d.is("min"))
        return binary(extreme<false>());
    if (d.is("max"))
        return binary(extreme<true>());
    if (!d.take("rn"))
        return {};
    if (d.is("add"))
        return binary(std::plus<>());
    if (d.is("sub"))
        return binary(std::minus<>());
    if (d.is("mul"))
        return binary(std::multiplies<>());
    if (d.is("div"))
        return binary(std::divides<>());
    if (d.is("rcp"))
        return unary([](auto a) { return 1 / a; });
    if (d.is("sqrt"))
        return unary([](auto a) { return std::sqrt(a); });
    if (d.is("fma"))
        return with_float(d, type,
                          uniform<3>(d, [](auto a, auto b, auto c) { return std::fma(a, b, c); }));
    return {};
}

Action decode_product(Decoder &d, Type type)
{
    if (d.is("mad") && d.take("lo"))
        return with_unsigned(d, type,
                             uniform<3>(d, [](auto a, auto b, auto c) { return 1U * a * b + c; }));
    if (!d.is("mul"))
        return {};
    if (d.take("lo"))
        return with_unsigned(d, type, uniform<2>(d, [](auto a, auto b) { return 1U * a * b; }));
    bool is_wide = d.take("wide");
    if (!is_wide && !d.take("hi"))
        return {};
    return with_integer(d, type, [&](auto zero) {
        using T = decltype(zero);
        if (is_wide)
            return lanewise<uint64_t, T, T>(d, [](T a, T b) { return bits_of(a) * bits_of(b); });
        return lanewise<T, T, T>(d, [](T a, T b) {
            return (__extension__ static_cast<unsigned __int128>(a) * b) >> 8 * sizeof a;
        });
    });
}

/* A GPU gives some value for a division by zero, and no fault. */
template <typename T> T quotient(T a, T b)
{
    if (b == 0)
        return static_cast<T>(-1);
    if constexpr (sizeof(T) <= 4) /* exact, and vectors have it */
        return static_cast<T>(static_cast<int64_t>(static_cast<double>(a) / b));
    else
        return std::is_signed_v<T> && b == static_cast<T>(-1) ? 0 - bits_of(a) : a / b;
}

Action decode_integer(Decoder &d, Type type)
{
    auto wrapping = [&](auto function) { return with_unsigned(d, type, uniform<2>(d, function)); };
    auto binary = [&](auto function) { return with_integer(d, type, uniform<2>(d, function)); };
    if (d.is("add"))
        return wrapping(std::plus<>());
    if (d.is("sub"))
        return wrapping(std::minus<>());
    if (d.is("neg"))
        return with_unsigned(d, type, uniform<1>(d, std::negate<>()));
    if (d.is("abs"))
        return with_integer(d, type,
                            uniform<1>(d, [](auto a) { return a > 0 ? a : 0 - bits_of(a); }));
    if (d.is("min"))
        return binary([](auto a, auto b) { return a < b ? a : b; });
    if (d.is("max"))
        return binary([](auto a, auto b) { return a > b ? a : b; });
    if (d.is("div"))
        return binary([](auto a, auto b) { return quotient(a, b); });
    if (d.is("rem"))
        return binary([](auto a, auto b) { return a - bits_of(quotient(a, b)) * b; });
    return decode_product(d, type);
}

Action decode_logic(Decoder &d, Type type)
{
    auto binary = [&](auto function) { return with_unsigned(d, type, uniform<2>(d, function)); };
    if (d.is("and"))
        return binary(std::bit_and<>());
    if (d.is("or"))
        return binary(std::bit_or<>());
    if (d.is("xor"))
        return binary(std::bit_xor<>());
    if (d.is("not"))
        return with_unsigned(d, type, uniform<1>(d, std::bit_not<>()));
    if (!d.is("selp"))
        return {};
    return with_unsigned(d, type, [&](auto zero) {
        using T = decltype(zero);
        return lanewise<T, T, T, uint32_t>(d, [](T a, T b, uint32_t p) { return p & 1 ? a : b; });
    });
}

/* A count beyond the width shifts all out. */
Action decode_shift(Decoder &d, Type type)
{
    if (d.is("shf") && d.take("wrap")) {
        bool is_left = d.take("l");
        if (!is_left && !d.take("r"))
            return {};
        return uniform<3>(d, [is_left](uint64_t low, uint64_t high, uint32_t count) {
            return (high << 32 | low) >> (is_left ? 32 - count % 32 : count % 32);
        })(uint32_t{});
    }
    if (!d.is("shl") && !d.is("shr"))
        return {};
    return with_integer(d, type, [&](auto zero) {
        using T = decltype(zero);
        constexpr uint32_t last = 8 * sizeof(T) - 1;
        if (d.is("shl"))
            return lanewise<T, T, uint32_t>(
                d, [](T a, uint32_t count) { return count > last ? 0 : bits_of(a) << count; });
        return lanewise<T, T, uint32_t>(d, [](T a, uint32_t count) {
            return a >> (count > last ? last : count) >> (count > last);
        });
    });
}

uint64_t low_ones(uint32_t count)
{
    return count < 64 ? (uint64_t{1} << count) - 1 : UINT64_MAX;
}

uint32_t bit_length(uint64_t value)
{
    return value == 0 ? 0 : 64 - __builtin_clzll(value);
}

uint32_t reverse_bits(uint32_t value)
{
    uint32_t result = 0;
    for (unsigned bit = 0; bit < 32; bit++)
        result |= (value >> bit & 1) << (31 - bit);
    return result;
}

/* Each nibble picks a byte, or with its top bit that byte's sign. */
uint32_t permute_bytes(uint64_t low, uint64_t high, uint32_t choices)
{
    uint32_t result = 0;
    for (unsigned i = 0; i < 4; i++, choices >>= 4) {
        uint32_t byte = (high << 32 | low) >> 8 * (choices & 7) & 0xff;
        result |= (choices & 8 ? (byte >> 7) * 0xff : byte) << 8 * i;
    }
    return result;
}

template <typename T> Action decode_bits_of(Decoder &d, Type type)
{
    static constexpr uint32_t width = 8 * sizeof(T);
    if (d.is("bfe"))
        return lanewise<T, T, uint8_t, uint8_t>(d, [type](T a, uint32_t start, uint32_t length) {
            uint64_t ones = low_ones(std::min(length, width - std::min(start, width)));
            bool is_negative = type.kind == 's' && length > 0 &&
                               (a >> std::min(start + length - 1, width - 1) & 1);
            return (a >> start % width & ones) | (is_negative ? ~ones : 0);
        });
    if (type.kind == 's')
        return {};
    if (d.is("popc"))
        return lanewise<uint32_t, T>(d, [](T a) { return __builtin_popcountll(a); });
    if (d.is("clz"))
        return lanewise<uint32_t, T>(d, [](T a) { return width - bit_length(a); });
    if (d.is("bfind"))
        return lanewise<uint32_t, T>(d, [is_shift = d.take("shiftamt")](T a) {
            return is_shift && a != 0 ? width - bit_length(a) : bit_length(a) - 1;
        });
    if (d.is("bfi"))
        return lanewise<T, T, T, uint8_t, uint8_t>(
            d, [](T field, T whole, uint32_t start, uint32_t length) {
                uint64_t place = start < width ? low_ones(length) << start : 0;
                return (whole & ~place) | (field << start % width & place);
            });
    if (d.is("brev") && width == 32)
        return uniform<1>(d, reverse_bits)(uint32_t{});
    if (d.is("prmt"))
        return uniform<3>(d, permute_bytes)(uint32_t{});
    return {};
}

Action decode_comparison(Decoder &d, Type type)
{
    enum : uint32_t {
        less = 1,
        equal = 2,
        greater = 4,
        unordered = 8
    };
    const std::pair<std::string, uint32_t> relations[] = {{"eq", equal},   {"ne", less | greater},
                                                          {"lt", less},    {"le", less | equal},
                                                          {"gt", greater}, {"ge", greater | equal}};
    uint32_t accepted = d.take("nan") ? uint32_t{unordered} : 0;
    for (const auto &[name, outcomes] : relations) {
        accepted |= d.take(name.c_str()) ? outcomes : 0;
        accepted |= d.take((name + "u").c_str()) ? outcomes | unordered : 0;
    }
    if (accepted == 0 || d.parts(0) > 1)
        return {};
    return with_number(d, type, [&](auto zero) {
        using T = decltype(zero);
        return lanewise<uint32_t, T, T>(d, [accepted](T a, T b) {
            return ((a < b ? less : a == b ? equal : a > b ? greater : unordered) & accepted) != 0;
        });
    });
}

} // namespace

Action decode_arithmetic(Decoder &decoder)
{
    Type type = decoder.take_type();
    if (decoder.is("setp"))
        return decode_comparison(decoder, type);
    if (Action action = decode_logic(decoder, type))
        return action;
    if (type.kind == 'f')
        return decode_float(decoder, type);
    if (Action action = decode_integer(decoder, type))
        return action;
    if (Action action = decode_shift(decoder, type))
        return action;
    return type.bits == 64 ? decode_bits_of<uint64_t>(decoder, type)
                           : decode_bits_of<uint32_t>(decoder, type);
}

} // namespace ptx
