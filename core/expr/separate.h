// Writing an expression as a sum of products factor(sample) * shape(position).
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/expr/graph.h"
#include "core/expr/sites.h"

namespace leeway::expr {

inline constexpr int kMaxAffineTerms = 1000;

// factor * shape, times a random field unless that is kNoNode. All three are nodes.
struct Product {
  int factor;
  int shape;
  int field = kNoNode;
};

// Products whose sum is the formula at these sites; their nodes are added to its graph. If there are none, the error is
// InvalidArgument, and is a clause that gives the reason.
absl::StatusOr<std::vector<Product>> Separate(Formula& formula, const Sites& sites, const Interrupt& interrupt);

// The error for more than kMaxAffineTerms.
absl::Status TooManyTerms();

}  // namespace leeway::expr
