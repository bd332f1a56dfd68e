// The whole objective: the risk measure of the tracking terms, plus the price of the control.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/model/risk.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// A risk measure holds a few numbers for each sample, so it takes no larger batch than this.
inline constexpr int64_t kMaxRiskSamples = int64_t{1} << 23;

struct ObjectiveValue {
  // With the l2 and l1 terms.
  double objective = 0;
  // Of the smooth part, which leaves out the l1 term. Empty if only the value was asked for.
  Vector gradient;
  // The objective's standard error, were the batch made of independent draws.
  double standard_error = 0;
  // Each sample's tracking term. Empty for the expectation.
  Vector tracking;
};

// The batch's weights, scaled to sum to 1.
Vector NormalizedWeights(const Batch& batch);

// An empty `risk` is the expectation, for which the memory used does not grow with the batch.
absl::StatusOr<ObjectiveValue> EvaluateObjective(Model& model, const v1::Risk& risk, const Batch& batch,
                                                 const Vector& u, Want want);

}  // namespace leeway
