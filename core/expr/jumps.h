// Where an expression jumps. A quadrature that is made for smooth functions may not notice.
#pragma once

#include <vector>

#include "core/expr/expression.h"

namespace leeway {

// The places that the expression singles out by comparing x, y and z, such as `x > 0.2 && y < x^2`, or the middle layer
// of `if(x < 1, a, if(x < 2, b, c))`. Each is 1 in its shape and 0 outside. Only the first few are given, and none of a
// very long expression.
std::vector<Expression> ShapesIn(const Expression& expression);

// Whether something random goes into a comparison, `floor` or `sign`, other than to clamp it as in if(a < 0, 0, a).
bool JumpsWithSample(const Expression& expression);

}  // namespace leeway
