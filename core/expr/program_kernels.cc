// The interpreter of program.h: each instruction is one loop over a run of entries in lanes.
#include <algorithm>
#include <limits>

#include "core/expr/program.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/expr/program_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/lanes/vector-inl.h"
#include <hwy/cache_control.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {
namespace {

using expr::Instruction;
using expr::Op;
using expr::Place;
using Mask = hn::Mask<Tag>;

// Beyond these Highway's functions return finite garbage.
constexpr double kLargestExponent = 700;
constexpr double kLargestAngle = 39000;

// An input for one run. A stride of 0 repeats one entry.
struct Strided {
  const double* data;
  ptrdiff_t stride;

  HWY_INLINE Vec operator[](ptrdiff_t i) const { return Get(data, i * stride); }
};

struct Gathered {
  const double* data;
  const int32_t* index;

  HWY_INLINE Vec operator[](ptrdiff_t i) const { return Get(data, index[i]); }
};

// May be the same memory as an input.
struct Output {
  double* data;
  ptrdiff_t count;
};

template <class Function, class... Inputs>
HWY_INLINE void Map(Output out, Function function, Inputs... inputs) {
  for (ptrdiff_t i = 0; i < out.count; ++i) Put(out.data, i, function(inputs[i]...));
}

HWY_INLINE Vec NotANumber() { return Splat(std::numeric_limits<double>::quiet_NaN()); }

HWY_INLINE Vec UnlessNan(Vec a, Vec b, Vec result) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), NotANumber(), result);
}

HWY_INLINE Vec Truth(Vec a, Vec b, Mask holds) { return UnlessNan(a, b, hn::IfThenElseZero(holds, Splat(1))); }

HWY_INLINE Vec SignOf(Vec a) {
  return hn::IfThenElse(hn::Gt(hn::Abs(a), Splat(0)), hn::CopySign(Splat(1), a), hn::Abs(a));
}

HWY_INLINE Vec Choose(Vec condition, Vec if_true, Vec if_false) {
  return UnlessNan(condition, condition, hn::IfThenElse(hn::Eq(condition, Splat(0)), if_false, if_true));
}

HWY_NOINLINE Vec ByLibm(Op op, Vec a, Vec b) {
  alignas(sizeof(double) * kMaxLanes) double first[kMaxLanes];
  alignas(sizeof(double) * kMaxLanes) double second[kMaxLanes];
  Put(first, 0, a);
  Put(second, 0, b);
  for (size_t lane = 0; lane < hn::Lanes(Tag()); ++lane) first[lane] = expr::Apply(op, first[lane], second[lane], 0);
  return Get(first, 0);
}

// Highway's result in the lanes that are in its range, and libm's in the others.
template <class Function>
HWY_INLINE Vec Guarded(Op op, Vec a, Mask in_range, Function function) {
  const Vec result = function(hn::IfThenElse(in_range, a, Splat(1)));
  if (HWY_LIKELY(hn::AllTrue(Tag(), in_range))) return result;
  return hn::IfThenElse(in_range, result, ByLibm(op, a, a));
}

HWY_INLINE Mask Within(Vec a, double bound) { return hn::Le(hn::Abs(a), Splat(bound)); }

// Rounding must not take a sine out of the range of asin.
HWY_INLINE Vec ClampToUnit(Vec a) { return hn::Min(hn::Max(a, Splat(-1)), Splat(1)); }

HWY_INLINE Vec ExpOf(Vec a) {
  return Guarded(Op::kExp, a, hn::Le(a, Splat(kLargestExponent)), [](Vec v) { return hn::Exp(Tag(), v); });
}

HWY_INLINE Vec BoundedExpOf(Vec a) {
  const Mask in_range = hn::Le(a, Splat(expr::kExponentBound));
  return hn::IfThenElse(in_range, hn::Exp(Tag(), hn::IfThenElseZero(in_range, a)), NotANumber());
}

HWY_INLINE Vec LogOf(Vec a) {
  const Mask in_range = hn::And(hn::Ge(a, Splat(std::numeric_limits<double>::min())), hn::IsFinite(a));
  return Guarded(Op::kLog, a, in_range, [](Vec v) { return hn::Log(Tag(), v); });
}

HWY_INLINE Vec SinOf(Vec a) {
  return Guarded(Op::kSin, a, Within(a, kLargestAngle), [](Vec v) { return ClampToUnit(hn::Sin(Tag(), v)); });
}

HWY_INLINE Vec CosOf(Vec a) {
  return Guarded(Op::kCos, a, Within(a, kLargestAngle), [](Vec v) { return ClampToUnit(hn::Cos(Tag(), v)); });
}

HWY_INLINE Vec TanhOf(Vec a) {
  return Guarded(Op::kTanh, a, hn::IsFinite(a), [](Vec v) { return ClampToUnit(hn::Tanh(Tag(), v)); });
}

