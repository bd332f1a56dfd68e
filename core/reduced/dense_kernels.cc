#include "core/reduced/dense_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/reduced/dense_kernels.cc"
#include <hwy/foreach_target.h>
#include "core/lanes/vector-inl.h"
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace leeway::HWY_NAMESPACE {

// The sums of kRows rows from `first` on stay in registers, and share each load from x.
template <int kRows>
HWY_INLINE void MultiplyDenseRows(const double* factor, DenseView matrix, int64_t first, const double* x, double* y) {
  Vec sums[kRows];
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) sums[i] = Splat(0);
  for (int64_t j = 0; j < matrix.columns; ++j) {
    const double* column = matrix.data + first * matrix.row_stride + j * matrix.column_stride;
    const Vec entry = Get(x, j);
#pragma GCC unroll 8
    for (int i = 0; i < kRows; ++i) sums[i] = hn::MulAdd(Splat(column[i * matrix.row_stride]), entry, sums[i]);
  }
#pragma GCC unroll 8
  for (int i = 0; i < kRows; ++i) {
    Put(y, first + i, factor == nullptr ? sums[i] : hn::MulAdd(Get(factor, 0), sums[i], Get(y, first + i)));
  }
}

// Without a factor, y is overwritten.
void DenseProduct(const double* factor, const DenseView& matrix, const double* x, double* y) {
  int64_t row = 0;
  for (; row + 8 <= matrix.rows; row += 8) MultiplyDenseRows<8>(factor, matrix, row, x, y);
  for (; row + 2 <= matrix.rows; row += 2) MultiplyDenseRows<2>(factor, matrix, row, x, y);
  if (row < matrix.rows) MultiplyDenseRows<1>(factor, matrix, row, x, y);
}

}  // namespace leeway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace leeway {

HWY_EXPORT(DenseProduct);

void MultiplyDense(const DenseView& matrix, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(DenseProduct)(nullptr, matrix, x, y);
}

void AddDenseProduct(const double* factor, const DenseView& matrix, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(DenseProduct)(factor, matrix, x, y);
}

}  // namespace leeway
#endif
