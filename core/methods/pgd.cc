// Proximal gradient descent with Armijo steps. Unless `step` is set, each search starts from the adaptive quotient of
// Zhou, Gao and Dai, "Gradient methods with adaptive step-sizes".
#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "base/status.h"
#include "core/methods/descent.h"
#include "core/methods/method.h"
#include "core/methods/options.h"

namespace leeway {
namespace {

// Enough halvings to come down from the largest number there is.
constexpr int kMaxArmijoTrials = 1200;

class ProximalGradient final : public Method {
 public:
  struct Options {
    std::optional<double> step;
    double shrink;
    double sufficient_decrease;
  };

  ProximalGradient(const MethodContext& context, const Options& options)
      : model_(*context.model), rule_(context.rule), risk_(context.problem->objective().risk()), options_(options) {
    state_.point.control = context.initial;
  }

  absl::StatusOr<StepReport> Step(double tolerance) override {
    State next = state_;
    if (!next.point.evaluated()) {
      ASSIGN_OR_RETURN(next.point, EvaluatePoint(model_, risk_, *rule_, next.point.control));
    }
    StepReport report = ReportPoint(space(), *rule_, next.point);
    if (*report.stationarity > tolerance) {
      ASSIGN_OR_RETURN(report, Descend(next));
    }
    state_ = std::move(next);
    return report;
  }

  Vector control() const override { return state_.point.control; }

  absl::Status Persist(Archive& archive) override {
    state_.point.Persist(archive.Part("point"));
    state_.progress.Persist(archive.Part("progress"));
    archive.Field("next_step", state_.next_step);
    archive.Field("curvature", state_.curvature);
    return absl::OkStatus();
  }

 private:
  struct State {
    DescentPoint point;
    DescentProgress progress;
    // Where the next search starts. 0 before the first.
    double next_step = 0;
    // The largest seen.
    double curvature = 0;
  };

  const ControlSpace& space() const { return model_.space(); }

  absl::StatusOr<StepReport> Descend(State& state) const {
    if (!options_.step && state.next_step == 0) {
      ASSIGN_OR_RETURN(state.curvature, SteepestCurvature(model_, *rule_, state.point));
      state.next_step = 1 / state.curvature;
    }
    const Vector& u = state.point.control;
    double step = options_.step.value_or(state.next_step);
    int trial = 0;
    for (; trial < kMaxArmijoTrials; ++trial, step *= options_.shrink) {
      Vector v = space().Prox(u - step * state.point.value.gradient, step);
      if (v == u) break;
      if (!v.allFinite()) continue;
      absl::StatusOr<DescentPoint> reached = EvaluatePoint(model_, risk_, *rule_, std::move(v));
      if (absl::IsOutOfRange(reached.status())) continue;
      RETURN_IF_ERROR(reached.status());
      const Vector move = reached->control - u;
      const double required = options_.sufficient_decrease * space().Dot(move, move) / step;
      if (ObjectiveChange(model_, risk_, state.point, *reached) <= -required) {
        return Accept(state, *std::move(reached), step);
      }
    }
    StepReport report = ReportPoint(space(), *rule_, state.point);
    report.stalled = trial == kMaxArmijoTrials ? "The search found no step; lower method.pgd.step or method.pgd.shrink."
                     : options_.step
                         ? "The step no longer changes the control; raise stop.tolerance or method.pgd.step."
                         : kStalledByRounding;
    return report;
  }

  StepReport Accept(State& state, DescentPoint reached, double step) const {
    const Vector s = reached.control - state.point.control;
    Vector y = reached.value.gradient - state.point.value.gradient;
    // Entries held at a bound or at 0 say nothing about the step for the others.
    if (space().bounded() || space().l1() > 0) y = (s.array() != 0).select(y, 0);
    state.next_step = 2 * step;
    if (const double sy = space().Dot(s, y); sy > 0) {
      const double long_step = space().Dot(s, s) / sy;
      const double short_step = sy / space().Dot(y, y);
      state.next_step = short_step < long_step / 2 ? short_step : long_step;
      state.curvature = std::max(state.curvature, 1 / long_step);
    }
    state.point = std::move(reached);
    state.progress.Record(space(), state.point, state.curvature);
    StepReport report = ReportPoint(space(), *rule_, state.point);
    report.step = step;
    report.stalled = state.progress.Stalled();
    return report;
  }

  Model& model_;
  const SampleSetPtr rule_;
  const v1::Risk& risk_;
  const Options options_;
  State state_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakePgd(const MethodContext& context) {
  OptionReader read(context.problem->method().pgd(), "method.pgd");
  const ProximalGradient::Options options{.step = read.Positive("step"),
                                          .shrink = read.Fraction("shrink").value_or(0.5),
                                          .sufficient_decrease = read.Fraction("sufficient_decrease").value_or(1e-8)};
  RETURN_IF_ERROR(read.status());
  if (context.rule == nullptr) return NeedsRule("pgd", "auto");
  return std::make_unique<ProximalGradient>(context, options);
}

}  // namespace leeway
