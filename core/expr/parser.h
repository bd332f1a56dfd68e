// The grammar of expressions, from the loosest binding to the tightest:
//
//   ||    &&    < <= > >= == != (not chained)    + -    * /    unary + - !    ^ ** (grouping to the right)
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/expr/graph.h"
#include "core/expr/scope.h"

namespace leeway::expr {

inline constexpr int kMaxLength = 1'000'000;
// Of parentheses, calls, signs and powers. It bounds the parser's recursion, and nothing else recurses.
inline constexpr int kMaxNesting = 500;

absl::StatusOr<Formula> ParseFormula(absl::string_view text, const Scope& scope);

// Whether the language gives this name a meaning of its own.
bool IsReserved(absl::string_view name);

}  // namespace leeway::expr
