#include "core/expr/expression.h"

#include "absl/strings/str_cat.h"
#include "base/names.h"
#include "base/status.h"
#include "core/expr/graph.h"
#include "core/expr/parser.h"
#include "core/expr/tokens.h"

namespace leeway {
namespace {

const expr::Node& RootOf(const expr::Formula& formula) { return formula.graph[formula.root]; }

}  // namespace

absl::StatusOr<Expression> Expression::Parse(absl::string_view text, const Scope& scope) {
  ASSIGN_OR_RETURN(expr::Formula formula, expr::ParseFormula(text, scope));
  return Expression(std::make_shared<const expr::Formula>(std::move(formula)));
}

Expression Expression::Constant(double value) {
  auto formula = std::make_shared<expr::Formula>();
  formula->root = formula->graph.Constant(value);
  return Expression(std::move(formula));
}

bool Expression::is_random() const { return RootOf(*formula_).is_random(); }

bool Expression::depends_on_position() const { return RootOf(*formula_).position_dependence() != 0; }

std::optional<double> Expression::constant() const {
  const expr::Node& root = RootOf(*formula_);
  if (!root.is_constant()) return std::nullopt;
  return root.value;
}

absl::Status CheckName(absl::string_view name) {
  if (!expr::IsIdentifier(name)) {
    return absl::InvalidArgumentError(absl::StrCat(
        Quote(name), " cannot be a name; use ASCII letters, digits and underscores, and do not start with a digit"));
  }
  if (expr::IsReserved(name)) {
    return absl::InvalidArgumentError(
        absl::StrCat(Quote(name), " already has a meaning in expressions; choose another name"));
  }
  return absl::OkStatus();
}

}  // namespace leeway
