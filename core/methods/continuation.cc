#include "core/methods/continuation.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

double OwnSmoothing(const v1::Risk& risk) {
  return risk.has_cvar() ? CvarSmoothing(risk.cvar()) : 1 / EntropicTheta(risk.entropic());
}

// 0 unless the smoothing is well above the measure's own, and above the objective's rounding error.
double UsefulSmoothing(const v1::Risk& risk, double smoothing, double objective) {
  const double least = std::max(2 * OwnSmoothing(risk), 1e-15 * std::abs(objective));
  return smoothing > least && std::isfinite(smoothing) ? smoothing : 0;
}

}  // namespace

v1::Risk SoftenedRisk(const v1::Risk& risk, double smoothing) {
  v1::Risk softened = risk;
  if (risk.has_cvar()) softened.mutable_cvar()->set_smoothing(smoothing);
  if (risk.has_entropic()) softened.mutable_entropic()->set_theta(1 / smoothing);
  return softened;
}

absl::StatusOr<double> FirstSmoothing(Model& model, const v1::Risk& risk, const SampleSet& rule,
                                      const DescentPoint& start) {
  if (!HasSmoothing(risk) || rule.size() == 1) return 0.0;
  // How differently a steepest descent step moves the samples.
  ASSIGN_OR_RETURN(const double curvature, SteepestCurvature(model, rule, start));
  const Vector probe = model.space().Prox(start.control - start.value.gradient / curvature, 1 / curvature);
  ASSIGN_OR_RETURN(const SampleTerms moved, model.EvaluateEach(Batch::All(rule), probe, Want::kValue));
  const Vector weights = NormalizedWeights(Batch::All(rule));
  Vector shifts = moved.values - start.value.tracking;
  shifts.array() -= weights.dot(shifts);
  return UsefulSmoothing(risk, 0.3 * std::sqrt(weights.dot(shifts.cwiseAbs2())), start.value.objective);
}

double NextSmoothing(const ControlSpace& space, const v1::Risk& risk, const SmoothingStage& stage,
                     const DescentPoint& point) {
  if (!HasSmoothing(risk)) return 0;
  const double objective = point.value.objective;
  const double smoothing = stage.smoothing > 0 ? stage.smoothing : OwnSmoothing(risk);
  // One smoothing's optimum is nearer than this to the next one's, so the way has proved longer than it seemed.
  if (!stage.whole_step && stage.total_gain > 50 * smoothing + 1e-12 * std::abs(objective)) {
    return UsefulSmoothing(risk, stage.total_gain / 2, objective);
  }
  // What is left to gain is at most steepness^2 / (2 modulus). A single step says less, as it may have left the flat
  // directions for later.
  const double steepness = Steepness(space, point.control, point.value.gradient);
  const bool spent = steepness * steepness <= 2 * space.modulus() * smoothing ||
                     (stage.whole_step && stage.last_gain <= 1e-6 * smoothing);
  return spent || stage.stalled ? UsefulSmoothing(risk, smoothing / 5, objective) : stage.smoothing;
}

}  // namespace leeway
