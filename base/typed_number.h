// Numbers as people type and paste them.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace leeway {

// The length of the minus that `text` starts with, which may be any of the dashes that are printed for one, or 0.
size_t MinusLength(absl::string_view text);

struct TypedNumber {
  // With `mark` read as the decimal mark.
  double value;
  // '.', ',' or 0 for none.
  char mark;
  // True for the likes of 1,234 and 12.500, where the mark could as well separate thousands.
  bool could_be_grouped;

  // Where the point is the usual mark.
  bool has_doubtful_comma() const { return mark == ',' && could_be_grouped; }
};

// Nothing unless the text is one finite number.
std::optional<TypedNumber> ReadTypedNumber(absl::string_view typed);

// What to say about a number that has a doubtful comma.
std::string DoubtfulCommaAdvice(absl::string_view typed);

// What to say about the likes of 1.250, where the point is read as the decimal mark but may not be meant so.
std::string DoubtfulPointAdvice(absl::string_view typed);

// If the comma at this position stands between two runs of digits that would make a number, as in "x < 0,5": that
// number.
std::optional<absl::string_view> NumberAroundComma(absl::string_view text, size_t comma);

// `if "0,5" is one number, write 0.5`.
std::string DecimalCommaAdvice(absl::string_view number);

}  // namespace leeway
