// The two passes of a V-cycle over a level, in single precision. Every array is in lanes. Each pass reads the level's
// matrix, weights and vector once, and keeps all else in a window on the last rows.
#pragma once

#include <cstdint>

#include "core/multigrid/krylov_kernels.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

// Rows that are swept between two turns of the transfer. They stay in the fastest cache meanwhile.
inline constexpr int64_t kStrip = 8;

struct CycleLevel {
  const MatrixShape& shape;
  // A = L + D + U, from StabilizeForSmoothing().
  const float* matrix;
  bool transposed;
  const TransferShape& transfer;
  // P.
  const float* weights;
  float* x;
  float* coarse;
  // Each has WindowEntries().
  float* const* windows;
};

int64_t WindowEntries(const MatrixShape& shape);

// A Gauss-Seidel sweep from zero: x <- (D + L)^-1 b, and coarse <- P^T (b - A x). Here b is what x held, or, if `step`
// is not null, what StepResidual() would have put there.
void Descend(const CycleLevel& level, const ResidualStep* step);

// After Descend(): x += P coarse, and then a reversed sweep for the same b. Returns Dots(r, x) if `r` is not null.
DotProducts Ascend(const CycleLevel& level, const double* r);

}  // namespace leeway::multigrid
