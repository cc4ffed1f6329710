/* Instructions that lanes of a warp take together. All of their members are active. */
#include "kernel.h"

namespace ptx
{
namespace
{

enum class Shuffle {
    up,
    down,
    butterfly,
    indexed,
};

/* Which lane gives its value, or none if that is outside the segment. */
std::optional<unsigned> source_lane(Shuffle kind, int lane, int choice, int limits)
{
    int segment = limits >> 8 & 31;
    int first = lane & segment;
    int bound = first | (limits & 31 & ~segment);
    choice &= 31;
    int source = kind == Shuffle::up          ? lane - choice
                 : kind == Shuffle::down      ? lane + choice
                 : kind == Shuffle::butterfly ? lane ^ choice
                                              : first | (choice & ~segment);
    if (kind == Shuffle::up ? source < bound : source > bound)
        return {};
    return source;
}

Action decode_shuffle(Decoder &d, Index members)
{
    Shuffle kind = d.take("up")     ? Shuffle::up
                   : d.take("down") ? Shuffle::down
                   : d.take("bfly") ? Shuffle::butterfly
                                    : Shuffle::indexed;
    d.take("idx");
    std::optional<Index> found = d.parts(0) > 1 ? d.operand(0, 1) : std::optional<Index>();
    return [=, to = d.operand(0), from = d.operand(1), choice = d.operand(2),
            limits = d.operand(3)](Warp &warp, Mask active) {
        std::vector<Register> &r = warp.registers;
        Lanes<uint32_t> values = {};
        Mask finders = 0;
        for_lanes(active, [&](unsigned lane) {
            std::optional<unsigned> source =
                source_lane(kind, static_cast<int>(lane), r[choice].get<int32_t>(lane),
                            r[limits].get<int32_t>(lane));
            if ((r[members].low[lane] >> source.value_or(lane) & 1) == 0)
                throw Fault{"shuffle from a lane that is not in the mask"};
            values[lane] = r[from].low[source.value_or(lane)];
            finders |= Mask{source.has_value()} << lane;
        });
        Register::blend(active, values, r[to].low);
        if (found)
            r[*found].set<false>(active, [=](unsigned lane) { return finders >> lane & 1; });
    };
}

Action decode_vote(Decoder &d, Index members)
{
    bool needs_all = d.take("all");
    bool is_ballot = !needs_all && !d.take("any") && d.take("ballot");
    return [=, to = d.operand(0), from = d.operand(1)](Warp &warp, Mask active) {
        std::vector<Register> &r = warp.registers;
        Mask ayes = r[from].true_lanes();
        r[to].set<false>(active, [&](unsigned lane) {
            Mask own = ayes & r[members].low[lane];
            return is_ballot ? own : Mask{needs_all ? own == r[members].low[lane] : own != 0};
        });
    };
}

} // namespace

Action decode_collective(Decoder &d, Index &members)
{
    if (d.is("bar") && d.take("warp") && d.take("sync")) {
        members = d.operand(0);
        return [](Warp &, Mask) {};
    }
    if (!(d.is("shfl") || d.is("vote")) || !d.take("sync"))
        return {};
    d.take_type();
    members = d.operand(d.is("shfl") ? 4 : 2);
    return d.is("shfl") ? decode_shuffle(d, members) : decode_vote(d, members);
}

} // namespace ptx
