#include "core/expr/operation.h"

#include <cmath>
#include <limits>

namespace leeway::expr {

double Apply(Op op, double a, double b, double c) {
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  const auto unless_nan = [&](double result) { return std::isunordered(a, b) ? kNan : result; };
  // clang-format off
  switch (op) {
    case Op::kAdd:         return a + b;
    case Op::kSubtract:    return a - b;
    case Op::kMultiply:    return a * b;
    case Op::kDivide:      return a / b;
    case Op::kLess:        return unless_nan(a < b);
    case Op::kLessOrEqual: return unless_nan(a <= b);
    case Op::kEqual:       return unless_nan(a == b);
    case Op::kNotEqual:    return unless_nan(a != b);
    case Op::kIf:          return std::isnan(a) ? kNan : (a != 0 ? b : c);
    case Op::kMin:         return unless_nan(b < a ? b : a);
    case Op::kMax:         return unless_nan(a < b ? b : a);
    case Op::kAbs:         return std::abs(a);
    case Op::kSign:        return std::abs(a) > 0 ? std::copysign(1.0, a) : std::abs(a);
    case Op::kFloor:       return std::floor(a);
    case Op::kSqrt:        return std::sqrt(a);
    case Op::kExp:         return std::exp(a);
    case Op::kBoundedExp:  return a <= kExponentBound ? std::exp(a) : kNan;
    case Op::kLog:         return std::log(a);
    case Op::kPower:       return b == 2 ? a * a : std::pow(a, b);
    case Op::kSin:         return std::sin(a);
    case Op::kCos:         return std::cos(a);
    case Op::kTan:         return std::tan(a);
    case Op::kAsin:        return std::asin(a);
    case Op::kAcos:        return std::acos(a);
    case Op::kAtan:        return std::atan(a);
    case Op::kAtan2:       return std::atan2(a, b);
    case Op::kSinh:        return std::sinh(a);
    case Op::kCosh:        return std::cosh(a);
    case Op::kTanh:        return std::tanh(a);
    default:               return kNan;
  }
  // clang-format on
}

}  // namespace leeway::expr
