// Dense problems that may take seconds.
#pragma once

#include "base/abandonable.h"
#include "core/linalg/dense.h"

namespace leeway {

inline absl::StatusOr<Eigenpairs> SymmetricEigenpairs(const Eigen::MatrixXd& matrix, const Interrupt& interrupt) {
  constexpr Eigen::Index kLargestQuickSize = 200;
  return ComputeAbandonable<Eigenpairs>(interrupt, matrix.rows() > kLargestQuickSize,
                                        [matrix](const Interrupt&) { return SymmetricEigenpairs(matrix); });
}

}  // namespace leeway
