/* A kernel that is ready to run, and the decoding of its statements. */
#pragma once

#include <optional>

#include "text.h"
#include "warp.h"

namespace ptx
{

using Index = uint32_t; /* of a register */
using Action = std::function<void(Warp &warp, Mask active)>;

enum class Flow {
    next,
    next_with_members, /* once the lanes of its mask are all there */
    branch,
    barrier,
    exit,
};

struct Instruction {
    Action action;
    Flow flow = Flow::next;
    std::optional<Index> guard;
    Mask guard_flip = 0;
    uint32_t target = 0; /* of a branch */
    Index members = 0;
};

struct Kernel {
    explicit Kernel(const std::string &symbol);

    std::string name; /* as in the source */
    KernelText text;
    std::vector<Instruction> instructions;
    std::map<std::string, Index> registers; /* constants too */
    std::map<Index, uint64_t> constants;
    std::map<std::string, Variables> spaces;
    std::map<std::string, uint64_t> addresses;
    bool waits_for_earlier_blocks = false;
    std::vector<Warp> warps; /* kept between launches, since they are large */
};

struct Type {
    char kind; /* b, u, s, f, or p for a predicate */
    unsigned bits;
};

/* One statement. Each of its modifiers must be taken, so that none is ignored by mistake. */
class Decoder
{
  public:
    Decoder(Kernel &of, const Statement &statement);

    bool is(const char *opcode) const;
    bool take(const char *modifier);
    Type take_type();
    Index find_register(const std::string &name);
    Index operand(size_t index, size_t part = 0);
    size_t parts(size_t index) const;
    int64_t offset(size_t index) const; /* of an address */
    void finish() const;
    [[noreturn]] void refuse() const;

  private:
    Kernel &kernel;
    const Statement &own;
    std::vector<std::string> modifiers;
};

/* Each gives no action if the opcode is not one of its own. */
Action decode_arithmetic(Decoder &decoder);
Action decode_conversion(Decoder &decoder);
Action decode_memory(Decoder &decoder);
Action decode_collective(Decoder &decoder, Index &members);

/* The parameters are the caller's, and already copied. */
machine::Instructions run_grid(Kernel &kernel, dim3 blocks, dim3 threads, Variables parameters);

} // namespace ptx
