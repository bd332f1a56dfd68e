#include "core/multigrid/cycle_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/multigrid/cycle_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/multigrid/floats-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::multigrid::HWY_NAMESPACE {

// start - the product of a row with x. `ahead` has the sign of the direction in which the rows are gone through.
HWY_INLINE FloatVec SubtractRow(const RowView& rows, ptrdiff_t row, const float* values, const float* x, FloatVec start,
                                ptrdiff_t ahead = kAhead) {
  for (ptrdiff_t k = rows.Enter(row, ahead), end = rows.starts[row + 1]; k < end; ++k) {
    Foresee(values, k + 2 * ahead);
    start = hn::NegMulAdd(GetFloats(values, k), GetFloats(x, rows.columns[k]), start);
  }
  return start;
}

// y -= factor times a row, taken as a column.
HWY_INLINE void SubtractColumn(const RowView& rows, ptrdiff_t row, const float* values, FloatVec factor, float* y,
                               ptrdiff_t ahead = kAhead) {
  for (ptrdiff_t k = rows.Enter(row, ahead), end = rows.starts[row + 1]; k < end; ++k) {
    Foresee(values, k + 2 * ahead);
    const ptrdiff_t column = rows.columns[k];
    PutFloats(y, column, hn::NegMulAdd(GetFloats(values, k), factor, GetFloats(y, column)));
  }
}

// The residual is -U x.
void SmoothForward(const MatrixShape& shape, const float* matrix, bool transposed, const float* b, float* x,
                   float* residual) {
  const RowView rows(shape.lower);
  const MatrixParts<const float> a(shape, matrix, transposed);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    ForeseeAll(row + kAhead, a.diagonal, b, x, residual);
    const FloatVec value = hn::Mul(SubtractRow(rows, row, a.lower, x, GetFloats(b, row)), GetFloats(a.diagonal, row));
    PutFloats(x, row, value);
    PutFloats(residual, row, hn::Zero(FloatTag()));
    SubtractColumn(rows, row, a.upper, value, residual);
  }
}

void SmoothBackward(const MatrixShape& shape, const float* matrix, bool transposed, float* b, float* x) {
  const RowView rows(shape.lower);
  const MatrixParts<const float> a(shape, matrix, transposed);
  for (ptrdiff_t row = rows.size - 1; row >= 0; --row) {
    Foresee(a.diagonal, row - kAhead);
    const ptrdiff_t first = rows.starts[row];
    ForeseeAll((first < rows.starts[row + 1] ? rows.columns[first] : row) - kAhead, b, x);
    // b comes last, since the row before has only just changed it.
    const FloatVec rest = hn::Add(SubtractRow(rows, row, a.lower, x, hn::Zero(FloatTag()), -kAhead), GetFloats(b, row));
    const FloatVec value = hn::Mul(rest, GetFloats(a.diagonal, row));
    PutFloats(x, row, value);
    SubtractColumn(rows, row, a.upper, value, b, -kAhead);
  }
}

void Restrict(const TransferShape& transfer, const float* weights, const float* fine, float* coarse) {
  const RowView rows(transfer.sources);
  for (ptrdiff_t i = 0, size = transfer.targets.size(); i < size; ++i) PutFloats(coarse, i, hn::Zero(FloatTag()));
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    Foresee(fine, row + kAhead);
    Foresee(coarse, rows.LastColumnBefore(row) + kAhead);
    SubtractColumn(rows, row, weights, hn::Neg(GetFloats(fine, row)), coarse);
  }
}

void Interpolate(const TransferShape& transfer, const float* weights, const float* coarse, float* fine) {
  const RowView rows(transfer.sources);
  for (ptrdiff_t row = 0; row < rows.size; ++row) {
    Foresee(fine, row + kAhead);
    Foresee(coarse, rows.LastColumnBefore(row) + kAhead);
    PutFloats(fine, row, hn::Sub(GetFloats(fine, row), SubtractRow(rows, row, weights, coarse, hn::Zero(FloatTag()))));
  }
}

}  // namespace leeway::multigrid::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway::multigrid {

HWY_EXPORT(SmoothForward);
HWY_EXPORT(SmoothBackward);
HWY_EXPORT(Restrict);
HWY_EXPORT(Interpolate);

void SmoothForward(const MatrixShape& shape, const float* matrix, bool transposed, const float* b, float* x,
                   float* residual) {
  HWY_DYNAMIC_DISPATCH(SmoothForward)(shape, matrix, transposed, b, x, residual);
}

void SmoothBackward(const MatrixShape& shape, const float* matrix, bool transposed, float* b, float* x) {
  HWY_DYNAMIC_DISPATCH(SmoothBackward)(shape, matrix, transposed, b, x);
}

void Restrict(const TransferShape& transfer, const float* weights, const float* fine, float* coarse) {
  HWY_DYNAMIC_DISPATCH(Restrict)(transfer, weights, fine, coarse);
}

void Interpolate(const TransferShape& transfer, const float* weights, const float* coarse, float* fine) {
  HWY_DYNAMIC_DISPATCH(Interpolate)(transfer, weights, coarse, fine);
}

}  // namespace leeway::multigrid
#endif
