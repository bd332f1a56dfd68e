// The direct solver, for the lanes in which iterating stalls.
#pragma once

#include <cstdint>
#include <memory>
#include <mutex>

#include "absl/status/statusor.h"
#include "core/linalg/lane_solver.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {

// No job has set memory aside for these factors, so all fallbacks of a process share one allowance. Factors stay in it
// until others need the room. It starts as a fifth of the machine's memory.
void SetFallbackMemory(int64_t bytes);
int64_t FallbackMemory();

// Thread-safe. The shape must outlive it.
class Fallback {
 public:
  // Names the values of a matrix, and drops their factors when it goes.
  class Ticket {
   public:
    Ticket();
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket();

   private:
    friend class Fallback;
    const uint64_t id_;
  };

  explicit Fallback(const MatrixShape& shape) : shape_(shape) {}

  // x <- A^-1 x or A^-T x in the given lanes. Fails with ResourceExhausted if the factors can never fit the allowance,
  // and with FailedPrecondition if one of those lanes is singular.
  absl::Status Solve(const Ticket& ticket, const double* matrix, const PerLane<bool>& lanes, bool transposed,
                     const Interrupt& interrupt, double* x) const;

 private:
  // The pattern is analysed when it is first needed.
  absl::StatusOr<const LaneSolver*> Analyzed(const Interrupt& interrupt) const;
  absl::Status TooLarge() const;

  const MatrixShape& shape_;
  mutable std::mutex mutex_;  // Guards all below.
  mutable std::unique_ptr<LaneSolver> solver_;
  mutable bool too_large_ = false;
};

}  // namespace leeway::multigrid
