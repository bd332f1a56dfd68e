#include "core/methods/descent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/status.h"

namespace leeway {

void DescentPoint::Persist(Archive archive) {
  archive.Field("control", control);
  archive.Field("objective", value.objective);
  archive.Field("gradient", value.gradient);
  archive.Field("tracking", value.tracking);
}

absl::StatusOr<DescentPoint> EvaluatePoint(Model& model, const v1::Risk& risk, const SampleSet& rule, Vector control) {
  ASSIGN_OR_RETURN(ObjectiveValue value,
                   EvaluateObjective(model, risk, Batch::All(rule), control, Want::kValueAndGradient));
  return DescentPoint{.control = std::move(control), .value = std::move(value)};
}

StepReport ReportPoint(const ControlSpace& space, const SampleSet& rule, const DescentPoint& point) {
  return {.objective = point.value.objective,
          .stationarity = space.Stationarity(point.control, point.value.gradient),
          .exact = true,
          .batch_size = rule.size()};
}

Vector ShortestSubgradient(const ControlSpace& space, const Vector& u, const Vector& gradient) {
  Vector shortest(u.size());
  for (Eigen::Index i = 0; i < u.size(); ++i) {
    const double threshold = space.thresholds()[i];
    const double from_below = gradient[i] + (u[i] > 0 ? threshold : -threshold);
    const double from_above = gradient[i] + (u[i] < 0 ? -threshold : threshold);
    if (from_below > 0 && u[i] > space.lower()[i]) {
      shortest[i] = from_below;
    } else {
      shortest[i] = from_above < 0 && u[i] < space.upper()[i] ? from_above : 0;
    }
  }
  return shortest;
}

double Steepness(const ControlSpace& space, const Vector& u, const Vector& gradient) {
  return space.Norm(ShortestSubgradient(space, u, gradient));
}

double LinearChange(const ControlSpace& space, const Vector& from, const Vector& to, const Vector& gradient) {
  return space.Dot(gradient, to - from) + space.l1() * space.measures().dot(to.cwiseAbs() - from.cwiseAbs());
}

double ObjectiveChange(const Model& model, const v1::Risk& risk, const DescentPoint& from, const DescentPoint& to) {
  const double by_gradients =
      LinearChange(model.space(), from.control, to.control, (from.value.gradient + to.value.gradient) / 2);
  if (model.quadratic() && IsExpectation(risk)) return by_gradients;
  const double by_values = to.value.objective - from.value.objective;
  return std::abs(by_values - by_gradients) > 1e-12 * std::abs(from.value.objective) ? by_values : by_gradients;
}

absl::StatusOr<double> SteepestCurvature(Model& model, const SampleSet& rule, const DescentPoint& point) {
  const ControlSpace& space = model.space();
  Vector direction = ShortestSubgradient(space, point.control, point.value.gradient);
  const double steepness = space.Norm(direction);
  if (steepness > 0) direction /= steepness;
  ASSIGN_OR_RETURN(const Vector product, model.HessianProduct(Batch::All(rule), point.control, direction));
  const double curvature = space.Dot(direction, product + space.L2Gradient(direction));
  return curvature > 0 ? curvature : CurvatureOfFlat(space, point.control, steepness);
}

double CurvatureOfFlat(const ControlSpace& space, const Vector& u, double steepness) {
  const double curvature = steepness / space.Norm(u);
  return std::isnormal(curvature) ? curvature : 1;
}

// The gradient is a sum of terms of up to these sizes: one from the misfit, and one from the control.
double RoundingSteepness(const ControlSpace& space, const DescentPoint& point, double curvature) {
  return 1e-14 * (std::sqrt(2 * std::abs(point.value.objective) * curvature) + curvature * space.Norm(point.control));
}

void DescentProgress::Record(const ControlSpace& space, const DescentPoint& point, double curvature) {
  const double objective = point.value.objective;
  const double steepness = Steepness(space, point.control, point.value.gradient);
  const bool improved = steepness < least_steepness_ || objective + 1e-14 * std::abs(objective) < least_objective_;
  least_objective_ = std::min(least_objective_, objective);
  least_steepness_ = std::min(least_steepness_, steepness);
  ++steps_;
  idle_steps_ = improved ? 0 : idle_steps_ + 1;
  near_rounding_ = least_steepness_ <= RoundingSteepness(space, point, curvature);
}

std::string DescentProgress::Stalled() const {
  if (near_rounding_) return idle_steps_ >= 3 + steps_ / 10 ? kStalledByRounding : "";
  if (idle_steps_ < 10 + steps_ / 3) return "";
  return "Neither the objective nor the stationarity is falling any more, most likely because of rounding error; raise "
         "stop.tolerance.";
}

void DescentProgress::Persist(Archive archive) {
  archive.Field("least_objective", least_objective_);
  archive.Field("least_steepness", least_steepness_);
  archive.Field("steps", steps_);
  archive.Field("idle_steps", idle_steps_);
  archive.Field("near_rounding", near_rounding_);
}

}  // namespace leeway
