#include "core/multigrid/krylov_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/multigrid/krylov_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/multigrid/floats-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::multigrid::HWY_NAMESPACE {

void EliminateUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x) {
  const RowView rows(shape.neighbours);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    ForeseeAll(size + row + kAhead, x);
    Foresee(x, rows.LastColumnBefore(row) + kAhead);
    const Vec value = Get(x, size + row);
    for (ptrdiff_t k = rows.Enter(row), end = rows.starts[row + 1]; k < end; ++k) {
      Foresee(multipliers, row + k + kAhead);
      Put(x, rows.columns[k], hn::NegMulAdd(Get(multipliers, row + 1 + k), value, Get(x, rows.columns[k])));
    }
  }
}

void RecoverUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x) {
  const RowView rows(shape.neighbours);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    Vec value = hn::Mul(Get(x, size + row), Get(multipliers, row + rows.starts[row]));
    for (ptrdiff_t k = rows.Enter(row), end = rows.starts[row + 1]; k < end; ++k) {
      Foresee(multipliers, row + k + kAhead);
      value = hn::NegMulAdd(Get(multipliers, row + 1 + k), Get(x, rows.columns[k]), value);
    }
    Put(x, size + row, value);
  }
}

LaneValues SumOfQuotients(int64_t count, const double* b, const LaneValues& scale, const double* diagonal) {
  const Vec factor = FromLanes(scale);
  Vec sum = Splat(0);
  for (int64_t i = 0; i < count; ++i) {
    ForeseeAll(i + kAhead, b, diagonal);
    sum = hn::Add(sum, hn::Abs(hn::Div(Get(b, i), hn::Mul(factor, Get(diagonal, i)))));
  }
  return ToLanes(sum);
}

void StartSolve(int64_t count, const LaneValues& factor, const double* b, const LaneValues& scale, double* r,
                float* rounded) {
  const Vec to_residual = FromLanes(factor);
  const Vec to_rounded = FromLanes(scale);
  for (int64_t i = 0; i < count; ++i) {
    ForeseeAll(i + kAhead, b, r, rounded);
    const Vec value = hn::IfThenZeroElse(hn::Eq(to_residual, Splat(0)), hn::Mul(to_residual, Get(b, i)));
    Put(r, i, value);
    Put(rounded, i, hn::Mul(to_rounded, value));
  }
}

void StepResidual(int64_t count, const ResidualStep& step, float* rounded) {
  StepResidualRows(step, 0, count, rounded);
}

// A lane that has finished takes steps of 0, and must not change even if its direction is not finite.
HWY_INLINE Vec Stepped(Vec x, Vec length, Vec direction) {
  return hn::IfThenElse(hn::Eq(length, Splat(0)), x, hn::MulAdd(length, direction, x));
}

LaneValues StepSolution(int64_t count, const LaneValues& step, const float* p, double* x) {
  const Vec length = FromLanes(step);
  Vec squares = Splat(0);
  for (int64_t i = 0; i < count; ++i) {
    ForeseeAll(i + kAhead, x, p);
    const Vec value = Stepped(Get(x, i), length, Get(p, i));
    Put(x, i, value);
    squares = hn::MulAdd(value, value, squares);
  }
  return ToLanes(squares);
}

void FinishSolve(int64_t count, const double* x, const LaneValues& p_step, const float* p, const LaneValues& z_step,
                 const float* z, const LaneValues& factor, double* out) {
  const Vec along_p = FromLanes(p_step);
  const Vec along_z = FromLanes(z_step);
  const Vec to_out = FromLanes(factor);
  for (int64_t i = 0; i < count; ++i) {
    ForeseeAll(i + kAhead, x, p, z, out);
    const Vec value = Stepped(Stepped(Get(x, i), along_p, Get(p, i)), along_z, Get(z, i));
    Put(out, i, hn::IfThenElse(hn::Eq(to_out, Splat(0)), Get(out, i), hn::Mul(to_out, value)));
  }
}

template <class Number>
HWY_INLINE DotProducts DotsOf(int64_t count, const double* a, const Number* b) {
  DotSums sums;
  sums.AddRows(a, b, 0, count);
  return sums.Totals();
}

DotProducts DotsWithFloats(int64_t count, const double* a, const float* b) { return DotsOf(count, a, b); }
DotProducts DotsWithDoubles(int64_t count, const double* a, const double* b) { return DotsOf(count, a, b); }

// Adds a row's pairs to q = A p, given the earlier rows and p up to this row. Returns the row of L p.
HWY_INLINE Vec MultiplyPairs(const RowView& rows, ptrdiff_t row, const MatrixParts<const double>& a, const float* p,
                             Vec own, double* q) {
  Vec sum = Splat(0);
  const ptrdiff_t first = rows.Enter(row);
  WithPairCount(rows.length(row), [&](auto count) LEEWAY_INLINE_LAMBDA {
    a.ForeseePairs(first + 2 * kAhead, count);
    Repeat(count, [&](ptrdiff_t k) LEEWAY_INLINE_LAMBDA {
      const ptrdiff_t column = rows.columns[first + k];
      sum = hn::MulAdd(Get(a.lower, first + k), Get(p, column), sum);
      Put(q, column, hn::MulAdd(Get(a.upper, first + k), own, Get(q, column)));
    });
  });
  return sum;
}

