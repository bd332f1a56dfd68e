// The operations that expressions are made of, and what each one means.
#pragma once

namespace leeway::expr {

enum class Op {
  // Leaves.
  kConstant,
  kCoordinate,
  kVariable,
  kRegion,
  kField,
  // base + the sum over j of coefficient_j(sample) * table_j(position).
  kCombination,
  // The same for each site, with coefficients that also depend on one grouped coordinate.
  kGatheredCombination,
  // These two only move values, and appear only in programs.
  kCopy,
  kLoadTable,
  // Correctly rounded, and so the same on every instruction set.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,
  kLess,
  kLessOrEqual,
  kEqual,
  kNotEqual,
  kIf,
  kMin,
  kMax,
  kAbs,
  kSign,
  kFloor,
  kSqrt,
  // Transcendental.
  kExp,
  kBoundedExp,
  kLog,
  kPower,
  kSin,
  kCos,
  kTan,
  kAsin,
  kAcos,
  kAtan,
  kAtan2,
  kSinh,
  kCosh,
  kTanh,
};

inline bool IsTranscendental(Op op) { return op >= Op::kExp; }

// kBoundedExp is NaN for an exponent above this. So a product of five cannot overflow, and one in which a factor
// underflows is itself below exp(-708 + 4 * 16), about 1e-280.
inline constexpr double kExponentBound = 16;

// The value of an operation from kAdd on. Arguments that it does not take are ignored.
double Apply(Op op, double a, double b, double c);

}  // namespace leeway::expr
