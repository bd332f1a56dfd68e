// Runs passes in this process: the state and adjoint solves of each block of samples.
#pragma once

#include <memory>
#include <span>

#include "core/fem/control_basis.h"
#include "core/model/block_runner.h"
#include "core/model/pass.h"
#include "core/model/resources.h"

namespace leeway {

// Assembly plans and the analysis of the matrix wait until a sample is solved. Not thread-safe.
class PassRunner {
 public:
  // The basis and the formulas must outlive it.
  PassRunner(const ControlBasis& basis, const Formulas& formulas, const Resources& resources,
             std::shared_ptr<StorageBudget> budget)
      : basis_(basis), formulas_(formulas), resources_(resources), store_(std::move(budget)) {}

  const ControlBasis& basis() const { return basis_; }
  const Formulas& formulas() const { return formulas_; }
  const Resources& resources() const { return resources_; }

  absl::StatusOr<PassResult> Run(const Pass& pass);

  // As Model's.
  void Keep(const SampleSet& rule) { store_.Keep(rule); }
  void Release(const SampleSet& rule) { store_.Release(rule); }
  // Sets aside the room for a kept rule's factors now, which otherwise goes to the rule that is used first.
  absl::Status Reserve(const SampleSet& rule);

 private:
  absl::Status SetUp();

  absl::StatusOr<PassResult> SumMoments(const Pass& pass);
  absl::StatusOr<PassResult> SumProducts(const Pass& pass);
  absl::StatusOr<PassResult> SumStates(const Pass& pass);
  absl::StatusOr<PassResult> ListTerms(const Pass& pass);
  absl::StatusOr<PassResult> ListProducts(const Pass& pass);

  // Makes `control` the one that LoadOf() is about.
  void SetControl(std::span<const double> control);
  const LaneArray& LoadOf(const BlockView& view) const;
  absl::StatusOr<LaneValues> SolveTracking(const Batch& batch, const BlockView& view) const;
  absl::Status SolveCurvature(const BlockView& view, const LaneArray& load) const;
  absl::Status SolveAdjoint(const BlockView& view) const;
  Eigen::Index derivative_width() const;
  void AddDerivatives(const BlockView& view, std::span<double> sum) const;
  Vector WithControlDerivative(Vector sum, Eigen::Index head);
  void CopyGradients(const BlockView& view, Eigen::MatrixXd& gradients) const;

  const ControlBasis& basis_;
  const Formulas& formulas_;
  const Resources resources_;
  BlockStore store_;
  std::unique_ptr<const Discretization> discretization_;
  std::unique_ptr<BlockRunner> blocks_;
  // Those of the pass under way.
  SolveOptions solve_options_;
  // Holds the control and its load, the same in every lane, while the threads read them.
  Workspace common_;
};

}  // namespace leeway
