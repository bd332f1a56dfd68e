// The part of a risk measure's Hessian that the expectation's lacks.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/model.h"

namespace leeway {

// The map d -> sum_i c_i <g_i - m, d> (g_i - m). Here g_i is the gradient of sample i's tracking term at u, c_i is the
// sample's weight in the set, and m is the gradients' mean under those weights. With a RiskTerms' curvatures as the
// weights, the Hessian of the risk measure is this map plus the sum of the samples' Hessians times their slopes.
//
// Gradients are stored while the budget lasts. The others are computed again in each product, with the same bits.
class GradientScatter {
 public:
  // `model` outlives the result. The weights have a positive sum.
  static absl::StatusOr<GradientScatter> Create(Model& model, SampleSetPtr samples, const Vector& u,
                                                int64_t memory_budget_bytes);

  absl::StatusOr<Vector> Product(const Vector& direction) const;

 private:
  GradientScatter(Model& model, SampleSetPtr samples, Vector u);

  int64_t chunk_count() const { return (weights_.size() + chunk_size_ - 1) / chunk_size_; }
  absl::StatusOr<Eigen::MatrixXd> Gradients(int64_t chunk) const;

  Model* model_;
  SampleSetPtr samples_;
  Vector u_;
  Vector weights_;
  int64_t chunk_size_;
  Vector mean_;
  // g_i - m for the first chunks.
  std::vector<Eigen::MatrixXd> stored_;
};

}  // namespace leeway
