// The Galerkin projection of the state equation and of the tracking term on one basis, for blocks of samples.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/fem/discretization.h"
#include "core/reduced/frame.h"

namespace leeway {

// A state is its coefficients in the basis, then the factors of the lifts, and then those of the target. So the
// tracking term is a quadratic form in it. A load is tested with the basis, and then with the state's probes.
//
// A SampleBlock holds the factorised matrix and the load as usual, with the matrix terms' factors after the load. Its
// `target` has the state's entries after the basis, and its `gain` and `weight` have those terms' factors. Thread-safe.
class ReducedSystem {
 public:
  // What the probes see of one equation, in lanes.
  struct Sketch {
    LaneArray right_side;
    LaneArray residual;
  };

  // The problem must outlive it.
  static absl::StatusOr<std::unique_ptr<ReducedSystem>> Create(const AffineProblem& problem, const Frame& frame,
                                                               const Interrupt& interrupt);

  int64_t size() const { return size_; }
  int64_t load_size() const { return size_ + Frame::kProbes; }
  int64_t block_bytes() const;

  // Writes the tracking term about the state in lane 0, so that little cancels for states near it. Where too much
  // cancels at that state itself, `on_mesh` is asked for each weight term's 2 Q there. Not thread-safe.
  absl::Status CentreOn(const LaneArray& state, const std::function<absl::StatusOr<Vector>(const Vector&)>& on_mesh);

  // From the samples in work.variables. Leaves the matrix terms' factors in work.load.
  absl::Status Prepare(const Interrupt& interrupt, SampleBlock& block, Workspace& work) const;

  // Only the first size() entries of a control's load are needed, except in SketchState().
  absl::Status SolveState(const SampleBlock& block, const LaneArray& control_load, LaneArray& state) const;
  // Returns Q, and its derivative in `derivative`.
  LaneValues Track(const SampleBlock& block, const LaneArray& state, LaneArray& derivative, LaneArray& scratch) const;
  // In place, on the first size() entries.
  absl::Status SolveAdjoint(const SampleBlock& block, LaneArray& adjoint) const;
  // From a change of the control's load, which is overwritten, to that of the adjoint.
  absl::Status SolveCurvature(const SampleBlock& block, LaneArray& load, LaneArray& adjoint) const;

  Sketch SketchState(const SampleBlock& block, const LaneArray& control_load, const LaneArray& state) const;
  Sketch SketchAdjoint(const SampleBlock& block, const LaneArray& state, const LaneArray& adjoint) const;
  // The adjoint's right side, were the target 0.
  LaneArray SketchUntargeted(const SampleBlock& block, const LaneArray& state) const;

 private:
  // One matrix for each term.
  using Terms = std::vector<Eigen::MatrixXd>;

  ReducedSystem(const AffineProblem& problem, const Frame& frame);

  absl::Status PlanMatrix(const Frame& frame, const Interrupt& interrupt);
  absl::Status Factorize(const LaneArray& factors, const Interrupt& interrupt, LaneArray& entries,
                         std::unique_ptr<LaneFactors>& result) const;
  const LaneFactors& FactorsOf(const SampleBlock& block) const { return shared_ ? *shared_ : *block.equation.factors; }
  const double* MatrixFactors(const SampleBlock& block) const {
    return block.equation.load.data() + load_size() * LaneCount();
  }

  const AffineProblem& problem_;
  const int64_t size_;
  const std::vector<int> lifted_terms_;
  const int64_t state_size_;

  std::unique_ptr<LaneSolver> solver_;
  // A row for each entry of the solver's pattern, and a column for each term.
  Eigen::MatrixXd entries_;
  // Null if the matrix is random.
  std::unique_ptr<LaneFactors> shared_;
  Eigen::MatrixXd loads_;
  // The loads of the lifts.
  Terms lift_loads_;
  // 2 Q as a form in (state - centre, 1).
  Terms tracking_;
  Vector minus_centre_;
  // What each equation's probes see of minus its matrix, and of the adjoint's right side.
  Terms state_residuals_;
  Terms adjoint_residuals_;
  Terms adjoint_loads_;
};

}  // namespace leeway
