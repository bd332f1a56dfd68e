// A sparse map, arranged for products with arrays in lanes.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/fem/array_kernels.h"
#include "core/fem/sparse_map.h"

namespace leeway {

// Rows hold only a few entries each, so a loop over a row would cost as much as its arithmetic. Here neighbouring rows
// of one length are put together, and each such run has a loop without branches.
class LaneMap {
 public:
  LaneMap() = default;
  explicit LaneMap(const SparseMap& map);

  int32_t rows() const { return static_cast<int32_t>(rows_.size()); }

  // y = fixed + A x, where a null `fixed` is 0.
  void Multiply(const double* x, const double* fixed, double* y) const { MultiplySparse(view(), x, fixed, y); }
  // y += A x.
  void AddProduct(const double* x, double* y) const { AddSparseProduct(view(), x, y); }

 private:
  struct Row;

  void AddWindow(std::span<Row> window);
  // To the last run.
  void AddRow(const Row& row);
  SparseRuns view() const { return {runs_, rows_.data(), columns_.data(), values_.data()}; }

  std::vector<SparseRuns::Run> runs_;
  std::vector<int32_t> rows_;
  std::vector<uint32_t> columns_;
  std::vector<double> values_;
};

}  // namespace leeway
