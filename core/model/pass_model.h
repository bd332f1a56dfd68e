// A model whose values, gradients and Hessian products all come from passes over samples.
#pragma once

#include "core/model/model.h"
#include "core/model/pass.h"

namespace leeway {

// One entry per vertex.
struct StateStatistics {
  Vector mean;
  Vector stddev;
};

class PassModel : public Model {
 public:
  absl::StatusOr<Tracking> Evaluate(const Batch& batch, const Vector& u, Want want) override;
  absl::StatusOr<SampleTerms> EvaluateEach(const Batch& batch, const Vector& u, Want want) override;
  absl::StatusOr<Vector> HessianProduct(const Batch& batch, const Vector& u, const Vector& direction) override;
  absl::StatusOr<Eigen::MatrixXd> HessianProductEach(const Batch& batch, const Vector& u,
                                                     const Eigen::MatrixXd& directions) override;

  // Under the set's own weights.
  virtual absl::StatusOr<StateStatistics> GatherStates(const Batch& batch, const Vector& u) = 0;

 private:
  virtual absl::StatusOr<PassResult> RunPass(Pass pass) = 0;
  // Adds to sample_gradients().
  virtual void CountGradients(int64_t count) = 0;
};

}  // namespace leeway
