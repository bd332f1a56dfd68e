// A formula of the problem file: parsed, its names resolved and its constants folded.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/expr/scope.h"

namespace leeway {

namespace expr {
struct Formula;
}  // namespace expr

// Immutable, cheap to copy, and independent of any mesh.
class Expression {
 public:
  // An error is InvalidArgument and gives the column; the caller adds the key.
  static absl::StatusOr<Expression> Parse(absl::string_view text, const Scope& scope);
  static Expression Constant(double value);
  explicit Expression(std::shared_ptr<const expr::Formula> formula) : formula_(std::move(formula)) {}

  // Whether it uses a random variable or a field.
  bool is_random() const;
  // Whether it uses x, y, z, a region or a field.
  bool depends_on_position() const;
  // The value, if it depends on nothing. It may be NaN or infinite.
  std::optional<double> constant() const;

  const expr::Formula& formula() const { return *formula_; }

 private:
  std::shared_ptr<const expr::Formula> formula_;
};

// Whether a constant or a random variable may have this name: an identifier that the language does not use itself.
absl::Status CheckName(absl::string_view name);

}  // namespace leeway
