// Cutting an expression's text into numbers, names, quoted strings and symbols.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway::expr {

struct Token {
  enum Kind { kNumber, kName, kString, kSymbol, kSuperscript, kEnd };

  bool Is(absl::string_view symbol) const { return kind == kSymbol && meaning == symbol; }
  // The "*" of 2x, which has no text.
  bool implied() const { return kind == kSymbol && text.empty(); }

  Kind kind = kEnd;
  // A part of the expression's text.
  absl::string_view text;
  // A symbol or a name as it is written in ASCII, and a string without its quotes.
  absl::string_view meaning;
  // Of a number or a superscript.
  double value = 0;
};

// The last token is kEnd. Takes the signs that are pasted from print, decimal commas where no comma could separate
// arguments, and products whose factors touch.
absl::StatusOr<std::vector<Token>> Tokenize(absl::string_view text);

bool IsIdentifier(absl::string_view text);

// InvalidArgument, with the column at which `part` starts within `text`.
absl::Status ErrorAt(absl::string_view text, absl::string_view part, absl::string_view what);

}  // namespace leeway::expr
