#include "client/commands/completion.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/substitute.h"

namespace leeway::client {
namespace {

// $0 is a pattern for the commands' names, and $1 the branches of the case.
constexpr char kBashScript[] = R"(# Completion of leeway in bash, from `leeway completion bash`.
_leeway_offer() {
  mapfile -t COMPREPLY < <(compgen "$$@" -- "$$current")
}

_leeway_paths() {
  compopt -o filenames 2>/dev/null
  _leeway_offer "$$1"
}

_leeway() {
  local current=$${COMP_WORDS[COMP_CWORD]} previous=$${COMP_WORDS[COMP_CWORD-1]} command= word
  COMPREPLY=()
  for word in "$${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $$word in
      $0) command=$$word; break ;;
    esac
  done
  case $$command,$$previous,$$current in
$1  esac
}

complete -F _leeway leeway
)";

std::string OfferWords(const std::vector<std::string>& words) {
  return absl::StrCat("_leeway_offer -W '", absl::StrJoin(words, " "), "'");
}

std::string OfferValue(const Parameter& parameter) {
  if (!parameter.choices.empty()) return OfferWords(parameter.choices);
  if (parameter.value == "DIR") return "_leeway_paths -d";
  return parameter.value == "FILE" || parameter.value == "CSV" || parameter.value == "PEM" ? "_leeway_paths -f" : ":";
}

// The first branch that matches counts: a flag's value, a flag, or else the positional argument.
std::string Branches(const CommandSyntax& command) {
  std::string branches, positional;
  std::vector<std::string> flags;
  for (const Parameter& parameter : command.parameters) {
    if (parameter.flags.empty())
      positional = absl::StrCat("    ", command.name, ",*) ", OfferValue(parameter), " ;;\n");
    for (const std::string& flag : parameter.flags) {
      flags.push_back(flag);
      if (parameter.value.empty()) continue;
      absl::StrAppend(&branches, "    ", command.name, ",", flag, ",*) ", OfferValue(parameter), " ;;\n");
    }
  }
  return absl::StrCat(branches, "    ", command.name, ",*,-*) ", OfferWords(flags), " ;;\n", positional);
}

}  // namespace

std::string BashCompletion(const CommandSyntax& program, const std::vector<CommandSyntax>& commands) {
  Parameter name;
  std::string branches;
  for (const CommandSyntax& command : commands) {
    name.choices.push_back(command.name);
    branches += Branches(command);
  }
  CommandSyntax start = program;
  start.parameters.push_back(name);
  return absl::Substitute(kBashScript, absl::StrJoin(name.choices, "|"), branches + Branches(start));
}

}  // namespace leeway::client
