/* PTX as text: kernels, and their statements. */
#pragma once

#include <map>
#include <string>
#include <vector>

namespace ptx
{

/* `@!guard opcode.modifier... operand, ...;` An operand is a list of names or numbers: those of
 * `{a, b}` or `a|b`, or the base and the offset of `[a+4]`. */
struct Statement {
    std::string text;
    std::string guard;
    bool is_guard_negated = false;
    std::string opcode;
    std::vector<std::string> modifiers;
    std::vector<std::vector<std::string>> operands;
};

struct Variable {
    std::string space; /* param, shared, local or reg */
    std::string name;  /* of a range of registers, what they start with */
    size_t size;
};

struct KernelText {
    std::vector<Variable> variables;
    std::vector<Statement> statements;
    std::map<std::string, size_t> labels;
    size_t max_threads = 1024;
};

/* Finds a kernel by its mangled name, in the files that the build kept, or in $HSC_PTX_FOLDER. */
KernelText read_kernel(const std::string &name);

} // namespace ptx
