// A reduced basis and all that is worked out on the mesh to make it.
#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/model/pde_model.h"
#include "core/reduced/frame.h"
#include "core/reduced/range_screen.h"

namespace leeway {

// Not thread-safe, except for the const methods.
class Basis {
 public:
  // `training` is a few hundred samples. The basis starts with the states that the control moves most easily, which the
  // methods' step lengths depend on. The first two arguments must outlive it.
  static absl::StatusOr<std::unique_ptr<Basis>> Create(const AffineProblem& problem, PdeModel& full,
                                                       const SampleSetPtr& training, const StreamKey& key,
                                                       int max_size);

  const AffineProblem& problem() const { return problem_; }
  const Frame& frame() const { return *frame_; }
  FullOrder& full() { return *full_; }
  // A set of the one training sample whose matrix is nearest to the mean.
  const SampleSet& typical() const { return *typical_; }
  int64_t size() const { return frame_->basis().size; }

  // Solves the samples on the full model, and adds what the basis misses most of their states and adjoints. `scales`
  // has a column per sample, with what each of the two is measured against. After an error the basis is as it was.
  absl::Status AddSnapshots(const SampleSet& samples, const Vector& u, const Eigen::MatrixXd& scales, int max_size);
  void Truncate(int64_t size) { frame_->Truncate(size); }

  // Whether the diffusion and the weight are in range in every lane, given their terms' factors.
  bool InRange(const LaneArray& matrix_factors, const LaneArray& weight_factors, LaneArray& scratch) const;
  absl::StatusOr<LaneFaults> FindFaults(const SampleSet& samples, int64_t first) const {
    return full_->FindFaults(samples, first);
  }

 private:
  explicit Basis(const AffineProblem& problem) : problem_(problem) {}

  // A row per term and a column per sample.
  Eigen::MatrixXd Factors(const AffineTerms& terms, const SampleSet& samples) const;
  void ChooseTypical(const SampleSetPtr& training);
  absl::Status PlanScreens(const PdeModel& full, const SampleSet& training);
  absl::Status Seed(const ControlSpace& space, const StreamKey& key, int count);

  const AffineProblem& problem_;
  std::unique_ptr<FullOrder> full_;
  AffineOperators operators_;
  SampleSetPtr typical_;
  std::optional<RangeScreen> diffusion_screen_;
  std::optional<RangeScreen> weight_screen_;
  std::optional<Frame> frame_;
};

}  // namespace leeway
