#include "core/methods/continuation.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

// 0 unless the smoothing is well above the measure's own, and above the objective's rounding error.
double UsefulSmoothing(const v1::Risk& risk, double smoothing, double objective) {
  const double own = risk.has_cvar() ? CvarSmoothing(risk.cvar()) : 1 / EntropicTheta(risk.entropic());
  return smoothing > std::max(2 * own, 1e-15 * std::abs(objective)) && std::isfinite(smoothing) ? smoothing : 0;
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
  if (!(risk.has_cvar() || risk.has_entropic()) || rule.size() == 1) return 0.0;
  // How differently a steepest descent step moves the samples.
  ASSIGN_OR_RETURN(const double curvature, SteepestCurvature(model, rule, start));
  const Vector probe = model.space().Prox(start.control - start.value.gradient / curvature, 1 / curvature);
  ASSIGN_OR_RETURN(const SampleTerms moved, model.EvaluateEach(Batch::All(rule), probe, Want::kValue));
  const Vector weights = NormalizedWeights(Batch::All(rule));
  Vector shifts = moved.values - start.value.tracking;
  shifts.array() -= weights.dot(shifts);
  return UsefulSmoothing(risk, 0.3 * std::sqrt(weights.dot(shifts.cwiseAbs2())), start.value.objective);
}

double NextSmoothing(const v1::Risk& risk, double smoothing, double objective) {
  return UsefulSmoothing(risk, smoothing / 5, objective);
}

}  // namespace leeway
