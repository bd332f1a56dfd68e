#include "core/run/gradient_check.h"

#include <cmath>

#include "base/status.h"
#include "core/model/objective.h"

namespace leeway {
namespace {

constexpr int kMostTaylorSteps = 16;
constexpr double kTaylorStepRatio = 4;
// The remainder is followed down to this share of the objective. Below it, rounding would blur the order.
constexpr double kRemainderFloor = 1e-11;
constexpr double kLeastPassingOrder = 1.8;

// Between 0 and 1, so that the smoothing by the equation does not average it away.
Vector RandomControl(const ControlSpace& space, const StreamKey& key, uint64_t index) {
  Vector values(space.size());
  FillUniform(key, index, std::span(values.data(), values.size()));
  return values;
}

}  // namespace

absl::StatusOr<v1::GradientCheck> TaylorTest(Model& model, const v1::Risk& risk, const Batch& batch, const Vector& near,
                                             const StreamKey& key) {
  const ControlSpace& space = model.space();
  // The direction is scaled so that a step of 1 changes the objective by about its own size, whatever the units.
  Vector direction = RandomControl(space, key, 0);
  ASSIGN_OR_RETURN(const Tracking start, model.Evaluate(batch, near, Want::kValue));
  ASSIGN_OR_RETURN(const Vector product, model.HessianProduct(batch, near, direction));
  const double curvature = space.Dot(direction, product + space.L2Gradient(direction));
  const double size = start.value + space.L2Term(near);
  const double scale = curvature > 0 ? std::sqrt((size > 0 ? size : 1) / curvature) : 1;
  direction *= scale;
  const Vector u = near + scale * (RandomControl(space, key, 1).array() - 0.25).matrix();

  ASSIGN_OR_RETURN(const ObjectiveValue at_u, EvaluateObjective(model, risk, batch, u, Want::kValueAndGradient));
  const double slope = space.Dot(at_u.gradient, direction);
  v1::GradientCheck check;
  for (int k = 0; k < kMostTaylorSteps; ++k) {
    const double step = std::pow(kTaylorStepRatio, -k);
    const Vector moved = u + step * direction;
    ASSIGN_OR_RETURN(const ObjectiveValue there, EvaluateObjective(model, risk, batch, moved, Want::kValue));
    const double change = (there.objective - space.L1Term(moved)) - (at_u.objective - space.L1Term(u));
    const double remainder = std::abs(change - step * slope);
    if (remainder <= kRemainderFloor * std::abs(at_u.objective)) break;
    check.add_steps(step);
    check.add_remainders(remainder);
  }
  // A wrong gradient leaves a remainder of first order, which shows at the smallest steps.
  const int count = check.remainders_size();
  if (count >= 2) {
    check.set_order(std::log(check.remainders(count - 2) / check.remainders(count - 1)) / std::log(kTaylorStepRatio));
  }
  check.set_passed(!check.has_order() || check.order() >= kLeastPassingOrder);
  return check;
}

}  // namespace leeway
