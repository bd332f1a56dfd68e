// Completion for the shell, made from the definition of the command line.
#pragma once

#include <string>
#include <vector>

namespace leeway::client {

// A flag, or a command's positional argument.
struct Parameter {
  // Such as "-q" and "--quiet". None for a positional argument.
  std::vector<std::string> flags;
  // What --help calls its value, such as "DIR". Empty for a flag that takes none.
  std::string value;
  // The values that it may have, if they are known.
  std::vector<std::string> choices;
};

struct CommandSyntax {
  std::string name;
  // With those that every command has.
  std::vector<Parameter> parameters;
};

std::vector<std::string> ShellNames();

// A script for one of those shells. `program` is what may come before a command's name.
std::string CompletionScript(const std::string& shell, const CommandSyntax& program,
                             const std::vector<CommandSyntax>& commands);

}  // namespace leeway::client
