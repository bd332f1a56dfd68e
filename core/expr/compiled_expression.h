// Evaluating an expression at many sites, for several samples at once.
//
// Values follow IEEE arithmetic and libm, so NaN and infinity come out and the caller reports them. Every function
// and comparison passes NaN on. The branch of if() that is not taken has no effect, nor has the right side of && and ||
// when the left side decides. Sums and products may be regrouped, which changes their rounding, and an
// exponential below 1e-280 may come out as 0.
#pragma once

#include <memory>
#include <vector>

#include "core/expr/expression.h"
#include "core/expr/sites.h"

namespace leeway {

// One value per site.
std::vector<double> Tabulate(const Expression& not_random, const Sites& sites);

// Keeps no reference to its arguments. Evaluate() is thread-safe.
class CompiledExpression {
 public:
  CompiledExpression(const Expression& expression, const Sites& sites);

  // `variables` has one entry in lanes per variable of the sample, and `values` one entry in lanes per site.
  void Evaluate(const double* variables, double* values) const;

 private:
  struct Plans;

  std::shared_ptr<const Plans> plans_;
};

}  // namespace leeway
