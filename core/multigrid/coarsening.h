// Choosing a coarser level from the entries of one typical matrix.
#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"

namespace leeway::multigrid {

using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor, int32_t>;

struct Coarsening {
  // The unknowns that the coarser level keeps, rising.
  std::vector<int32_t> kept;
  // With a column for each of them. Its pattern serves every sample; its weights only serve to plan the next level.
  RowMatrix interpolation;
};

// Keeps unknowns by the first pass of Ruge and Stüben, "Algebraic multigrid". Each other one is interpolated from the
// few within two strong couplings that pull on it most. The matrix is symmetric.
absl::StatusOr<Coarsening> Coarsen(const RowMatrix& matrix, const Interrupt& interrupt);

}  // namespace leeway::multigrid
