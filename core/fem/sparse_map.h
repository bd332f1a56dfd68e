// A sparse matrix that is the same for every sample.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace leeway {

class SparseMap {
 public:
  struct Term {
    int32_t to;
    int32_t from;
    double weight;
  };

  // Compressed rows.
  struct Rows {
    const int32_t* starts;
    const int32_t* columns;
    const double* values;
  };

  SparseMap() = default;
  // An empty matrix, to be filled row by row with Append() and EndRow().
  explicit SparseMap(int32_t columns) : column_count_(columns) {}
  // Each row keeps its terms in the order given.
  SparseMap(int32_t rows, int32_t columns, std::vector<Term> terms);

  void Append(int32_t column, double value) {
    columns_.push_back(column);
    values_.push_back(value);
  }
  void EndRow() { starts_.push_back(static_cast<int32_t>(columns_.size())); }

  int32_t rows() const { return static_cast<int32_t>(starts_.size() - 1); }
  int32_t columns() const { return column_count_; }
  Rows view() const { return {starts_.data(), columns_.data(), values_.data()}; }

  // Calls visit(row, column, value) for every entry.
  template <class Visit>
  void ForEach(const Visit& visit) const {
    for (int32_t row = 0; row < rows(); ++row) {
      for (int32_t k = starts_[row]; k < starts_[row + 1]; ++k) visit(row, columns_[k], values_[k]);
    }
  }

  std::vector<double> Times(std::span<const double> x) const;
  SparseMap Times(const SparseMap& right) const;
  SparseMap Transposed() const;
  // diag(factors) times this.
  SparseMap WithRowsScaled(std::span<const double> factors) const;
  SparseMap TopRows(int32_t count) const;

 private:
  template <class Matrix>
  static SparseMap FromEigen(const Matrix& matrix);

  int32_t column_count_ = 0;
  std::vector<int32_t> starts_ = {0};
  std::vector<int32_t> columns_;
  std::vector<double> values_;
};

}  // namespace leeway
