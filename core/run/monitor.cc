#include "core/run/monitor.h"

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/fem/control_values.h"
#include "core/random/rules.h"

namespace leeway {

absl::StatusOr<Monitor> Monitor::Create(const Instance& instance) {
  Monitor monitor(instance);
  const v1::Monitor& options = monitor.options();
  if (options.has_every() && options.every() < 1) {
    return KeyError("monitor.every", absl::StrCat("is ", options.every(), "; it must be 1 or more"));
  }
  if (options.samples() < 0 || options.samples() > kMaxRiskSamples) {
    return KeyError("monitor.samples",
                    absl::StrFormat("is %d; it must lie between 0 and %d", options.samples(), kMaxRiskSamples));
  }
  if (options.has_reference() && options.has_reference_values()) {
    return KeyError("monitor.reference", "is given both as an expression and as values; give one");
  }
  if (options.samples() > 0) {
    monitor.samples_ = MonteCarloRule(instance.inputs(), options.samples(), instance.key(Stream::kMonitor));
  }
  RETURN_IF_ERROR(monitor.Adopt(*instance.model));
  return monitor;
}

absl::Status Monitor::Adopt(PdeModel& model) {
  if (options().has_reference()) {
    ASSIGN_OR_RETURN(reference_, model.basis().Interpolate(*model.formulas().control.reference));
  } else if (options().has_reference_values()) {
    ASSIGN_OR_RETURN(GivenControl given,
                     AtKey("monitor.reference", ReadControl(options().reference_values(), model.basis())));
    reference_ = std::move(given.values);
  }
  if (samples_) model.Keep(*samples_);
  cell_count_ = model.cell_count();
  return absl::OkStatus();
}

absl::Status Monitor::Measure(PdeModel& model, const Vector& control, v1::Metrics& metrics) {
  if (options().has_every() && metrics.iteration() % options().every() != 0) return absl::OkStatus();
  if (model.cell_count() != cell_count_) RETURN_IF_ERROR(Adopt(model));
  if (reference_.size() > 0) {
    const double distance = model.space().L2Norm(control - reference_);
    if (std::isfinite(distance)) metrics.set_reference_distance(distance);
  }
  if (samples_) {
    ASSIGN_OR_RETURN(const ObjectiveValue value,
                     EvaluateObjective(model, instance_->risk(), Batch::All(*samples_), control, Want::kValue));
    metrics.set_monitor_objective(value.objective);
  }
  return absl::OkStatus();
}

}  // namespace leeway
