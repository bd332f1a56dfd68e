// Planning the levels of algebraic multigrid, once for all samples.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/lane_solver.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

struct Hierarchy {
  const MatrixShape& finest() const { return matrices.front(); }

  // As LaneSolver::positions().
  std::vector<int32_t> positions;
  CondensationShape condensation;
  // The connected piece of each unknown of the finest level.
  std::vector<int32_t> pieces;
  int32_t piece_count = 0;
  // From the finest to the coarsest, which may be empty. Transfer l lies between matrices l and l + 1.
  std::vector<MatrixShape> matrices;
  std::vector<TransferShape> transfers;
};

// `typical` has a value for each entry of the pattern. It decides the speed of later solves, and not their results.
absl::StatusOr<Hierarchy> PlanHierarchy(const SparsePattern& pattern, std::span<const double> typical,
                                        const Interrupt& interrupt);

// Lists the entries in the order in which they are stored.
SparsePattern PatternOf(const MatrixShape& shape);

}  // namespace leeway::multigrid
