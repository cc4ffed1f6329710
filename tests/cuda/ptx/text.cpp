#include "text.h"

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "machine.h"

namespace ptx
{
namespace
{

std::vector<std::string> split(const std::string &text, const char *separators)
{
    std::vector<std::string> words;
    for (size_t at = text.find_first_not_of(separators); at != std::string::npos;) {
        size_t end = text.find_first_of(separators, at);
        words.push_back(text.substr(at, end - at));
        at = text.find_first_not_of(separators, end);
    }
    return words;
}

std::string folder()
{
    const char *other = std::getenv("HSC_PTX_FOLDER");
    return other ? other : PTX_FOLDER;
}

/* The newest file comes first, because a source that is gone leaves its PTX behind. */
std::vector<std::string> read_modules()
{
    std::multimap<std::filesystem::file_time_type, std::filesystem::path, std::greater<>> paths;
    for (const auto &entry : std::filesystem::directory_iterator(folder())) {
        if (entry.path().extension() == ".ptx")
            paths.emplace(entry.last_write_time(), entry.path());
    }
    std::vector<std::string> modules;
    for (const auto &[time, path] : paths) {
        std::ostringstream text;
        text << std::ifstream(path).rdbuf();
        modules.push_back(text.str());
    }
    return modules;
}

void read_directive(const std::string &text, KernelText &kernel)
{
    std::vector<std::string> words = split(text, " \t,");
    std::string space = words[0].substr(1);
    if (space == "maxntid") {
        kernel.max_threads = std::stoul(words[1]) * std::stoul(words[2]) * std::stoul(words[3]);
    } else if (space == "param" || space == "shared" || space == "local" || space == "reg") {
        std::vector<std::string> name = split(words.back(), "[]<>");
        const std::string &type = words[words.size() - 2];
        size_t unit = type == ".pred" ? 1 : std::stoul(type.substr(2)) / 8;
        kernel.variables.push_back(
            {space, name[0], unit * (name.size() > 1 ? std::stoul(name[1]) : 1)});
    } else if (space != "pragma" && space != "minnctapersm") {
        machine::fault("the interpreter does not know the directive " + text);
    }
}

Statement read_statement(const std::string &text)
{
    Statement statement;
    statement.text = text;
    std::istringstream in(text);
    std::string word;
    in >> word;
    if (word[0] == '@') {
        statement.is_guard_negated = word[1] == '!';
        statement.guard = word.substr(statement.is_guard_negated ? 2 : 1);
        in >> word;
    }
    statement.modifiers = split(word, ".");
    statement.opcode = statement.modifiers[0];
    statement.modifiers.erase(statement.modifiers.begin());
    while (in >> std::ws && std::getline(in, word, in.peek() == '{' ? '}' : ',')) {
        if (std::vector<std::string> parts = split(word, " \t,{[]+|"); !parts.empty())
            statement.operands.push_back(parts);
    }
    return statement;
}

/* Inline assembly has several statements in a line, in braces that matter to no one here. */
void read_line(const std::string &line, KernelText &kernel)
{
    for (std::string text : split(line.substr(0, line.find("//")), ";")) {
        text.erase(0, text.find_first_not_of(" \t{})"));
        if (text.empty())
            continue;
        if (text.back() == ':')
            kernel.labels[text.substr(0, text.size() - 1)] = kernel.statements.size();
        else if (text[0] == '.')
            read_directive(text, kernel);
        else
            kernel.statements.push_back(read_statement(text));
    }
}

} // namespace

KernelText read_kernel(const std::string &name)
{
    static const std::vector<std::string> modules = read_modules();
    for (const std::string &module : modules) {
        size_t start = module.find(".entry " + name + "(");
        if (start == std::string::npos)
            continue;
        start = module.find('\n', start);
        KernelText kernel;
        /* A kernel's shared variables may be declared outside it. */
        for (size_t at = 0; (at = module.find("\n.shared ", at + 1)) < start;)
            read_line(module.substr(at + 1, module.find(';', at) - at), kernel);
        size_t end = module.find("\n}\n", module.find("\tret;", start));
        for (const std::string &line : split(module.substr(start, end - start), "\n"))
            read_line(line, kernel);
        return kernel;
    }
    machine::fault("no file in " + folder() + " has the kernel " + name);
}

} // namespace ptx
