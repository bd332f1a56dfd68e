// Where an expression jumps. A quadrature that is made for smooth functions may not notice.
#pragma once

#include <vector>

#include "core/expr/expression.h"

namespace leeway {

// The largest parts of the expression that compare x, y and z with constants, such as `x > 0.2 && y < x^2`. Each is 1
// in a shape and 0 outside. Only the first few are given, and none of a very long expression.
std::vector<Expression> ShapesIn(const Expression& expression);

// Whether a part that depends on the random variables alone is a comparison, `floor` or `sign`.
bool JumpsWithSample(const Expression& expression);

}  // namespace leeway
