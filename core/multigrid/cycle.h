// The preconditioner: one V-cycle, with a Gauss-Seidel sweep on the way down and a reversed one on the way up.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/linalg/lane_solver.h"
#include "core/multigrid/hierarchy.h"
#include "core/multigrid/krylov_kernels.h"
#include "core/multigrid/room.h"

namespace leeway::multigrid {

// What a cycle works in.
struct CycleVectors {
  CycleVectors(const Hierarchy& hierarchy, Room& room);

  // Holds the cycle's input, and then its output.
  float* finest() const { return levels.front(); }

  std::vector<float*> levels;
  float* windows[2];
  double* coarsest;
};

// What a refill works in.
struct RefillArrays {
  RefillArrays(const Hierarchy& hierarchy, Room& room);

  double* rows;
  // The matrices below the finest take turns in these.
  double* matrices[2];
};

// The numbers of a hierarchy for one block of samples. The const methods are thread-safe.
class Cycle {
 public:
  // `coarsest` is for the pattern of the hierarchy's last matrix, and null if that is empty. Both must outlive the
  // cycle.
  Cycle(const Hierarchy& hierarchy, const LaneSolver* coarsest);

  static int64_t Bytes(const Hierarchy& hierarchy, const LaneSolver* coarsest);

  // Makes the cycle stand for the inverse of scale times the finest matrix. The scale must bring the matrix within the
  // range of floats.
  absl::Status Refill(const double* finest, const LaneValues& scale, const Interrupt& interrupt,
                      const RefillArrays& arrays);

  // If not, the lane's output is meaningless.
  bool usable(int lane) const { return coarsest_factors_ == nullptr || !coarsest_factors_->singular(lane); }

  // Turns the finest vector, or else the residual that `step` leaves, into z in the finest vector. Returns Dots(r, z),
  // unless `r` is null.
  absl::StatusOr<DotProducts> Apply(const ResidualStep* step, const double* r, bool transposed,
                                    const Interrupt& interrupt, const CycleVectors& vectors) const;

 private:
  struct Level {
    float* matrix;
    float* weights;
  };

  static std::vector<Level> LayOut(const Hierarchy& hierarchy, Room& room);
  absl::Status SolveCoarsest(bool transposed, const CycleVectors& vectors) const;

  const Hierarchy& hierarchy_;
  const LaneSolver* coarsest_;
  LaneArray memory_;
  std::vector<Level> levels_;
  std::unique_ptr<LaneFactors> coarsest_factors_;
};

}  // namespace leeway::multigrid
