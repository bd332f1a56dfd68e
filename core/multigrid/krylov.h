// Krylov methods under a V-cycle. Each lane has its own step lengths and stops by itself, so its bits do not depend on
// the other lanes.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "core/linalg/lane_solver.h"
#include "core/multigrid/cycle.h"

namespace leeway::multigrid {

struct KrylovVectors {
  KrylovVectors(const Hierarchy& hierarchy, Room& room);

  CycleVectors cycle;
  double* x;
  double* r;
  double* q;
  float* p;
  // For BiCGStab alone.
  double* t;
  float* shadow;
};

struct KrylovSystem {
  const MatrixShape& shape;
  const double* matrix;
  const Cycle& cycle;
  // The one that the cycle was refilled with.
  const LaneValues& scale;
  bool transposed;
  // A lane has stalled once so many cycles have not gained a digit.
  int patience;
};

enum class LaneState : uint8_t {
  kSettled,
  kOpen,
  // Conjugate gradients found that the matrix is not positive definite.
  kIndefinite,
  kStalled
};

// Both try the lanes that are kOpen. Where they succeed, they replace the right-hand side in `b` by the solution and
// make the lane kSettled; the other lanes of `b` stay as they are. They return the number of cycles.
//
// A cycle turns the residual into an estimate of the error, and a lane is done once the norm of that is within the
// tolerance times the solution's. Unlike the residual's own norm, this does not overlook regions of low diffusion.

// For a symmetric matrix. Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems".
absl::StatusOr<int> ConjugateGradients(const KrylovSystem& system, const SolveOptions& options,
                                       const KrylovVectors& vectors, PerLane<LaneState>& states, double* b);

// Van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of nonsymmetric linear
// systems".
absl::StatusOr<int> BiCgStab(const KrylovSystem& system, const SolveOptions& options, const KrylovVectors& vectors,
                             PerLane<LaneState>& states, double* b);

}  // namespace leeway::multigrid
