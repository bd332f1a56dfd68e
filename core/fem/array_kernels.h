// Arithmetic on arrays in lanes. A `fixed` array has one plain number per entry, which holds for every lane. Outputs
// may be the same arrays as inputs, except in the sparse products.
#pragma once

#include <cstdint>
#include <span>

#include "core/lanes/lanes.h"

namespace leeway {

// A sparse matrix of plain numbers, as runs of rows of equal length. The arrays follow the order of the runs.
struct SparseRuns {
  // Of a mesh of triangles. Loops over rows up to this length are unrolled.
  static constexpr int32_t kLongestStencil = 7;

  struct Run {
    int32_t length;
    int32_t count;
    // Whether all rows have the same values, as on a grid. They are then stored once.
    bool stencil;
  };

  std::span<const Run> runs;
  const int32_t* rows;
  const uint32_t* columns;  // Times LaneCount().
  const double* values;
};

// y = fixed + A x, where a null `fixed` is 0.
void MultiplySparse(const SparseRuns& matrix, const double* x, const double* fixed, double* y);
// y += A x.
void AddSparseProduct(const SparseRuns& matrix, const double* x, double* y);
// y[rows[k]] -= values[k] y[columns[k]] for every k.
void SubtractCouplings(std::span<const int32_t> rows, std::span<const int32_t> columns, const double* values,
                       double* y);

void Spread(std::span<const double> fixed, double* out);
void AddFixed(std::span<const double> fixed, const double* x, double* out);
void ScaleByFixed(std::span<const double> fixed, const double* x, double* out);
void AddEntries(int64_t count, const double* x, const double* y, double* out);
void SubtractEntries(int64_t count, const double* x, const double* y, double* out);
void MultiplyEntries(int64_t count, const double* x, const double* y, double* out);

// Each lane's sum of x_i (y_i + fixed_i), where a null `fixed` is 0. The rounding error does not grow with `count`.
LaneValues DotLanes(int64_t count, const double* x, const double* y, const double* fixed);

// sums[i] += the sum over the lanes of weight x[i]. A lane of weight 0 is left out, even if it holds NaN.
void AddWeightedLanes(const LaneValues& weights, const double* x, std::span<double> sums);

// Whether every entry of every lane is finite and at least `least`.
bool AllFiniteAndAtLeast(int64_t count, const double* x, double least);

}  // namespace leeway
