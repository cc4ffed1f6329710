#include "kernel.h"

#include <algorithm>
#include <cstdlib>
#include <regex>

#include <cxxabi.h>

namespace ptx
{

Decoder::Decoder(Kernel &of, const Statement &statement)
    : kernel(of), own(statement), modifiers(statement.modifiers)
{
}

bool Decoder::is(const char *opcode) const
{
    return own.opcode == opcode;
}

bool Decoder::take(const char *modifier)
{
    auto found = std::find(modifiers.begin(), modifiers.end(), modifier);
    if (found == modifiers.end())
        return false;
    modifiers.erase(found);
    return true;
}

Type Decoder::take_type()
{
    if (take("pred"))
        return {'p', 1};
    for (std::string word : modifiers) {
        if (word.size() > 1 && std::strchr("busf", word[0]) && std::isdigit(word[1]) &&
            take(word.c_str()))
            return {word[0], static_cast<unsigned>(std::stoul(word.substr(1)))};
    }
    refuse();
}

Index Decoder::find_register(const std::string &name)
{
    auto [entry, is_new] = kernel.registers.emplace(name, kernel.registers.size());
    Index index = entry->second;
    if (!is_new)
        return index;
    std::string stem = name.substr(0, name.find_last_not_of("0123456789") + 1);
    auto declares = [&](const Variable &variable) {
        return variable.space == "reg" && (variable.name == name || variable.name == stem);
    };
    if (kernel.addresses.count(name) > 0)
        kernel.constants[index] = kernel.addresses[name];
    else if (name.rfind("0f", 0) == 0 || name.rfind("0d", 0) == 0)
        kernel.constants[index] = std::stoull(name.substr(2), nullptr, 16);
    else if (std::isdigit(name[0]) || name[0] == '-')
        kernel.constants[index] = std::stoull(name, nullptr, 0);
    else if (std::none_of(kernel.text.variables.begin(), kernel.text.variables.end(), declares))
        refuse();
    return index;
}

Index Decoder::operand(size_t index, size_t part)
{
    if (part >= parts(index))
        refuse();
    return find_register(own.operands[index][part]);
}

size_t Decoder::parts(size_t index) const
{
    return index < own.operands.size() ? own.operands[index].size() : 0;
}

int64_t Decoder::offset(size_t index) const
{
    return parts(index) > 1 ? std::stoll(own.operands[index][1], nullptr, 0) : 0;
}

void Decoder::finish() const
{
    if (!modifiers.empty())
        refuse();
}

void Decoder::refuse() const
{
    machine::fault(kernel.name + ": the interpreter does not know " + own.text);
}

static Instruction decode(Kernel &kernel, const Statement &statement)
{
    Decoder decoder(kernel, statement);
    Instruction instruction;
    if (!statement.guard.empty())
        instruction.guard = decoder.find_register(statement.guard);
    instruction.guard_flip = statement.is_guard_negated ? whole_warp : 0;
    if (decoder.is("bra")) {
        decoder.take("uni");
        instruction.flow = Flow::branch;
        instruction.target = kernel.text.labels.at(statement.operands[0][0]);
    } else if (decoder.is("ret")) {
        instruction.flow = Flow::exit;
    } else if (decoder.is("membar") || decoder.is("nanosleep")) {
        kernel.waits_for_earlier_blocks = true; /* as CUB's scan does */
        instruction.action = [](Warp &, Mask) {};
        return instruction;
    } else if ((instruction.action = decode_collective(decoder, instruction.members))) {
        instruction.flow = Flow::next_with_members;
    } else if (decoder.is("bar") && decoder.take("sync") && decoder.parts(1) == 0) {
        instruction.flow = Flow::barrier;
    } else if (!(instruction.action = decode_memory(decoder)) &&
               !(instruction.action = decode_conversion(decoder)) &&
               !(instruction.action = decode_arithmetic(decoder))) {
        decoder.refuse();
    }
    decoder.finish();
    return instruction;
}

/* Without namespaces and parameters. */
static std::string source_name(const std::string &symbol)
{
    char *demangled = abi::__cxa_demangle(symbol.c_str(), nullptr, nullptr, nullptr);
    std::string name = demangled ? demangled : symbol;
    std::free(demangled);
    name = std::regex_replace(name, std::regex(R"(^void |(\w+|\(anonymous namespace\))::)"), "");
    return name.substr(0, name.rfind('('));
}

Kernel::Kernel(const std::string &symbol) : name(source_name(symbol)), text(read_kernel(symbol))
{
    for (const char *kind : {"%tid.", "%ntid.", "%ctaid.", "%nctaid."}) {
        for (char axis : {'x', 'y', 'z'})
            registers.emplace(std::string(kind) + axis, registers.size());
    }
    for (const char *special : {"%laneid", "%lanemask_ge"})
        registers.emplace(special, registers.size());
    for (const Variable &variable : text.variables) {
        if (variable.space == "reg")
            continue;
        Variables &space = spaces[variable.space];
        addresses[variable.name] = space.size() << variable_address_bits;
        space.emplace_back(variable.size);
    }
    for (const Statement &statement : text.statements)
        instructions.push_back(decode(*this, statement));
}

} // namespace ptx
