#include "core/methods/psg_steps.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/methods/estimates.h"
#include "core/methods/importance.h"

namespace leeway {
namespace {

// With a modulus below this share of L, the default harmonic steps hardly shrink in a run of any usual length, so the
// noise never averages out. The rule for the general convex case then does better.
constexpr double kLeastModulusForHarmonicSteps = 1e-4;

double GreatestDistance(const ControlSpace& space, const Vector& u) {
  const Vector farthest = (space.upper() - u).cwiseMax(u - space.lower());
  return farthest.allFinite() ? space.Norm(farthest) : HUGE_VAL;
}

}  // namespace

double PsgSteps::At(int64_t n) const {
  if (harmonic()) return scale / (n + nu);
  return kind == v1::PsgOptions::STEPS_SQRT ? scale / std::sqrt(n) : scale;
}

std::string PsgSteps::Describe() const {
  if (harmonic()) return absl::StrFormat("steps of %.3g / (n + %.3g)", scale, nu);
  return absl::StrFormat("steps of %.3g%s", scale, kind == v1::PsgOptions::STEPS_SQRT ? " / sqrt(n)" : "");
}

void PsgSteps::Persist(Archive archive) {
  archive.Field("kind", kind);
  archive.Field("scale", scale);
  archive.Field("nu", nu);
}

PsgStepOptions PsgStepOptions::Read(OptionReader& read, const MethodContext& context) {
  const ControlSpace& space = context.model->space();
  PsgStepOptions options;
  options.theta_ = read.Positive("theta");
  options.nu_ = read.NotNegative("nu");
  options.step_ = read.Positive("step");
  options.second_moment_ = read.Positive("second_moment");
  options.lipschitz_ = read.Positive("lipschitz");
  options.diameter_ = read.Positive("diameter").value_or(GreatestDistance(space, context.initial));
  options.kind_ = context.problem->method().psg().steps();
  if (!read.Has("steps")) {
    options.kind_ = options.step_         ? v1::PsgOptions::STEPS_CONSTANT
                    : space.modulus() > 0 ? v1::PsgOptions::STEPS_HARMONIC
                                          : v1::PsgOptions::STEPS_SQRT;
  }
  if (options.kind_ != v1::PsgOptions::STEPS_CONSTANT) read.Unused("step", "unless steps is constant");
  if (options.kind_ == v1::PsgOptions::STEPS_HARMONIC) {
    options.ReadHarmonic(read, space);
  } else {
    options.ReadRobust(read, context);
  }
  return options;
}

void PsgStepOptions::ReadHarmonic(OptionReader& read, const ControlSpace& space) {
  for (const char* name : {"diameter", "second_moment"}) read.Unused(name, "unless steps is sqrt or constant");
  const double modulus = space.modulus();
  OptionReader refine = read.Part("refine");
  if (const std::optional<double> k = refine.Positive("k")) {
    if (modulus == 0) return refine.Fail("k", "belongs to the rule for l2 > 0; remove it");
    if (theta_ && nu_) refine.Unused("k", "once theta and nu are set");
    theta_ = theta_.value_or(0.5 / modulus + 1);
    const double excess = read.Has("theta") ? 2 * modulus * *theta_ - 1 : 2 * modulus;
    if (!(excess > 0)) {
      read.Fail("theta",
                absl::StrFormat("is %g; with refine.k it must be above 1 / (2 l2) = %g", *theta_, 0.5 / modulus));
    }
    nu_ = nu_.value_or(2 * *theta_ * *k / excess - 1);
  }
  if (nu_) read.Unused("lipschitz", "once nu is known");
  if (modulus == 0 && !theta_)
    read.Fail("theta", "harmonic steps have no default for it when l2 = 0; set it, or use sqrt");
  kind_is_open_ = !read.Has("steps") && !theta_ && !nu_;
}

void PsgStepOptions::ReadRobust(OptionReader& read, const MethodContext& context) {
  if (context.problem->method().psg().refine().schedule() != v1::Refinement::SCHEDULE_HARMONIC) {
    read.Unused("nu", "unless steps is harmonic");
  }
  read.Part("refine").Unused("k", "unless steps is harmonic");
  if (step_) {
    for (const char* name : {"theta", "diameter", "second_moment", "lipschitz"}) read.Unused(name, "once step is set");
  } else if (second_moment_) {
    read.Unused("lipschitz", "once second_moment is set");
    if (!std::isfinite(diameter_)) read.Fail("second_moment", "needs diameter too, since the control is not bounded");
  }
}

absl::StatusOr<PsgSteps> PsgStepOptions::Calibrate(const MethodContext& context, Model& model, const Vector& u,
                                                   const Vector& probabilities, const PsgSteps* earlier) const {
  if (step_) return PsgSteps{.kind = kind_, .scale = *step_};
  PsgSteps steps = {.kind = earlier != nullptr ? earlier->kind : int64_t{kind_}};
  double lipschitz = lipschitz_.value_or(0);
  if (!lipschitz_ && !(steps.harmonic() ? nu_ : second_moment_)) {
    ASSIGN_OR_RETURN(lipschitz, probabilities.size() == 0
                                    ? EstimateLipschitz(model, *PilotRule(context), u)
                                    : EstimateWeightedLipschitz(context, model, u, probabilities));
  }
  const double modulus = model.space().modulus();
  if (earlier == nullptr && kind_is_open_ && modulus < kLeastModulusForHarmonicSteps * lipschitz) {
    steps.kind = v1::PsgOptions::STEPS_SQRT;
  }
  if (steps.harmonic()) {
    steps.scale = theta_.value_or(1 / modulus);
    steps.nu = nu_.value_or(steps.scale * lipschitz);
    return steps;
  }

  // D / sqrt(M). The gradient at a distance D can be L D, so an estimate of sqrt(M) is at least that.
  double reach = second_moment_ ? diameter_ / std::sqrt(*second_moment_) : 1 / lipschitz;
  if (!second_moment_ && std::isfinite(diameter_)) {
    ASSIGN_OR_RETURN(const double gradient_norm, EstimateGradientNorm(model, *PilotRule(context), u));
    if (diameter_ > 0 && gradient_norm > 0) reach = std::min(reach, diameter_ / gradient_norm);
  }
  steps.scale = theta_.value_or(1) * reach;
  if (steps.kind == v1::PsgOptions::STEPS_CONSTANT) {
    steps.scale /= std::sqrt(std::max<int64_t>(context.planned_iterations, 1));
  }
  return steps;
}

std::string PsgStepOptions::Remedy() const {
  if (step_) return "lower method.psg.step, or leave it out";
  if (kind_ == v1::PsgOptions::STEPS_HARMONIC) return "lower method.psg.theta, or raise method.psg.nu";
  return "lower method.psg.theta";
}

}  // namespace leeway
