// The solves on the whole mesh that a reduced basis is made of and checked with. Vectors are by vertex.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/model/block_runner.h"

namespace leeway {

// A column for each sample.
struct Snapshots {
  Eigen::MatrixXd states;
  Eigen::MatrixXd adjoints;
};

// Not thread-safe, except for FindFaults().
class FullOrder {
 public:
  // The basis and the formulas must outlive it.
  static absl::StatusOr<std::unique_ptr<FullOrder>> Create(const ControlBasis& basis, const Formulas& formulas,
                                                           const Resources& resources);

  absl::StatusOr<Snapshots> Solve(const SampleSet& samples, const Vector& u);

  // A^-1 loads or A^-T loads, for the matrix A of a set's only sample. The entries of Dirichlet vertices are not read,
  // and come out as 0.
  absl::StatusOr<Eigen::MatrixXd> Invert(const SampleSet& sample, const Eigen::MatrixXd& loads, bool transposed);

  // What the full model has against the block of samples from `first` on.
  absl::StatusOr<LaneFaults> FindFaults(const SampleSet& samples, int64_t first) const;

 private:
  FullOrder(std::unique_ptr<const Discretization> discretization, const RandomInputs& inputs,
            const Resources& resources);

  const std::unique_ptr<const Discretization> discretization_;
  const SolveOptions options_;
  BlockStore no_store_;
  BlockRunner blocks_;
};

}  // namespace leeway
