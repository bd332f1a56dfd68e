// Judges doubtful factors by solving with them.
#pragma once

#include <cstdint>

#include "core/lanes/lanes.h"
#include "core/linalg/kernels.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

// Both figures are in the maximum norm, for the matrix with each row divided by its size, so they do not depend on how
// the rows are scaled. Either is infinite if the solution is not finite.
struct ProbeResult {
  double backward_error = 0;  // |b - A x| / (|x| + |b|)
  double condition = 0;       // |x| / |b|, a lower bound on Skeel's condition number.
};

// `pattern` is numbered as the factors' vectors are, and `row_sizes` are from SumAbsoluteRows.
PerLane<ProbeResult> ProbeFactors(const SparsePattern& pattern, const double* values, const LaneArray& row_sizes,
                                  const LaneFactors& factors);

}  // namespace leeway
