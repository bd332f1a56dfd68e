#include "core/model/pass_model.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

// The variance does not depend on where it is measured from, but its rounding error does.
double Variance(const Vector& moments) {
  const bool deviations = std::abs(moments[PassSum::kDeviation]) < std::abs(moments[PassSum::kValue]);
  const double mean = moments[deviations ? PassSum::kDeviation : PassSum::kValue];
  return std::max(moments[deviations ? PassSum::kSquaredDeviation : PassSum::kSquare] - mean * mean, 0.0);
}

// Many draws from a small rule repeat its points, so they are solved as the rule itself with other weights.
Batch MergeDraws(const Batch& batch, std::vector<double>& weights) {
  const std::optional<SampleSet::Origin> first = batch.set->origin(batch.begin);
  if (!first || batch.size() == 1 || batch.size() < first->rule->size() / 2) return batch;
  weights.assign(first->rule->size(), 0);
  for (int64_t index = batch.begin; index < batch.end; ++index) {
    weights[batch.set->origin(index)->index] +=
        batch.weights.empty() ? batch.set->weight(index) : batch.weights[index - batch.begin];
  }
  return {.set = first->rule, .begin = 0, .end = first->rule->size(), .weights = weights};
}

Batch WithoutWeights(const Batch& batch) { return {.set = batch.set, .begin = batch.begin, .end = batch.end}; }

absl::StatusOr<Vector> FiniteGradient(const ControlSpace& space, const Vector& derivative) {
  Vector gradient = space.Riesz(derivative);
  if (!std::isfinite(gradient.squaredNorm())) return StateOverflow();
  return gradient;
}

}  // namespace

absl::StatusOr<Tracking> PassModel::Evaluate(const Batch& batch, const Vector& u, Want want) {
  const bool with_gradient = want == Want::kValueAndGradient;
  std::vector<double> merged_weights;
  ASSIGN_OR_RETURN(PassResult result, RunPass({.kind = with_gradient ? PassKind::kGradient : PassKind::kValue,
                                               .batch = MergeDraws(batch, merged_weights),
                                               .control = AsSpan(u)}));
  Vector& sum = result.sum;
  if (batch.weights.empty()) sum /= double{sum[PassSum::kWeight]};
  if (!sum.head(PassSum::kMoments).allFinite()) return StateOverflow();
  // Where Q is mostly a constant, the sum of the deviations from it has the smaller rounding error.
  const bool near_zero_state = batch.weights.empty() && std::abs(sum[PassSum::kDeviation]) < sum[PassSum::kValue];
  Tracking tracking{.value = near_zero_state ? result.value_at_zero + sum[PassSum::kDeviation] : sum[PassSum::kValue],
                    .variance = batch.weights.empty() ? Variance(sum) : 0};
  if (with_gradient) {
    ASSIGN_OR_RETURN(tracking.gradient, FiniteGradient(space(), sum.tail(space().size())));
    CountGradients(batch.size());
  }
  return tracking;
}

absl::StatusOr<SampleTerms> PassModel::EvaluateEach(const Batch& batch, const Vector& u, Want want) {
  const bool with_gradients = want == Want::kValueAndGradient;
  ASSIGN_OR_RETURN(PassResult result, RunPass({.kind = with_gradients ? PassKind::kEachGradient : PassKind::kEachValue,
                                               .batch = with_gradients ? WithoutWeights(batch) : batch,
                                               .control = AsSpan(u)}));
  if (!std::isfinite(result.columns.squaredNorm())) return StateOverflow();
  if (with_gradients) CountGradients(batch.size());
  return SampleTerms{.values = std::move(result.values), .gradients = std::move(result.columns)};
}

absl::StatusOr<Vector> PassModel::HessianProduct(const Batch& batch, const Vector&, const Vector& direction) {
  std::vector<double> merged_weights;
  ASSIGN_OR_RETURN(
      PassResult result,
      RunPass({.kind = PassKind::kProduct, .batch = MergeDraws(batch, merged_weights), .control = AsSpan(direction)}));
  if (batch.weights.empty()) result.sum /= double{result.sum[PassSum::kWeight]};
  CountGradients(batch.size());
  return FiniteGradient(space(), result.sum.tail(space().size()));
}

absl::StatusOr<Eigen::MatrixXd> PassModel::HessianProductEach(const Batch& batch, const Vector&,
                                                              const Eigen::MatrixXd& directions) {
  ASSIGN_OR_RETURN(
      PassResult result,
      RunPass({.kind = PassKind::kEachProduct, .batch = WithoutWeights(batch), .directions = AsSpan(directions)}));
  if (!std::isfinite(result.columns.squaredNorm())) return StateOverflow();
  CountGradients(batch.size());
  return std::move(result.columns);
}

}  // namespace leeway
