// Products of dense matrices of plain numbers with arrays in lanes.
#pragma once

#include <cstdint>

namespace leeway {

// Entry (i, j) is data[i * row_stride + j * column_stride].
struct DenseView {
  DenseView Transposed() const { return {data, columns, rows, column_stride, row_stride}; }

  const double* data;
  int64_t rows;
  int64_t columns;
  int64_t row_stride;
  int64_t column_stride;
};

// Of an Eigen matrix or a block of one.
template <class Matrix>
DenseView ViewOf(const Matrix& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), matrix.rowStride(), matrix.colStride()};
}

// y = A x.
void MultiplyDense(const DenseView& matrix, const double* x, double* y);

// y += factor A x, where `factor` is one entry in lanes.
void AddDenseProduct(const double* factor, const DenseView& matrix, const double* x, double* y);

}  // namespace leeway
