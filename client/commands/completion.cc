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

// The same branches, as the body of a function file.
constexpr char kZshScript[] = R"(#compdef leeway
# Completion of leeway in zsh, from `leeway completion zsh`. Save it as _leeway, in a folder of fpath.
_leeway_offer() { compadd -- $${=2}; }
_leeway_paths() { if [[ $$1 == -d ]]; then _files -/; else _files; fi; }

local command= word
for word in "$${(@)words[2,CURRENT-1]}"; do
  case $$word in
    $0) command=$$word; break ;;
  esac
done
case $$command,$$words[CURRENT-1],$$words[CURRENT] in
$1esac
)";

std::string OfferWords(const std::vector<std::string>& words) {
  return absl::StrCat("_leeway_offer -W '", absl::StrJoin(words, " "), "'");
}

bool TakesFile(const Parameter& parameter) {
  return parameter.value == "FILE" || parameter.value == "CSV" || parameter.value == "PEM";
}

std::string OfferValue(const Parameter& parameter) {
  if (!parameter.choices.empty()) return OfferWords(parameter.choices);
  if (parameter.value == "DIR") return "_leeway_paths -d";
  return TakesFile(parameter) ? "_leeway_paths -f" : ":";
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

std::string FishRules(const std::string& condition, const CommandSyntax& command) {
  std::string rules;
  for (const Parameter& parameter : command.parameters) {
    absl::StrAppend(&rules, "complete -c leeway -n '", condition, "'");
    for (const std::string& flag : parameter.flags) {
      const bool is_long = flag.starts_with("--");
      absl::StrAppend(&rules, is_long ? " -l " : " -s ", flag.substr(is_long ? 2 : 1));
    }
    if (!parameter.flags.empty() && !parameter.value.empty()) rules += " -r";
    if (!parameter.choices.empty()) absl::StrAppend(&rules, " -a '", absl::StrJoin(parameter.choices, " "), "'");
    if (parameter.value == "DIR") rules += " -a '(__fish_complete_directories)'";
    rules += TakesFile(parameter) ? " -F\n" : " -f\n";
  }
  return rules;
}

}  // namespace

std::vector<std::string> ShellNames() { return {"bash", "fish", "zsh"}; }

std::string CompletionScript(const std::string& shell, const CommandSyntax& program,
                             const std::vector<CommandSyntax>& commands) {
  const bool fish = shell == "fish";
  Parameter name;
  std::string rules;
  for (const CommandSyntax& command : commands) {
    name.choices.push_back(command.name);
    rules += fish ? FishRules("__fish_seen_subcommand_from " + command.name, command) : Branches(command);
  }
  CommandSyntax start = program;
  start.parameters.push_back(name);
  if (fish) {
    return absl::StrCat("# Completion of leeway in fish, from `leeway completion fish`.\ncomplete -c leeway -f\n",
                        rules, FishRules("not __fish_seen_subcommand_from " + absl::StrJoin(name.choices, " "), start));
  }
  const std::string names = absl::StrJoin(name.choices, "|");
  rules += Branches(start);
  return shell == "zsh" ? absl::Substitute(kZshScript, names, rules) : absl::Substitute(kBashScript, names, rules);
}

}  // namespace leeway::client