// out[i] = base[i] + the sum over j of coefficients[j] table[i terms + j], for kBlock entries from `first` on. Their
// sums stay in registers, and share each load of a coefficient.
template <int kBlock>
HWY_INLINE void CombineBlock(double* out, ptrdiff_t first, Strided base, const double* coefficients,
                             const double* table, ptrdiff_t terms) {
  const double* rows = table + first * terms;
  Vec sums[kBlock];
#pragma GCC unroll 8
  for (int i = 0; i < kBlock; ++i) sums[i] = base[first + i];
  for (ptrdiff_t j = 0; j < terms; ++j) {
    // The hardware does not foresee these short interleaved streams. This fetches the next block, a line per term.
    hwy::Prefetch(rows + (terms + j) * kBlock);
    const Vec coefficient = Get(coefficients, j);
#pragma GCC unroll 8
    for (int i = 0; i < kBlock; ++i) sums[i] = hn::MulAdd(coefficient, Splat(rows[i * terms + j]), sums[i]);
  }
#pragma GCC unroll 8
  for (int i = 0; i < kBlock; ++i) Put(out, first + i, sums[i]);
}

HWY_NOINLINE void Combine(Output out, Strided base, const double* coefficients, const double* table, ptrdiff_t terms) {
  constexpr int kBlock = 8;
  ptrdiff_t i = 0;
  for (; i + kBlock <= out.count; i += kBlock) CombineBlock<kBlock>(out.data, i, base, coefficients, table, terms);
  for (; i < out.count; ++i) CombineBlock<1>(out.data, i, base, coefficients, table, terms);
}

// As CombineBlock(), where each entry has its own coefficients, `stride` entries apart.
template <int kBlock>
HWY_INLINE void CombineGatheredBlock(double* out, ptrdiff_t first, Strided base, Gathered coefficients,
                                     ptrdiff_t stride, const double* table, ptrdiff_t terms) {
  const double* rows = table + first * terms;
  Vec sums[kBlock];
  const double* own[kBlock];
#pragma GCC unroll 4
  for (int i = 0; i < kBlock; ++i) {
    sums[i] = base[first + i];
    own[i] = coefficients.data + coefficients.index[first + i] * hn::Lanes(Tag());
  }
  for (ptrdiff_t j = 0; j < terms; ++j) {
#pragma GCC unroll 4
    for (int i = 0; i < kBlock; ++i) sums[i] = hn::MulAdd(Get(own[i], j * stride), Splat(rows[i * terms + j]), sums[i]);
  }
#pragma GCC unroll 4
  for (int i = 0; i < kBlock; ++i) Put(out, first + i, sums[i]);
}

HWY_NOINLINE void CombineGathered(Output out, Strided base, Gathered coefficients, ptrdiff_t stride,
                                  const double* table, ptrdiff_t terms) {
  constexpr int kBlock = 4;
  ptrdiff_t i = 0;
  for (; i + kBlock <= out.count; i += kBlock)
    CombineGatheredBlock<kBlock>(out.data, i, base, coefficients, stride, table, terms);
  for (; i < out.count; ++i) CombineGatheredBlock<1>(out.data, i, base, coefficients, stride, table, terms);
}

bool HasNoNan(Output values) {
  Mask any = hn::FirstN(Tag(), 0);
  for (ptrdiff_t i = 0; i < values.count; ++i) any = hn::Or(any, hn::IsNaN(Get(values.data, i)));
  return hn::AllFalse(Tag(), any);
}

void MapGathered(Op op, Output out, Gathered a, Gathered b) {
  if (op == Op::kAdd)
    return Map(
        out, [](Vec u, Vec v) { return hn::Add(u, v); }, a, b);
  if (op == Op::kMultiply)
    return Map(
        out, [](Vec u, Vec v) { return hn::Mul(u, v); }, a, b);
  Map(
      out, [](Vec u) { return u; }, a);
}

void MapByLibm(Op op, Output out, Strided a, Strided b) {
  Map(
      out, [op](Vec u, Vec v) { return ByLibm(op, u, v); }, a, b);
}

