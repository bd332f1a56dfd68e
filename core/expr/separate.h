// Writing an expression as a sum of products factor(sample) * shape(position).
#pragma once

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/expr/graph.h"
#include "core/expr/products.h"
#include "core/expr/sites.h"

namespace leeway::expr {

// Products whose sum is the formula at these sites; their nodes are added to its graph. If there are none, the error is
// InvalidArgument, and is a clause that gives the reason.
absl::StatusOr<Products> Separate(Formula& formula, const Sites& sites, const Interrupt& interrupt);

}  // namespace leeway::expr
