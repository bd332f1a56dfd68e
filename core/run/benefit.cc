#include "core/run/benefit.h"

#include <array>

#include "base/status.h"
#include "core/random/rules.h"
#include "core/run/optimum.h"
#include "core/run/tracking.h"

namespace leeway {
namespace {

absl::StatusOr<v1::Quantiles> TrackingQuantiles(Model& model, const SampleSet& samples, const Vector& control) {
  ASSIGN_OR_RETURN(const SampleTerms terms, model.EvaluateEach(Batch::All(samples), control, Want::kValue));
  return WeightedQuantiles(terms.values, NormalizedWeights(Batch::All(samples)));
}

}  // namespace

v1::Quantiles WeightedQuantiles(const Vector& values, const Vector& weights) {
  const std::vector<double> at = QuantilesAt(values, weights, std::array{0.05, 0.5, 0.95, 0.99});
  v1::Quantiles quantiles;
  quantiles.set_mean(values.dot(weights));
  quantiles.set_q05(at[0]);
  quantiles.set_q50(at[1]);
  quantiles.set_q95(at[2]);
  quantiles.set_q99(at[3]);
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
  ASSIGN_OR_RETURN(const Vector initial, InitialAfter(instance, found.refinements));
  ASSIGN_OR_RETURN(*benefit.mutable_tracking_before(), TrackingQuantiles(found.model, samples, initial));
  ASSIGN_OR_RETURN(*benefit.mutable_tracking_after(), TrackingQuantiles(found.model, samples, found.control));
  return absl::OkStatus();
}

}  // namespace leeway
