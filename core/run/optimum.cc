#include "core/run/optimum.h"

#include <cmath>
#include <limits>

#include "absl/cleanup/cleanup.h"
#include "base/status.h"
#include "core/methods/descent.h"

namespace leeway {
namespace {

// Shares of the problem's scale: what is aimed at, and what still serves for a comparison.
constexpr double kAimedAccuracy = 1e-10;
constexpr double kUsableAccuracy = 1e-6;

// If the objective is convex apart from its l2 term, and v is its least subgradient at u, then
// l2 |u - u*|_L2^2 <= <v, u - u*> and modulus |u - u*|^2 <= l2 |u - u*|_L2^2.
double DistanceBound(const ControlSpace& space, const Vector& u, const Vector& gradient) {
  if (!(space.modulus() > 0)) return std::numeric_limits<double>::infinity();
  return Steepness(space, u, gradient) / std::sqrt(space.l2() * space.modulus());
}

}  // namespace

absl::StatusOr<Optimum> FindOptimum(const Instance& instance, const Variant& variant, double scale) {
  v1::Problem problem;
  if (variant.with_risk) *problem.mutable_objective() = instance.problem->objective();
  if (variant.rule == instance.rule) *problem.mutable_sampling() = instance.problem->sampling();
  PdeModel& model = *variant.model;
  ASSIGN_OR_RETURN(const MethodEntry entry, FindMethod(problem.method()));
  MethodContext context = instance.ContextFor(entry);
  context.problem = &problem;
  context.model = &model;
  context.rule = variant.rule;
  context.initial = model.space().Clip(variant.start);
  if (variant.rule) model.Keep(*variant.rule);
  const absl::Cleanup release = [&] {
    if (variant.rule && variant.rule != instance.rule) model.Release(*variant.rule);
  };

  ASSIGN_OR_RETURN(const std::unique_ptr<Method> method, entry.make(context));
  const double tolerance = kAimedAccuracy * scale;
  for (int64_t step = 0; step < entry.default_iterations; ++step) {
    ASSIGN_OR_RETURN(const StepReport report, method->Step(tolerance));
    if (!report.stalled.empty() || (report.exact && !report.unfinished && *report.stationarity <= tolerance)) break;
  }
  Optimum optimum{.control = method->control(), .rule = variant.rule ? variant.rule : method->chosen_rule()};
  ASSIGN_OR_RETURN(const ObjectiveValue value,
                   EvaluateObjective(model, problem.objective().risk(), Batch::All(*optimum.rule), optimum.control,
                                     Want::kValueAndGradient));
  optimum.objective = value.objective;
  optimum.distance_bound = DistanceBound(model.space(), optimum.control, value.gradient);
  optimum.converged = model.space().Stationarity(optimum.control, value.gradient) <= kUsableAccuracy * scale;
  return optimum;
}

}  // namespace leeway
