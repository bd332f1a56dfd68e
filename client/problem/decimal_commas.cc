#include "client/problem/decimal_commas.h"

#include <algorithm>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "base/typed_number.h"

namespace leeway::client {
namespace {

std::string SeparatorAdvice(absl::string_view number) {
  return absl::StrCat("a comma separates values here, so ", DecimalCommaAdvice(number),
                      ", and otherwise put a space after the comma");
}

}  // namespace

std::optional<std::string> DoubtInExpression(absl::string_view text) {
  struct Call {
    bool is_min_or_max = false;
    int commas = 0;
    std::optional<absl::string_view> number;
  };
  std::vector<Call> open;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '(') {
      const absl::string_view before = absl::StripTrailingAsciiWhitespace(text.substr(0, i));
      open.push_back({absl::EndsWith(before, "min") || absl::EndsWith(before, "max")});
    } else if (text[i] == ')' && !open.empty()) {
      open.pop_back();
    } else if (text[i] == ',' && !open.empty() && open.back().is_min_or_max) {
      Call& call = open.back();
      if (!call.number) call.number = NumberAroundComma(text, i);
      if (++call.commas >= 2 && call.number) return SeparatorAdvice(*call.number);
    }
  }
  return std::nullopt;
}

std::optional<std::string> DoubtInList(const YamlNode& list) {
  for (size_t i = 1; i < list.children.size(); ++i) {
    const YamlNode &left = list.children[i - 1], &right = list.children[i];
    if (!right.follows_bare_comma || left.quoted || right.quoted) continue;
    const std::string both = absl::StrCat(left.text, ",", right.text);
    if (const auto number = NumberAroundComma(both, left.text.size())) return SeparatorAdvice(*number);
  }
  return std::nullopt;
}

bool HasSpacedComma(const YamlNode& list) {
  return std::ranges::count(list.children, false, &YamlNode::follows_bare_comma) > 1;
}

}  // namespace leeway::client
