#include "core/run/stop_rule.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/descent.h"
#include "core/random/draws.h"
#include "core/run/instance.h"

namespace leeway {
namespace {

// A scale needs no more than a rough figure, so a very large rule is not gone through for it.
constexpr int64_t kLargestRuleForScale = 16384;
constexpr int64_t kDrawsForScale = 1024;
constexpr int64_t kFreshSamplesForScale = 64;

SampleSetPtr SamplesForScale(const Instance& instance) {
  const StreamKey key = instance.key(Stream::kEvaluation);
  if (!instance.rule) return instance.FreshRule(kFreshSamplesForScale, key);
  return instance.rule->size() <= kLargestRuleForScale ? instance.rule : DrawsFrom(instance.rule, {}, key);
}

// The larger gradient norm of two typical samples.
absl::StatusOr<double> TypicalGradient(Model& model, const SampleSet& rule, const Vector& control) {
  double norm = 0;
  for (const double probability : {0.13, 0.71}) {
    const int64_t index = rule.IndexAt(probability);
    const Batch one{.set = &rule, .begin = index, .end = index + 1};
    ASSIGN_OR_RETURN(const SampleTerms terms, model.EvaluateEach(one, control, Want::kValueAndGradient));
    norm = std::max(norm, model.space().Norm(terms.gradients.col(0)));
  }
  return norm;
}

}  // namespace

absl::Status CheckStop(const v1::Stop& stop) {
  if (stop.iterations() < 0) {
    return KeyError("stop.iterations", absl::StrCat("is ", stop.iterations(), "; it must be 0 or more"));
  }
  if (stop.sample_gradients() < 0) {
    return KeyError("stop.sample_gradients", absl::StrCat("is ", stop.sample_gradients(), "; it must be 0 or more"));
  }
  if (!(stop.tolerance() >= 0 && std::isfinite(stop.tolerance()))) {
    return KeyError("stop.tolerance", absl::StrCat("is ", stop.tolerance(), "; it must be finite, and 0 or more"));
  }
  if (stop.has_seconds() && !(stop.seconds() > 0 && std::isfinite(stop.seconds()))) {
    return KeyError("stop.seconds",
                    absl::StrCat("is ", stop.seconds(), "; it must be positive and finite, or left out for no limit"));
  }
  return absl::OkStatus();
}

std::optional<int64_t> IterationLimit(const v1::Stop& stop, const MethodEntry& method) {
  if (stop.has_iterations()) return stop.iterations();
  if (stop.has_seconds() || stop.has_sample_gradients()) return std::nullopt;
  return method.default_iterations;
}

absl::StatusOr<double> StationarityScale(const Instance& instance) {
  const SampleSetPtr samples = SamplesForScale(instance);
  const Batch batch{.set = samples.get(),
                    .end = samples->size() == SampleSet::kEndless ? kDrawsForScale : samples->size()};
  const ControlSpace& space = instance.model->space();
  // The initial control comes last, so that the model still has its gradient for the method.
  std::vector<Vector> controls = {space.Clip(Vector::Zero(space.size()))};
  if (controls[0] != instance.initial) controls.push_back(instance.initial);
  double scale = 0;
  for (const Vector& control : controls) {
    ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateObjective(instance.working_model(), instance.risk(), batch,
                                                                   control, Want::kValueAndGradient));
    const double stationarity = space.Stationarity(control, value.gradient);
    const double steepness = Steepness(space, control, value.gradient);
    // Bounds cap the stationarity however large the gradient is, but not the gradient's rounding error.
    scale = std::max({scale, stationarity, std::min(1e-6 * steepness, 1e5 * stationarity)});
    if (samples != instance.rule) continue;
    // Where the samples' gradients cancel, as for noise of mean 0, all that is left is their rounding error.
    ASSIGN_OR_RETURN(const double typical, TypicalGradient(instance.working_model(), *samples, control));
    if (steepness <= 1e-14 * typical) scale = std::max(scale, 2 * stationarity / kDefaultRelativeTolerance);
  }
  if (!std::isfinite(scale)) {
    return absl::OutOfRangeError("the gradient overflows; lower objective.l2 or objective.l1, or change the units");
  }
  return scale;
}

std::optional<Ending> FindEnding(const v1::Stop& stop, const MethodEntry& method, std::optional<double> tolerance,
                                 const Tally& tally) {
  if (tolerance && tally.true_stationarity && *tally.true_stationarity <= *tolerance) {
    return Ending{.converged = true,
                  .reason = absl::StrFormat("The stationarity %.3g is within the tolerance %.3g.",
                                            *tally.true_stationarity, *tolerance)};
  }
  if (!tally.stalled.empty()) return Ending{.reason = tally.stalled};
  if (const std::optional<int64_t> limit = IterationLimit(stop, method); limit && tally.iterations >= *limit) {
    return Ending{.reason = absl::StrFormat("Reached the limit of %d iterations (stop.iterations).", *limit)};
  }
  if (stop.has_sample_gradients() && tally.sample_gradients >= stop.sample_gradients()) {
    return Ending{.reason = absl::StrFormat("Reached the limit of %d sample gradients (stop.sample_gradients).",
                                            stop.sample_gradients())};
  }
  if (stop.has_seconds() && tally.seconds >= stop.seconds()) {
    return Ending{.reason = absl::StrFormat("Reached the limit of %g seconds (stop.seconds).", stop.seconds())};
  }
  return std::nullopt;
}

}  // namespace leeway
