// LU with partial pivoting of a single matrix, for the lanes that fail without it. Hides Eigen's slow-to-compile
// solver.
#pragma once

#include <cstdint>
#include <memory>

#include "Eigen/Core"
#include "core/linalg/lane_solver.h"

namespace leeway {

// Thread-safe.
class PivotingLu {
 public:
  // `values` are finite and in the pattern's order; `row_sizes` are positive, and rows are divided by them before
  // pivots are compared. Returns null if the matrix is exactly singular.
  static std::unique_ptr<PivotingLu> Factorize(const SparsePattern& pattern, const Eigen::VectorXd& values,
                                               const Eigen::VectorXd& row_sizes);

  virtual ~PivotingLu() = default;

  // A^-1 b, or A^-T b.
  virtual Eigen::VectorXd Solve(const Eigen::VectorXd& b, bool transposed) const = 0;

  virtual int64_t bytes() const = 0;
};

}  // namespace leeway
