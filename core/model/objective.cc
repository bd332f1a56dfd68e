#include "core/model/objective.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "base/status.h"

namespace leeway {
namespace {

absl::StatusOr<ObjectiveValue> ExpectedTracking(Model& model, const Batch& batch, const Vector& u, Want want) {
  ASSIGN_OR_RETURN(Tracking tracking, model.Evaluate(batch, u, want));
  const double variance = batch.size() > 1 ? std::max(tracking.variance, 0.0) / (batch.size() - 1) : 0;
  return ObjectiveValue{
      .objective = tracking.value, .gradient = std::move(tracking.gradient), .standard_error = std::sqrt(variance)};
}

// The values come first, since they decide the weights with which the samples' gradients are added.
absl::StatusOr<ObjectiveValue> RiskOfTracking(Model& model, const v1::Risk& risk, const Batch& batch, const Vector& u,
                                              Want want) {
  if (batch.size() > kMaxRiskSamples) {
    return KeyError("sampling",
                    absl::StrFormat("has %d samples, and objective.risk takes at most %d; use a smaller rule",
                                    batch.size(), kMaxRiskSamples));
  }
  ASSIGN_OR_RETURN(SampleTerms each, model.EvaluateEach(batch, u, Want::kValue));
  const RiskTerms terms = ApplyRisk(risk, each.values, NormalizedWeights(batch));
  if (!std::isfinite(terms.value) || !terms.slopes.allFinite()) {
    return absl::OutOfRangeError("objective.risk overflows at this control; scale the problem or the measure down");
  }
  ObjectiveValue result{
      .objective = terms.value, .standard_error = terms.standard_error, .tracking = std::move(each.values)};
  if (want == Want::kValue) return result;
  Batch weighted = batch;
  weighted.weights = {terms.slopes.data(), static_cast<size_t>(terms.slopes.size())};
  ASSIGN_OR_RETURN(Tracking sum, model.Evaluate(weighted, u, want));
  result.gradient = std::move(sum.gradient);
  return result;
}

}  // namespace

Vector NormalizedWeights(const Batch& batch) {
  Vector weights(batch.size());
  for (int64_t i = 0; i < batch.size(); ++i) {
    weights[i] = batch.weights.empty() ? batch.set->weight(batch.begin + i) : batch.weights[i];
  }
  return weights / weights.sum();
}

absl::StatusOr<ObjectiveValue> EvaluateObjective(Model& model, const v1::Risk& risk, const Batch& batch,
                                                 const Vector& u, Want want) {
  ASSIGN_OR_RETURN(ObjectiveValue result, IsExpectation(risk) ? ExpectedTracking(model, batch, u, want)
                                                              : RiskOfTracking(model, risk, batch, u, want));
  const ControlSpace& space = model.space();
  result.objective += space.L2Term(u) + space.L1Term(u);
  if (want == Want::kValueAndGradient) result.gradient += space.L2Gradient(u);
  if (!std::isfinite(result.objective) || !result.gradient.allFinite()) {
    return absl::OutOfRangeError("the control is so large that its price overflows");
  }
  return result;
}

}  // namespace leeway
