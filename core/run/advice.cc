#include "core/run/advice.h"

#include <algorithm>

#include "absl/strings/str_format.h"

namespace leeway {
namespace {

std::string SamplingRemedy(const Instance& instance) {
  const v1::Sampling& sampling = instance.problem->sampling();
  switch (sampling.rule_case()) {
    case v1::Sampling::kGauss:
      if (instance.model->formulas().JumpWithSample()) return "use sampling.sobol, since a coefficient jumps";
      return absl::StrFormat("raise sampling.gauss.points to %d", sampling.gauss().points() + 1);
    case v1::Sampling::kMonteCarlo:
      return "use sampling.sobol, or raise sampling.monte_carlo.samples";
    case v1::Sampling::kSobol:
      return absl::StrFormat("raise sampling.sobol.samples to %d", 4 * sampling.sobol().samples());
    default:
      return "lower method.auto.accuracy";
  }
}

std::string OptimizationRemedy(const v1::Summary& summary) {
  if (summary.has_tolerance() && summary.stationarity() <= summary.tolerance()) {
    return summary.has_reduced_basis() ? "lower reduced_basis.tolerance, or else stop.tolerance"
                                       : "lower stop.tolerance";
  }
  return summary.method() == "auto" ? "raise the limits under stop" : "raise the limits under stop, or use method auto";
}

}  // namespace

std::string Advise(const Instance& instance, const v1::Summary& summary) {
  const v1::Problem& problem = *instance.problem;
  const v1::Errors& errors = summary.errors();
  const double largest = std::max({errors.optimization(), errors.sampling(), errors.mesh()});
  const bool complete = errors.has_optimization() && errors.has_sampling() && errors.has_mesh();
  if (largest == 0) {
    return complete ? "No error shows, so nothing needs changing." : "No error could be measured; see the notes.";
  }
  const std::string size =
      summary.control_l2_norm() > 0
          ? absl::StrFormat("%.2g, or %.2g%% of the control's norm", largest, 100 * largest / summary.control_l2_norm())
          : absl::StrFormat("%.2g", largest);
  const auto sentence = [&](absl::string_view cause, absl::string_view remedy) {
    return absl::StrFormat("The %s error dominates%s (%s); to lower it, %s.", cause,
                           complete ? "" : " among those known", size, remedy);
  };
  if (largest == errors.mesh()) {
    return sentence("mesh", absl::StrFormat("refine the mesh with mesh.refine: %d", problem.mesh().refine() + 1));
  }
  if (largest == errors.sampling()) return sentence("sampling", SamplingRemedy(instance));
  return sentence("optimisation", OptimizationRemedy(summary));
}

}  // namespace leeway
