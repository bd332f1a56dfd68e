#include "core/fem/sparse_map.h"

#include <Eigen/SparseCore>
#include <numeric>

namespace leeway {
namespace {

using EigenRows = Eigen::SparseMatrix<double, Eigen::RowMajor, int32_t>;

Eigen::Map<const EigenRows> ToEigen(const SparseMap& map) {
  const SparseMap::Rows view = map.view();
  return {map.rows(), map.columns(), view.starts[map.rows()], view.starts, view.columns, view.values};
}

}  // namespace

template <class Matrix>
SparseMap SparseMap::FromEigen(const Matrix& matrix) {
  SparseMap map(matrix.cols());
  map.starts_.assign(matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.rows() + 1);
  map.columns_.assign(matrix.innerIndexPtr(), matrix.innerIndexPtr() + matrix.nonZeros());
  map.values_.assign(matrix.valuePtr(), matrix.valuePtr() + matrix.nonZeros());
  return map;
}

SparseMap::SparseMap(int32_t rows, int32_t columns, std::vector<Term> terms)
    : column_count_(columns), starts_(rows + 1), columns_(terms.size()), values_(terms.size()) {
  for (const Term& term : terms) ++starts_[term.to];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (; !terms.empty(); terms.pop_back()) {
    const int32_t place = --starts_[terms.back().to];
    columns_[place] = terms.back().from;
    values_[place] = terms.back().weight;
  }
}

std::vector<double> SparseMap::Times(std::span<const double> x) const {
  std::vector<double> y(rows());
  ForEach([&](int32_t row, int32_t column, double value) { y[row] += value * x[column]; });
  return y;
}

SparseMap SparseMap::Times(const SparseMap& right) const {
  EigenRows product = ToEigen(*this) * ToEigen(right);
  product.makeCompressed();
  return FromEigen(product);
}

SparseMap SparseMap::Transposed() const { return FromEigen(EigenRows(ToEigen(*this).transpose())); }

SparseMap SparseMap::WithRowsScaled(std::span<const double> factors) const {
  SparseMap scaled = *this;
  for (int32_t row = 0; row < rows(); ++row) {
    for (int32_t k = starts_[row]; k < starts_[row + 1]; ++k) scaled.values_[k] *= factors[row];
  }
  return scaled;
}

SparseMap SparseMap::TopRows(int32_t count) const {
  SparseMap top(columns());
  top.starts_.assign(starts_.begin(), starts_.begin() + count + 1);
  top.columns_.assign(columns_.begin(), columns_.begin() + starts_[count]);
  top.values_.assign(values_.begin(), values_.begin() + starts_[count]);
  return top;
}

}  // namespace leeway
