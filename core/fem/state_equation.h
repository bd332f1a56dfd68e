// The discrete state equation A s = load + the control's load, for a block of samples at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/fem/assembly_plan.h"
#include "core/fem/weak_form.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

// A state has one entry per vertex: first the free ones in the solver's order, then the Dirichlet ones. Thread-safe.
class StateEquation {
 public:
  // The part of a block that is random. Either member stays empty if it is the same for every sample.
  struct Block {
    std::unique_ptr<LaneFactors> factors;
    LaneArray load;
  };

  static absl::StatusOr<StateEquation> Create(const WeakForm& form);

  int32_t size() const { return static_cast<int32_t>(numbering_.size()); }
  int32_t free_count() const { return free_count_; }
  // Each vertex's entry in a state.
  std::span<const int32_t> numbering() const { return numbering_; }
  const LaneSolver& solver() const { return *solver_; }
  bool iterative() const { return iterative_; }
  int64_t block_bytes() const;

  // Assembles and factorises what is the same for every sample. Call it once, before Prepare().
  absl::Status PrepareShared(const Interrupt& interrupt);

  // Assembles and factorises. `entries` and `scratch` are room to work in.
  absl::Status Prepare(const LaneArray& variables, const Interrupt& interrupt, Block& block, LaneArray& entries,
                       LaneArray& scratch, LaneFaults& faults) const;

  // `control_load` has the free entries alone.
  absl::Status SolveState(const Block& block, const LaneArray& control_load, const SolveOptions& options,
                          LaneArray& state) const;
  // The change of the state that a change of the control's load brings about.
  absl::Status SolveChange(const Block& block, const LaneArray& control_load, const SolveOptions& options,
                           LaneArray& change) const;
  // In place, on the free entries.
  absl::Status SolveAdjoint(const Block& block, const SolveOptions& options, LaneArray& adjoint) const;

 private:
  StateEquation() = default;

  bool random_load() const { return load_.random() || (matrix_.random() && !coupled_rows_.empty()); }
  const LaneFactors& FactorsOf(const Block& block) const { return *(matrix_.random() ? block : shared_).factors; }
  void AssembleLoad(const LaneArray& variables, const LaneArray& entries, LaneArray& load, LaneArray& scratch,
                    LaneFaults& faults) const;

  std::vector<int32_t> numbering_;
  int32_t free_count_ = 0;
  bool iterative_ = false;
  std::unique_ptr<LaneSolver> solver_;
  // The entries of the solver's pattern, then those that couple a free vertex to a Dirichlet value.
  AssemblyPlan matrix_;
  std::vector<int32_t> coupled_rows_;
  std::vector<int32_t> coupled_columns_;
  AssemblyPlan load_;
  Block shared_;
};

}  // namespace leeway
