#include "core/run/benefit.h"

#include <algorithm>
#include <numeric>

#include "base/status.h"
#include "core/random/rules.h"
#include "core/run/optimum.h"

namespace leeway {
namespace {

absl::StatusOr<v1::Quantiles> TrackingQuantiles(Model& model, const SampleSet& samples, const Vector& control) {
  ASSIGN_OR_RETURN(const SampleTerms terms, model.EvaluateEach(Batch::All(samples), control, Want::kValue));
  return WeightedQuantiles(terms.values, NormalizedWeights(Batch::All(samples)));
}

absl::StatusOr<Vector> InitialOnMeshOf(const Instance& instance, const Found& found) {
  if (found.refinements == 0) return instance.initial;
  ASSIGN_OR_RETURN(const RefinedModel refined, instance.Refine(found.refinements));
  return refined.transfer(instance.initial);
}

}  // namespace

v1::Quantiles WeightedQuantiles(const Vector& values, const Vector& weights) {
  std::vector<Eigen::Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Eigen::Index i) { return values[i]; });
  const auto quantile = [&](double share) {
    double below = 0;
    for (const Eigen::Index i : order) {
      below += weights[i];
      if (below >= share * (1 - 1e-12)) return values[i];
    }
    return values[order.back()];
  };
  v1::Quantiles quantiles;
  quantiles.set_mean(values.dot(weights));
  quantiles.set_q05(quantile(0.05));
  quantiles.set_q50(quantile(0.5));
  quantiles.set_q95(quantile(0.95));
  quantiles.set_q99(quantile(0.99));
  return quantiles;
}

absl::Status MeasureBenefit(const Instance& instance, const Found& found, const SampleSet& fresh, double scale,
                            v1::Benefit& benefit) {
  const bool scenarios = instance.problem->sampling().has_scenarios();
  const SampleSet& on_rule = found.rule ? *found.rule : fresh;
  const auto objective = [&](const Vector& control) {
    return EvaluateObjective(found.model, instance.risk(), Batch::All(on_rule), control, Want::kValue);
  };
  ASSIGN_OR_RETURN(const ObjectiveValue ours, objective(found.control));
  benefit.set_objective(ours.objective);

  const SampleSetPtr mean =
      scenarios ? WeightedMeanPoint(on_rule, instance.inputs().variable_count()) : MeanPoint(instance.inputs());
  const Variant certain{.model = &found.model, .rule = mean, .start = found.control, .with_risk = false};
  ASSIGN_OR_RETURN(const Optimum best_for_mean, FindOptimum(instance, certain, scale));
  ASSIGN_OR_RETURN(const ObjectiveValue theirs, objective(best_for_mean.control));
  benefit.set_mean_input_objective(theirs.objective);

  const SampleSet& samples = scenarios ? on_rule : fresh;
  ASSIGN_OR_RETURN(const Vector initial, InitialOnMeshOf(instance, found));
  ASSIGN_OR_RETURN(*benefit.mutable_tracking_before(), TrackingQuantiles(found.model, samples, initial));
  ASSIGN_OR_RETURN(*benefit.mutable_tracking_after(), TrackingQuantiles(found.model, samples, found.control));
  return absl::OkStatus();
}

}  // namespace leeway