void MultiplyMatrix(const MatrixShape& shape, const double* matrix, bool transposed, const float* p, double* q) {
  const RowView rows(shape.lower);
  const MatrixParts<const double> a(shape, matrix, transposed);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    ForeseeAll(row + kAhead, a.diagonal, p, q);
    const Vec own = Get(p, row);
    Put(q, row, hn::MulAdd(Get(a.diagonal, row), own, MultiplyPairs(rows, row, a, p, own, q)));
  }
}

DotProducts TurnConjugate(const MatrixShape& shape, const double* matrix, const LaneValues& step,
                          const LaneValues& beta, const float* z, double* x, float* p, double* q) {
  const RowView rows(shape.lower);
  const MatrixParts<const double> a(shape, matrix);
  const Vec length = FromLanes(step);
  const FloatVec kept = hn::DemoteTo(FloatTag(), FromLanes(beta));
  Vec energy = Splat(0);
  Vec squares = Splat(0);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    ForeseeAll(row + kAhead, a.diagonal, z, x, p, q);
    const Vec value = Stepped(Get(x, row), length, Get(p, row));
    Put(x, row, value);
    squares = hn::MulAdd(value, value, squares);
    const FloatVec direction = hn::MulAdd(kept, GetFloats(p, row), GetFloats(z, row));
    PutFloats(p, row, direction);
    const Vec own = hn::PromoteTo(Tag(), direction);
    const Vec below = MultiplyPairs(rows, row, a, p, own, q);
    const Vec so_far = hn::MulAdd(Get(a.diagonal, row), own, below);
    Put(q, row, so_far);
    energy = hn::MulAdd(own, hn::Add(so_far, below), energy);  // p . A p = p . (D + 2 L) p.
  }
  return {ToLanes(energy), ToLanes(squares)};
}

void TurnStabilized(int64_t count, const LaneValues& scale, const LaneValues& beta, const LaneValues& omega,
                    const double* r, const double* v, float* p, float* copy) {
  const Vec factor = FromLanes(scale);
  const Vec kept = FromLanes(beta);
  const Vec back = hn::Mul(factor, FromLanes(omega));
  for (int64_t i = 0; i < count; ++i) {
    const Vec value = hn::MulAdd(kept, hn::NegMulAdd(back, Get(v, i), Get(p, i)), hn::Mul(factor, Get(r, i)));
    Put(p, i, value);
    Put(copy, i, value);
  }
}

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway::multigrid {

HWY_EXPORT(EliminateUnknowns);
HWY_EXPORT(RecoverUnknowns);
HWY_EXPORT(SumOfQuotients);
HWY_EXPORT(StartSolve);
HWY_EXPORT(FinishSolve);
HWY_EXPORT(StepResidual);
HWY_EXPORT(StepSolution);
HWY_EXPORT(DotsWithFloats);
HWY_EXPORT(DotsWithDoubles);
HWY_EXPORT(MultiplyMatrix);
HWY_EXPORT(TurnConjugate);
HWY_EXPORT(TurnStabilized);

void EliminateUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x) {
  HWY_DYNAMIC_DISPATCH(EliminateUnknowns)(shape, multipliers, size, x);
}

void RecoverUnknowns(const CondensationShape& shape, const double* multipliers, int64_t size, double* x) {
  HWY_DYNAMIC_DISPATCH(RecoverUnknowns)(shape, multipliers, size, x);
}

LaneValues SumOfQuotients(int64_t count, const double* b, const LaneValues& scale, const double* diagonal) {
  return HWY_DYNAMIC_DISPATCH(SumOfQuotients)(count, b, scale, diagonal);
}

void StartSolve(int64_t count, const LaneValues& factor, const double* b, const LaneValues& scale, double* r,
                float* rounded) {
  HWY_DYNAMIC_DISPATCH(StartSolve)(count, factor, b, scale, r, rounded);
}

void FinishSolve(int64_t count, const double* x, const LaneValues& p_step, const float* p, const LaneValues& z_step,
                 const float* z, const LaneValues& factor, double* out) {
  HWY_DYNAMIC_DISPATCH(FinishSolve)(count, x, p_step, p, z_step, z, factor, out);
}

void StepResidual(int64_t count, const ResidualStep& step, float* rounded) {
  HWY_DYNAMIC_DISPATCH(StepResidual)(count, step, rounded);
}

LaneValues StepSolution(int64_t count, const LaneValues& step, const float* p, double* x) {
  return HWY_DYNAMIC_DISPATCH(StepSolution)(count, step, p, x);
}

DotProducts Dots(int64_t count, const double* a, const float* b) {
  return HWY_DYNAMIC_DISPATCH(DotsWithFloats)(count, a, b);
}

DotProducts Dots(int64_t count, const double* a, const double* b) {
  return HWY_DYNAMIC_DISPATCH(DotsWithDoubles)(count, a, b);
}

void MultiplyMatrix(const MatrixShape& shape, const double* matrix, bool transposed, const float* p, double* q) {
  HWY_DYNAMIC_DISPATCH(MultiplyMatrix)(shape, matrix, transposed, p, q);
}

DotProducts TurnConjugate(const MatrixShape& shape, const double* matrix, const LaneValues& step,
                          const LaneValues& beta, const float* z, double* x, float* p, double* q) {
  return HWY_DYNAMIC_DISPATCH(TurnConjugate)(shape, matrix, step, beta, z, x, p, q);
}

void TurnStabilized(int64_t count, const LaneValues& scale, const LaneValues& beta, const LaneValues& omega,
                    const double* r, const double* v, float* p, float* copy) {
  HWY_DYNAMIC_DISPATCH(TurnStabilized)(count, scale, beta, omega, r, v, p, copy);
}

}  // namespace leeway::multigrid
#endif
