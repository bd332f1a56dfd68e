// Cutting an expression's text into numbers, names, quoted strings and symbols.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway::expr {

struct Token {
  enum Kind { kNumber, kName, kString, kSymbol, kEnd };

  Kind kind = kEnd;
  // A part of the expression's text. A string includes its quotes.
  absl::string_view text;
  // Of a number.
  double value = 0;
};

// The last token is kEnd.
absl::StatusOr<std::vector<Token>> Tokenize(absl::string_view text);

bool IsIdentifier(absl::string_view text);

// InvalidArgument, with the column at which `part` starts within `text`.
absl::Status ErrorAt(absl::string_view text, absl::string_view part, absl::string_view what);

}  // namespace leeway::expr
