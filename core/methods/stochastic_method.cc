#include "core/methods/stochastic_method.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/methods/estimates.h"

namespace leeway {
namespace {

// A run has diverged once its objective is this many times that of the start and of the zero control, which takes a
// state 1e5 times too large. The noise of a run that converges stays far below.
constexpr double kDivergentGrowth = 1e10;

// Leaves room for the products and sums that follow.
constexpr double kLargestSquaredNorm = 1e200;

}  // namespace

StochasticMethod::StochasticMethod(MethodContext context, std::string remedy)
    : context_(std::move(context)), remedy_(std::move(remedy)), u_(context_.initial) {}

absl::StatusOr<StepReport> StochasticMethod::Step(double tolerance) {
  RETURN_IF_ERROR(context_.resources.interrupt->Check());
  if (steps_ == 0) RETURN_IF_ERROR(Prepare());
  const double scale_before = objective_scale_;
  absl::StatusOr<StepReport> report = Advance(tolerance);
  if (!report.ok()) {
    // An overflow before anything was evaluated is the fault of the start, not of the steps.
    const bool overflowed = absl::IsOutOfRange(report.status()) && objective_scale_ > 0;
    objective_scale_ = scale_before;
    return overflowed ? Diverged() : report.status();
  }
  ++steps_;
  return report;
}

absl::Status StochasticMethod::Persist(Archive& archive) {
  archive.Field("steps", steps_);
  archive.Field("iterate", u_);
  archive.Field("objective_scale", objective_scale_);
  RETURN_IF_ERROR(PersistMembers(archive));
  return CheckRestored(steps_ >= 0 && u_.size() == space().size());
}

absl::Status StochasticMethod::MoveTo(Vector next) {
  if (!(next.squaredNorm() < kLargestSquaredNorm)) return Diverged();
  u_ = std::move(next);
  return absl::OkStatus();
}

absl::StatusOr<double> StochasticMethod::Lipschitz(std::optional<double> given) const {
  if (given) return *given;
  return EstimateLipschitz(model(), *PilotRule(context_), u_);
}

absl::StatusOr<BatchEstimate> StochasticMethod::EstimateAt(Model& on, const Batch& batch, const Vector& u) {
  ASSIGN_OR_RETURN(Tracking tracking, on.Evaluate(batch, u, Want::kValueAndGradient));
  return Complete(on, batch, u, std::move(tracking));
}

absl::StatusOr<BatchEstimate> StochasticMethod::Complete(Model& on, const Batch& batch, const Vector& u,
                                                         Tracking tracking) {
  const ControlSpace& controls = on.space();
  const double objective = tracking.value + controls.L2Term(u) + controls.L1Term(u);
  if (objective_scale_ == 0) objective_scale_ = objective;
  if (!(objective <= kDivergentGrowth * objective_scale_)) {
    // The cause may be an extreme sample, and not the control.
    ASSIGN_OR_RETURN(const Tracking at_zero, on.Evaluate(batch, Vector::Zero(u.size()), Want::kValue));
    TolerateObjective(at_zero.value);
    if (!(objective <= kDivergentGrowth * objective_scale_)) return Diverged();
  }
  tracking.gradient += controls.L2Gradient(u);
  return BatchEstimate{.objective = objective, .gradient = std::move(tracking.gradient)};
}

void StochasticMethod::TolerateObjective(double objective) { objective_scale_ = std::max(objective_scale_, objective); }

absl::Status StochasticMethod::Diverged() const {
  return absl::FailedPreconditionError(
      absl::StrCat("the method diverged at iteration ", steps_ + 1, " because its steps are too long; ", remedy_));
}

StepReport ReportOf(const ControlSpace& space, const Vector& u, const BatchEstimate& estimate, double step,
                    int64_t batch_size) {
  return {.objective = estimate.objective,
          .stationarity = space.Stationarity(u, estimate.gradient),
          .step = step,
          .batch_size = batch_size};
}

std::string StepRemedy(absl::string_view key, bool step_is_set) {
  if (step_is_set) return absl::StrCat("lower ", key, ".step, or leave it out");
  return absl::StrCat("set a lower ", key, ".step, or a higher ", key, ".lipschitz");
}

absl::Status CheckRestored(bool fits) {
  return fits ? absl::OkStatus() : absl::DataLossError("the checkpoint does not fit the problem");
}

}  // namespace leeway
