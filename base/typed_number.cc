#include "base/typed_number.h"

#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/names.h"

namespace leeway {
namespace {

// The last is the en dash of Windows-1252, read as Latin-1.
constexpr absl::string_view kMinusSigns[] = {"-",      "\u2212", "\u2010", "\u2011",
                                             "\u2012", "\u2013", "\uFF0D", "\xC2\x96"};

// One to three digits that do not start with 0, the mark, and three digits.
bool CouldBeGrouped(absl::string_view number, size_t mark) {
  const size_t first = number.find_first_not_of("+-");
  return mark > first && mark <= first + 3 && number[first] != '0' && number.size() == mark + 4 &&
         number.find_first_of("eE") == absl::string_view::npos;
}

}  // namespace

size_t MinusLength(absl::string_view text) {
  for (const absl::string_view minus : kMinusSigns) {
    if (absl::StartsWith(text, minus)) return minus.size();
  }
  return 0;
}

std::optional<TypedNumber> ReadTypedNumber(absl::string_view typed) {
  std::string text;
  while (!typed.empty()) {
    const bool plain = absl::ascii_isdigit(typed[0]) || absl::StrContains("+-.,eE", typed[0]);
    const size_t length = plain ? 1 : MinusLength(typed);
    if (length == 0) return std::nullopt;
    text += plain ? typed[0] : '-';
    typed.remove_prefix(length);
  }
  TypedNumber number = {};
  const size_t mark = text.find_first_of(".,");
  if (mark != std::string::npos) {
    number.mark = text[mark];
    number.could_be_grouped = CouldBeGrouped(text, mark);
    text[mark] = '.';
  }
  if (!absl::SimpleAtod(text, &number.value) || !std::isfinite(number.value)) return std::nullopt;
  return number;
}

std::string DoubtfulCommaAdvice(absl::string_view typed) {
  return absl::StrCat(Quote(typed), " is ambiguous: its comma may mark decimals or thousands; write ",
                      absl::StrReplaceAll(typed, {{",", "."}}), " or ", absl::StrReplaceAll(typed, {{",", ""}}));
}

std::string DoubtfulPointAdvice(absl::string_view typed) {
  return absl::StrCat("the point in ", Quote(typed), " is read as a decimal mark; if it separates thousands, write ",
                      absl::StrReplaceAll(typed, {{".", ""}}));
}

std::optional<absl::string_view> NumberAroundComma(absl::string_view text, size_t comma) {
  size_t start = comma, end = comma + 1;
  while (start > 0 && absl::ascii_isdigit(text[start - 1])) --start;
  while (end < text.size() && absl::ascii_isdigit(text[end])) ++end;
  if (start == comma || end == comma + 1) return std::nullopt;
  // The digits before must not end a name or a fraction, nor those after have a point of their own.
  const char before = start > 0 ? text[start - 1] : ' ';
  if (absl::ascii_isalpha(before) || before == '_' || before == '.' || text.substr(end, 1) == ".") return std::nullopt;
  return text.substr(start, end - start);
}

std::string DecimalCommaAdvice(absl::string_view number) {
  return absl::StrCat("if ", Quote(number), " is one number, write ", absl::StrReplaceAll(number, {{",", "."}}));
}

}  // namespace leeway
