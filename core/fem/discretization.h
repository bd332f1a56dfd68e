// A problem on one mesh, ready to be solved for blocks of samples.
#pragma once

#include <limits>
#include <memory>

#include "absl/status/statusor.h"
#include "core/fem/control_basis.h"
#include "core/fem/control_load.h"
#include "core/fem/state_equation.h"
#include "core/fem/tracking_term.h"

namespace leeway {

// All about LaneCount() samples that does not depend on the control.
struct SampleBlock {
  StateEquation::Block equation;
  TrackingTerm::Block tracking;
  LaneArray gain;
  // A sample with a fault matters only once it is used.
  LaneFaults faults;
};

// The size given for blocks of which each thread should hold only the one that it works on.
inline constexpr int64_t kNotWorthStoring = std::numeric_limits<int64_t>::max();

// Room for one thread to work in.
struct Workspace {
  LaneArray variables;
  LaneArray entries;
  LaneArray control;
  LaneArray load;
  LaneArray state;
  LaneArray adjoint;
  LaneArray scratch;
};

// Thread-safe. The basis, its mesh and the formulas must outlive it.
struct Discretization {
  // A coefficient that is not random and is out of range is a FailedPrecondition error.
  static absl::StatusOr<std::unique_ptr<const Discretization>> Create(const ControlBasis& basis,
                                                                      const Formulas& formulas);

  // The memory that one SampleBlock holds, or kNotWorthStoring.
  int64_t block_bytes() const;

  // Fills the block with the samples from `first` on. A bad sample is a fault of its lane, not an error.
  absl::Status Prepare(const SampleSet& samples, int64_t first, const Interrupt& interrupt, SampleBlock& block,
                       Workspace& work) const;

  int variable_count;
  StateEquation equation;
  ControlLoad control_load;
  std::unique_ptr<TrackingTerm> tracking;
};

// The state equation alone, with nothing factorised, for a look at its cost.
absl::StatusOr<StateEquation> PlanStateEquation(const std::shared_ptr<const MeshQuadrature>& cells,
                                                const Formulas& formulas);

}  // namespace leeway
