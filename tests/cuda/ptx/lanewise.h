/* Makes an action of a function of one lane's operands. */
#pragma once

#include "kernel.h"

namespace ptx
{

template <typename Result, typename... Sources, typename Function, size_t... positions>
Action lanewise_at(Decoder &decoder, Function function, std::index_sequence<positions...>)
{
    std::array<Index, 1 + sizeof...(Sources)> operands = {decoder.operand(0),
                                                          decoder.operand(1 + positions)...};
    return [operands, function](Warp &warp, Mask active) {
        Register *registers = warp.registers.data();
        registers[operands[0]].template set<sizeof(Result) == 8>(active, [=](unsigned lane) {
            return static_cast<Result>(
                function(registers[operands[1 + positions]].template get<Sources>(lane)...));
        });
    };
}

/* The function also sees what idle lanes hold, so it must take any values. */
template <typename Result, typename... Sources, typename Function>
Action lanewise(Decoder &decoder, Function function)
{
    return lanewise_at<Result, Sources...>(decoder, function,
                                           std::index_sequence_for<Sources...>());
}

/* These call `make` with a value of the C++ type that stands for `type`. */

template <typename Make> Action with_unsigned(const Decoder &decoder, Type type, Make make)
{
    if (type.bits == 8)
        decoder.refuse();
    if (type.bits == 64)
        return make(uint64_t{});
    if (type.bits == 32)
        return make(uint32_t{});
    return make(uint16_t{});
}

template <typename Make> Action with_integer(const Decoder &decoder, Type type, Make make)
{
    return with_unsigned(decoder, type, [&](auto zero) {
        if (type.kind == 's')
            return make(std::make_signed_t<decltype(zero)>{});
        return make(zero);
    });
}

template <typename Make> Action with_float(const Decoder &decoder, Type type, Make make)
{
    if (type.kind != 'f' || type.bits < 32)
        decoder.refuse();
    if (type.bits == 64)
        return make(double{});
    return make(float{});
}

template <typename Make> Action with_number(const Decoder &decoder, Type type, Make make)
{
    if (type.kind == 'f')
        return with_float(decoder, type, make);
    return with_integer(decoder, type, make);
}

} // namespace ptx