void MapStrided(Op op, Output out, Strided a, Strided b, Strided c) {
  // clang-format off
  switch (op) {
    case Op::kCopy:        return Map(out, [](Vec u) { return u; }, a);
    case Op::kAdd:         return Map(out, [](Vec u, Vec v) { return hn::Add(u, v); }, a, b);
    case Op::kSubtract:    return Map(out, [](Vec u, Vec v) { return hn::Sub(u, v); }, a, b);
    case Op::kMultiply:    return Map(out, [](Vec u, Vec v) { return hn::Mul(u, v); }, a, b);
    case Op::kDivide:      return Map(out, [](Vec u, Vec v) { return hn::Div(u, v); }, a, b);
    case Op::kLess:        return Map(out, [](Vec u, Vec v) { return Truth(u, v, hn::Lt(u, v)); }, a, b);
    case Op::kLessOrEqual: return Map(out, [](Vec u, Vec v) { return Truth(u, v, hn::Le(u, v)); }, a, b);
    case Op::kEqual:       return Map(out, [](Vec u, Vec v) { return Truth(u, v, hn::Eq(u, v)); }, a, b);
    case Op::kNotEqual:    return Map(out, [](Vec u, Vec v) { return Truth(u, v, hn::Not(hn::Eq(u, v))); }, a, b);
    case Op::kIf:          return Map(out, [](Vec u, Vec v, Vec w) { return Choose(u, v, w); }, a, b, c);
    case Op::kMin:         return Map(out, [](Vec u, Vec v) { return UnlessNan(u, v, hn::Min(v, u)); }, a, b);
    case Op::kMax:         return Map(out, [](Vec u, Vec v) { return UnlessNan(u, v, hn::Max(v, u)); }, a, b);
    case Op::kAbs:         return Map(out, [](Vec u) { return hn::Abs(u); }, a);
    case Op::kSign:        return Map(out, [](Vec u) { return SignOf(u); }, a);
    case Op::kFloor:       return Map(out, [](Vec u) { return hn::Floor(u); }, a);
    case Op::kSqrt:        return Map(out, [](Vec u) { return hn::Sqrt(u); }, a);
    case Op::kExp:         return Map(out, [](Vec u) { return ExpOf(u); }, a);
    case Op::kBoundedExp:  return Map(out, [](Vec u) { return BoundedExpOf(u); }, a);
    case Op::kLog:         return Map(out, [](Vec u) { return LogOf(u); }, a);
    case Op::kSin:         return Map(out, [](Vec u) { return SinOf(u); }, a);
    case Op::kCos:         return Map(out, [](Vec u) { return CosOf(u); }, a);
    case Op::kTanh:        return Map(out, [](Vec u) { return TanhOf(u); }, a);
    default:               return MapByLibm(op, out, a, b);
  }
  // clang-format on
}

// The entries [first, first + count) of a program's domain.
struct EntryRun {
  const expr::Program& program;
  const expr::Memory& memory;
  ptrdiff_t first;
  ptrdiff_t count;

  double* Address(const Place& place) const {
    const ptrdiff_t lanes = hn::Lanes(Tag());
    if (place.kind == Place::kValues) return memory.values + first * lanes;
    if (place.kind == Place::kArray) return memory.workspace + (place.offset + first) * lanes;
    if (place.kind != Place::kRegister) return memory.workspace + place.offset * lanes;
    return memory.workspace + (program.registers_offset + place.offset * program.run_length) * lanes;
  }

  Strided Read(const Place& place) const {
    if (place.kind == Place::kVariable) return {memory.variables + place.offset * hn::Lanes(Tag()), 0};
    return {Address(place), place.kind == Place::kUniform ? 0 : 1};
  }

  Gathered Gather(const Place& place) const { return {Address(place), place.index + first}; }

  // False if a kBoundedExp was out of bounds.
  bool Execute(const Instruction& instruction) const {
    const Op op = instruction.op;
    const auto& [a, b, c] = instruction.inputs;
    const Output out{Address(instruction.output), count};
    const double* table = instruction.table + first * instruction.terms;
    if (op == Op::kLoadTable) {
      for (ptrdiff_t i = 0; i < out.count; ++i) Put(out.data, i, Splat(table[i]));
    } else if (op == Op::kCombination || op == Op::kField) {
      alignas(sizeof(double) * kMaxLanes) static constexpr double kZeros[kMaxLanes] = {};
      Combine(out, op == Op::kField ? Strided{kZeros, 0} : Read(a), Read(b).data, table, instruction.terms);
    } else if (op == Op::kGatheredCombination) {
      CombineGathered(out, Read(a), Gather(b), instruction.coefficient_stride, table, instruction.terms);
    } else if (a.kind == Place::kGathered) {
      MapGathered(op, out, Gather(a), Gather(op == Op::kCopy ? a : b));
    } else if (instruction.by_libm) {
      MapByLibm(op, out, Read(a), Read(b));
    } else {
      MapStrided(op, out, Read(a), Read(b), Read(c));
    }
    return op != Op::kBoundedExp || HasNoNan(out);
  }
};

}  // namespace

bool RunExpressionProgram(const expr::Program& program, const expr::Memory& memory) {
  bool within_bounds = true;
  for (ptrdiff_t first = 0; first < program.entries; first += program.run_length) {
    const EntryRun run{program, memory, first, std::min<ptrdiff_t>(program.run_length, program.entries - first)};
    for (const Instruction& instruction : program.instructions) within_bounds &= run.Execute(instruction);
  }
  return within_bounds;
}

void ReplaceNonFiniteValues(const double* replacements, int64_t entries, double* values) {
  const auto choose = [](Vec value, Vec other) { return hn::IfThenElse(hn::IsFinite(value), value, other); };
  Map({values, entries}, choose, Strided{values, 1}, Strided{replacements, 1});
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(RunExpressionProgram);
HWY_EXPORT(ReplaceNonFiniteValues);

bool expr::RunProgram(const Program& program, const Memory& memory) {
  return HWY_DYNAMIC_DISPATCH(RunExpressionProgram)(program, memory);
}

void expr::ReplaceNonFinite(const double* replacements, int64_t entries, double* values) {
  HWY_DYNAMIC_DISPATCH(ReplaceNonFiniteValues)(replacements, entries, values);
}

}  // namespace leeway
#endif
