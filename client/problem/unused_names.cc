#include "client/problem/unused_names.h"

#include <set>

#include "absl/strings/ascii.h"
#include "base/names.h"

namespace leeway::client {
namespace {

// Errs towards too many: 1e3x gives e3x, and also x.
void CollectWords(const YamlNode& node, std::set<std::string>& words) {
  const std::string& text = node.text;
  const auto is_letter = [&](size_t i) { return absl::ascii_isalpha(text[i]) || text[i] == '_'; };
  for (size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    for (end = start; end < text.size() && (is_letter(end) || absl::ascii_isdigit(text[end]));) ++end;
    // A word may follow a number and its exponent.
    for (size_t first = start, taken = 0; first < end && taken < 2; ++first) {
      if (!is_letter(first) || (first > start && is_letter(first - 1))) continue;
      words.insert(text.substr(first, end - first));
      ++taken;
    }
  }
  for (const YamlNode& child : node.children) CollectWords(child, words);
}

}  // namespace

void WarnOfUnusedNames(const YamlNode& problem, KeyIndex& index) {
  std::set<std::string> words;
  CollectWords(problem, words);
  for (const YamlNode& section : problem.children) {
    if (section.key != "constants" && section.key != "random") continue;
    std::vector<std::string> used;
    for (const YamlNode& entry : section.children) {
      if (words.contains(entry.key)) used.push_back(entry.key);
    }
    for (const YamlNode& entry : section.children) {
      if (!entry.origin.on_command_line() || words.contains(entry.key)) continue;
      std::string what = "no expression uses this name";
      if (!used.empty()) absl::StrAppend(&what, "; did you mean ", Quote(NearestName(entry.key, used)), "?");
      index.Warn(entry.origin, ChildKey(section.key, entry.key), what);
    }
  }
}

}  // namespace leeway::client
