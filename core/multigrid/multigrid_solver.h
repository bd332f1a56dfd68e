// The iterative solver: a Krylov method under algebraic multigrid, whose cost grows in step with the unknowns.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

// Which unknowns each level keeps is planned once. Its factors hold the interpolation weights and the coarse matrices
// of their own samples, so they follow each sample's jumps. It suits diffusion with reaction and with moderate
// advection. A lane in which it stalls is solved directly; if its matrix turns out singular only then, the solve fails
// with FailedPrecondition. factor_flops() is an estimate for one refill and two solves.
class MultigridSolver : public LaneSolver {
 public:
  // Totals over all its factors so far, in blocks.
  struct Counts {
    int64_t solves = 0;
    int64_t cycles = 0;
    int64_t fallbacks = 0;
  };

  // The pattern is valid and not empty. `typical` has a value for each of its entries, and decides only the speed.
  static absl::StatusOr<std::unique_ptr<MultigridSolver>> Plan(const SparsePattern& pattern,
                                                               std::span<const double> typical,
                                                               const Interrupt& interrupt);

  virtual Counts counts() const = 0;
};

}  // namespace leeway
