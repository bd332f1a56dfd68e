// Conjugate gradients, for a quadratic objective. Hestenes and Stiefel, "Methods of conjugate gradients for solving
// linear systems".
#include <algorithm>
#include <memory>
#include <utility>

#include "base/status.h"
#include "core/methods/descent.h"
#include "core/methods/method.h"
#include "core/methods/options.h"

namespace leeway {
namespace {

// An iteration takes one Hessian product, and updates the gradient from it. That recurrence goes on shrinking after the
// true gradient has stopped, so a small one is checked with a pass over the rule, which also restarts the directions.
class ConjugateGradients final : public Method {
 public:
  explicit ConjugateGradients(const MethodContext& context) : model_(*context.model), rule_(context.rule) {
    state_.point.control = context.initial;
  }

  absl::StatusOr<StepReport> Step(double tolerance) override {
    State next = state_;
    if (!next.point.evaluated()) RETURN_IF_ERROR(Restart(next));
    StepReport report = ReportPoint(space(), *rule_, next.point);
    if (next.restarted && *report.stationarity <= tolerance) {
      state_ = std::move(next);
      return report;
    }
    ASSIGN_OR_RETURN(const double step, Advance(next));
    const double checked_norm = next.checked_norm;
    if (step == 0 || space().Norm(next.point.value.gradient) <= std::max(tolerance, 1e-14 * checked_norm)) {
      RETURN_IF_ERROR(Restart(next));
    }
    report = ReportPoint(space(), *rule_, next.point);
    report.exact = next.restarted;
    report.step = step;
    if (next.restarted && next.checked_norm > checked_norm / 2) report.stalled = kStalledByRounding;
    state_ = std::move(next);
    return report;
  }

  Vector control() const override { return state_.point.control; }

  absl::Status Persist(Archive& archive) override {
    state_.point.Persist(archive.Part("point"));
    archive.Field("direction", state_.direction);
    archive.Field("checked_norm", state_.checked_norm);
    archive.Field("curvature", state_.curvature);
    archive.Field("restarted", state_.restarted);
    return absl::OkStatus();
  }

 private:
  struct State {
    DescentPoint point;
    Vector direction;
    // Of the true gradient at the last restart.
    double checked_norm = 0;
    // The largest seen.
    double curvature = 0;
    // Whether the point's figures are the true ones.
    bool restarted = false;
  };

  const ControlSpace& space() const { return model_.space(); }

  absl::Status Restart(State& state) const {
    ASSIGN_OR_RETURN(state.point, EvaluatePoint(model_, v1::Risk(), *rule_, state.point.control));
    state.direction = -state.point.value.gradient;
    state.checked_norm = space().Norm(state.direction);
    state.restarted = true;
    return absl::OkStatus();
  }

  // The step taken, or 0 if the direction is rounding error that the Hessian does not see.
  absl::StatusOr<double> Advance(State& state) const {
    Vector& gradient = state.point.value.gradient;
    Vector& direction = state.direction;
    ASSIGN_OR_RETURN(Vector product, model_.HessianProduct(Batch::All(*rule_), state.point.control, direction));
    product += space().L2Gradient(direction);
    const double energy = space().Dot(direction, product);
    const double curvature = energy / space().Dot(direction, direction);
    if (!(curvature > 1e-15 * state.curvature)) return 0.0;
    state.curvature = std::max(state.curvature, curvature);

    const double squared_norm = space().Dot(gradient, gradient);
    const double step = squared_norm / energy;
    state.point.control += step * direction;
    state.point.value.objective -= step * squared_norm / 2;
    gradient += step * product;
    direction = space().Dot(gradient, gradient) / squared_norm * direction - gradient;
    state.restarted = false;
    return step;
  }

  Model& model_;
  const SampleSetPtr rule_;
  State state_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeCg(const MethodContext& context) {
  const ControlSpace& space = context.model->space();
  if (space.bounded()) return Refusal("cg", "cannot keep to control.min and control.max", "use newton or auto");
  if (space.l1() > 0) return Refusal("cg", "cannot handle objective.l1", "use newton or auto");
  if (!context.model->quadratic()) return Refusal("cg", "needs a linear equation", "use newton or auto");
  RETURN_IF_ERROR(RequireExpectation("cg", *context.problem));
  if (context.rule == nullptr) return NeedsRule("cg", "auto");
  return std::make_unique<ConjugateGradients>(context);
}

}  // namespace leeway
