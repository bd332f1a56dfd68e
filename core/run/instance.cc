#include "core/run/instance.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/fem/control_values.h"
#include "core/fem/diagnostics.h"
#include "core/fem/shape_check.h"
#include "core/mesh/build_mesh.h"
#include "core/random/draws.h"
#include "core/random/rules.h"
#include "core/random/scenarios.h"
#include "core/reduced/reduced_model.h"
#include "core/run/stop_rule.h"
#include "core/run/unknown_fields.h"

namespace leeway {
namespace {

constexpr int64_t kAssessmentSamples = 1024;
constexpr int64_t kLeastFreshSamples = 64;
// Samples times cells.
constexpr int64_t kMostFreshWork = int64_t{1} << 25;
constexpr int64_t kProbes = 16;

absl::StatusOr<Vector> InitialControl(const v1::Control& control, const PdeModel& model,
                                      std::vector<std::string>& warnings) {
  if (!control.has_initial_values()) return model.basis().Interpolate(model.formulas().control.initial);
  if (control.has_initial())
    return KeyError("control.initial", "is given both as an expression and as values; give one");
  ASSIGN_OR_RETURN(GivenControl given, AtKey("control.initial", ReadControl(control.initial_values(), model.basis())));
  if (given.from_another_mesh) {
    warnings.emplace_back("control.initial comes from another mesh or space; each value is that of its nearest point");
  }
  return std::move(given.values);
}

// An iteration takes at least one sample gradient.
int64_t PlannedIterations(const v1::Stop& stop, const MethodEntry& method) {
  const std::optional<int64_t> limit = IterationLimit(stop, method);
  if (!stop.has_sample_gradients()) return limit.value_or(method.default_iterations);
  return std::min(limit.value_or(stop.sample_gradients()), stop.sample_gradients());
}

absl::Status AddReducedModel(Instance& instance) {
  constexpr double kMostUnforeseenBytes = 1 << 30;
  const v1::Problem& problem = *instance.problem;
  ASSIGN_OR_RETURN(instance.reduced_options, ReadReducedOptions(problem));
  ASSIGN_OR_RETURN(instance.reduced, ReducedModel::Create(*instance.model));
  // A job is admitted on a guess at the number of terms, which products of sums can exceed.
  const Mesh& mesh = instance.model->mesh();
  const int terms = instance.reduced->problem().term_count();
  const auto bytes = [&](double count) {
    return ReducedBasisBytes(problem, {mesh.dimension, mesh.vertex_count(), mesh.cell_count()}, count, 1);
  };
  if (bytes(terms) <= bytes(GuessAffineTerms(problem)) + kMostUnforeseenBytes) return absl::OkStatus();
  return KeyError("reduced_basis",
                  absl::StrCat("the coefficients multiply out to ", terms,
                               " terms, which take too much memory; "
                               "write them as plain sums, lower reduced_basis.max_size, or remove reduced_basis"));
}

}  // namespace

absl::StatusOr<Instance> Instance::Create(const v1::Problem& problem, const Resources& resources) {
  RETURN_IF_ERROR(RefuseUnknownFields(problem));
  Instance instance{.problem = &problem, .resources = resources};
  if (problem.objective().has_risk()) RETURN_IF_ERROR(CheckRisk(instance.risk()));
  ASSIGN_OR_RETURN(Mesh mesh, BuildMesh(problem.mesh(), *resources.interrupt, instance.warnings));
  ASSIGN_OR_RETURN(auto inputs, RandomInputs::Create(problem, mesh, *resources.interrupt));
  ASSIGN_OR_RETURN(instance.rule, ProblemRule(problem, *inputs));
  if (problem.sampling().has_scenarios()) WarnOfScenarios(*inputs, problem.sampling().scenarios(), instance.warnings);
  if (instance.rule && instance.rule->size() > kMaxRiskSamples && !IsExpectation(instance.risk())) {
    return KeyError("objective.risk", absl::StrCat("takes at most ", kMaxRiskSamples, " samples, and `sampling` has ",
                                                   instance.rule->size(), "; use a smaller rule"));
  }
  ASSIGN_OR_RETURN(Formulas formulas, ParseFormulas(problem, mesh, std::move(inputs), *resources.interrupt));
  ASSIGN_OR_RETURN(instance.model,
                   PdeModel::Create(std::move(mesh), std::make_shared<const Formulas>(std::move(formulas)), resources));
  instance.model->Replicate(problem, instance.rule.get());

  const PdeModel& model = *instance.model;
  const SampleSetPtr probes = instance.Probes();
  const absl::Status anchored = CheckAnchored(model.mesh(), model.formulas(), *probes);
  WarnOfBoundary(model.mesh(), model.formulas(), instance.warnings);
  WarnOfUnresolvedShapes(model.mesh(), model.formulas(), *probes, /*thorough=*/problem.verify(), instance.warnings);
  WarnOfAdvection(model.mesh(), model.formulas(), *probes, instance.warnings);
  RETURN_IF_ERROR(resources.interrupt->Check());
  RETURN_IF_ERROR(anchored);
  ASSIGN_OR_RETURN(const Vector initial, InitialControl(problem.control(), model, instance.warnings));
  instance.initial = model.space().Clip(initial);
  if (!std::isfinite(model.space().L2Norm(instance.initial))) {
    return KeyError("control.initial", "is so large within the bounds that its norm overflows; change the units");
  }
  if (problem.has_reduced_basis()) RETURN_IF_ERROR(AddReducedModel(instance));
  return instance;
}

PassModel& Instance::working_model() const { return reduced ? static_cast<PassModel&>(*reduced) : *model; }

StreamKey Instance::key(Stream stream, uint32_t replica) const {
  return {.seed = problem->has_seed() ? problem->seed() : 1, .stream = stream, .replica = replica};
}

MethodContext Instance::ContextFor(const MethodEntry& method) const {
  return {.problem = problem,
          .model = &working_model(),
          .inputs = &inputs(),
          .jumps_with_sample = model->formulas().JumpWithSample(),
          .rule = rule,
          .initial = initial,
          .seed = problem->has_method_seed() ? problem->method_seed() : key(Stream::kMethod).seed,
          .planned_iterations = PlannedIterations(problem->stop(), method),
          .resources = resources};
}

SampleSetPtr Instance::AssessmentSamples() const {
  return rule ? rule : FreshRule(kAssessmentSamples, key(Stream::kEvaluation));
}

SampleSetPtr Instance::FreshRule(int64_t most, const StreamKey& stream) const {
  return MonteCarloRule(inputs(), std::min(most, std::max(kMostFreshWork / model->cell_count(), kLeastFreshSamples)),
                        stream);
}

SampleSetPtr Instance::Probes() const {
  if (!rule) return MonteCarloRule(inputs(), kProbes, key(Stream::kEvaluation));
  if (rule->size() <= kProbes) return rule;
  // The first and the last point of a tensor rule are its extreme corners.
  std::vector<int64_t> indices = ChooseWithoutReplacement(rule->size(), kProbes, key(Stream::kEvaluation), 0);
  indices.front() = 0;
  indices.back() = rule->size() - 1;
  return Subset(rule, std::move(indices), {});
}

absl::StatusOr<RefinedModel> Instance::Refine(int refinements) const {
  ASSIGN_OR_RETURN(RefinedModel refined, model->Refine());
  for (int level = 1; level < refinements; ++level) {
    ASSIGN_OR_RETURN(RefinedModel next, refined.model->Refine());
    refined.model = std::move(next.model);
    refined.transfer = [first = std::move(refined.transfer), then = std::move(next.transfer)](const Vector& control) {
      return then(first(control));
    };
  }
  return refined;
}

// Student's quantile, by the first term of its expansion in 1/n.
double HalfWidth(const ObjectiveValue& value, int64_t samples) {
  return (1.959964 + 2.372 / std::max<int64_t>(samples - 1, 1)) * value.standard_error;
}

}  // namespace leeway
