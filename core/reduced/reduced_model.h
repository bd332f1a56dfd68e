// The model of a linear elliptic equation on a reduced basis. Feineis, "Efficient stochastic descent methods for
// PDE-constrained optimization with uncertain coefficients", section 3.1.
#pragma once

#include <memory>
#include <set>

#include "core/model/pde_model.h"
#include "core/reduced/basis.h"
#include "core/reduced/reduced_system.h"

namespace leeway {

// What the residuals say of some samples. Each has a column; of two rows, the first is the state's and the second the
// adjoint's.
struct Residuals {
  // Frame::kProbes rows for each of the two, whose norm estimates the error's.
  Eigen::MatrixXd sketches;
  // Estimates of the L2 norms, without the state's lifts.
  Eigen::MatrixXd norms;
  // The same for the parts that may have cancelled in them.
  Eigen::MatrixXd gross_norms;
};

// The control keeps its own space. Since one basis serves the state and the adjoint, gradients and Hessians are the
// exact ones of the reduced objective. It changes only in Adopt(), which must come first.
class ReducedModel final : public PassModel {
 public:
  // Splits the coefficients, or fails with a KeyError, and solves nothing. `full` must outlive it.
  static absl::StatusOr<std::unique_ptr<ReducedModel>> Create(PdeModel& full);

  PdeModel& full() const { return full_; }
  const AffineProblem& problem() const { return problem_; }

  // Works on the basis as it is now, which must not change before the next call. Rounding errors are least near `u`.
  absl::Status Adopt(std::shared_ptr<const Basis> basis, const Vector& u);

  absl::StatusOr<Residuals> FindResiduals(const SampleSet& samples, const Vector& u);
  absl::StatusOr<Snapshots> Reconstruct(const SampleSet& samples, const Vector& u);

  const ControlSpace& space() const override { return full_.space(); }
  bool quadratic() const override { return true; }
  // Its systems are small, and always solved to rounding.
  double solve_tolerance() const override { return solve_tolerance_; }
  void set_solve_tolerance(double tolerance) override { solve_tolerance_ = tolerance; }
  void Keep(const SampleSet& rule) override { kept_.insert(rule.id()); }
  void Release(const SampleSet& rule) override;
  int64_t sample_gradients() const override { return sample_gradients_; }
  double mesh_size() const override { return full_.mesh_size(); }
  int64_t cell_count() const override { return full_.cell_count(); }
  absl::StatusOr<RefinedModel> Refine() const override;
  absl::StatusOr<StateStatistics> GatherStates(const Batch& batch, const Vector& u) override;

 private:
  // Called with the state in view.work.state, its tracking term, and that term's derivative in view.work.adjoint.
  using StateVisit = std::function<absl::Status(const BlockView& view, const LaneValues& values, Vector& sum)>;

  ReducedModel(PdeModel& full, AffineProblem problem) : full_(full), problem_(std::move(problem)) {}

  absl::StatusOr<PassResult> RunPass(Pass pass) override;
  void CountGradients(int64_t count) override { sample_gradients_ += count; }

  const Frame& frame() const { return basis_->frame(); }
  absl::Status Prepare(const SampleSet& samples, int64_t first, const Interrupt& interrupt, SampleBlock& block,
                       Workspace& work) const;
  Eigen::MatrixXd ControlLoads(const DenseBlock& u, bool with_probes) const;
  absl::StatusOr<Vector> VisitStates(const Batch& batch, const Eigen::MatrixXd& loads, Eigen::Index width,
                                     const StateVisit& visit);

  absl::StatusOr<PassResult> SumMoments(const Pass& pass);
  absl::StatusOr<PassResult> SumProducts(const Pass& pass);
  absl::StatusOr<PassResult> ListTerms(const Pass& pass);
  absl::StatusOr<PassResult> ListProducts(const Pass& pass);

  // The reduced derivative is the adjoint times each gain term's factor, one after the other.
  Eigen::Index derivative_width() const { return system_->size() * problem_.gain.size(); }
  void AddDerivatives(const BlockView& view, double* sum) const;
  void CopyDerivatives(const BlockView& view, Eigen::MatrixXd& derivatives) const;
  Eigen::MatrixXd ToControl(const DenseBlock& derivatives) const;
  Vector WithControlDerivative(const Vector& sum, Eigen::Index head) const;
  Eigen::MatrixXd ToGradients(const Eigen::MatrixXd& derivatives) const;
  Eigen::MatrixXd ToVertices(const DenseBlock& states) const;

  PdeModel& full_;
  const AffineProblem problem_;
  double solve_tolerance_ = 0;
  int64_t sample_gradients_ = 0;
  std::set<uint64_t> kept_;

  std::shared_ptr<const Basis> basis_;
  std::unique_ptr<ReducedSystem> system_;
  std::optional<BlockStore> store_;
  std::optional<BlockRunner> blocks_;
  // Of the typical sample; sums of deviations from it have less rounding error.
  double typical_value_ = 0;
};

}  // namespace leeway
