#include "core/run/queries.h"

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "base/stopwatch.h"
#include "core/fem/control_values.h"
#include "core/fem/diagnostics.h"
#include "core/mesh/geometry.h"
#include "core/mesh/groups.h"
#include "core/run/gradient_check.h"
#include "core/run/instance.h"
#include "core/run/memory.h"
#include "core/run/monitor.h"
#include "core/run/solution.h"
#include "core/run/solve_tolerance.h"
#include "core/run/stop_rule.h"
#include "core/run/tracking.h"

namespace leeway {
namespace {

constexpr int64_t kTaylorSamples = 256;

void DescribeMesh(const Mesh& mesh, v1::Description& description) {
  description.set_dimension(mesh.dimension);
  description.set_vertices(mesh.vertex_count());
  description.set_cells(mesh.cell_count());
  description.set_measure(Measure(mesh));
  description.set_mesh_size(LongestEdge(mesh));
  for (const std::string& name : RegionNames(mesh)) description.add_regions(name);
  for (const std::string& name : FacetGroupNames(mesh)) description.add_boundaries(name);
}

absl::Status DescribeCost(const Instance& instance, v1::Description& description) {
  description.set_instruction_set(InstructionSet());
  description.set_lanes(LaneCount());
  ASSIGN_OR_RETURN(const int64_t bytes, EstimateMemory(*instance.problem, instance.resources.executor->threads()));
  description.set_memory_bytes(bytes);
  const auto cells = std::make_shared<const MeshQuadrature>(MeshQuadrature::OnCells(instance.model->mesh()));
  ASSIGN_OR_RETURN(const StateEquation equation, PlanStateEquation(cells, instance.model->formulas()));
  description.set_linear_solver(equation.iterative() ? v1::LINEAR_SOLVER_ITERATIVE : v1::LINEAR_SOLVER_DIRECT);
  description.set_flops_per_sample(equation.solver().factor_flops());
  description.set_factor_bytes_per_sample(equation.solver().factor_bytes() / LaneCount());
  return absl::OkStatus();
}

absl::StatusOr<Vector> ControlToEvaluate(const Instance& instance, const v1::ControlValues* given) {
  if (given == nullptr) return instance.initial;
  ASSIGN_OR_RETURN(GivenControl control, AtKey("--control", ReadControl(*given, instance.model->basis())));
  if (control.from_another_mesh) {
    return KeyError("--control",
                    absl::StrFormat("its points are not the %d of this problem's mesh and control.space; use the mesh "
                                    "that it was found on and keep the coordinates' digits, or give it as "
                                    "control.initial to have it carried over",
                                    control.values.size()));
  }
  return std::move(control.values);
}

}  // namespace

absl::StatusOr<v1::Description> Describe(const v1::Problem& problem, const Resources& resources) {
  RETURN_IF_ERROR(CheckStop(problem.stop()));
  ASSIGN_OR_RETURN(Instance instance, Instance::Create(problem, resources));
  const PdeModel& model = *instance.model;
  RETURN_IF_ERROR(CheckRanges(model.mesh(), model.formulas(), *instance.Probes(), instance.warnings));
  ASSIGN_OR_RETURN(const MethodEntry method, FindMethod(problem.method()));
  RETURN_IF_ERROR(method.make(instance.ContextFor(method)).status());
  RETURN_IF_ERROR(Monitor::Create(instance).status());

  v1::Description description;
  DescribeMesh(model.mesh(), description);
  description.set_unknowns(model.space().size());
  description.set_variables(instance.inputs().variable_count());
  description.set_samples(instance.rule ? instance.rule->size() : 0);
  description.set_method(method.name);
  for (const RandomInputs::Input& input : instance.inputs().inputs()) {
    if (input.is_field) (*description.mutable_variance_kept())[input.name] = input.variance_kept;
  }
  description.mutable_warnings()->Assign(instance.warnings.begin(), instance.warnings.end());
  RETURN_IF_ERROR(DescribeCost(instance, description));
  return description;
}

absl::StatusOr<v1::GradientCheck> CheckGradient(const v1::Problem& problem, const Resources& resources) {
  ASSIGN_OR_RETURN(const Instance instance, Instance::Create(problem, resources));
  // A gradient that is right for some samples is right for all, so a large rule is not gone through.
  const SampleSetPtr samples =
      instance.rule && instance.rule->size() <= kTaylorSamples ? instance.rule : instance.Probes();
  instance.model->Keep(*samples);
  return TaylorTest(*instance.model, instance.risk(), Batch::All(*samples), instance.initial,
                    instance.key(Stream::kVerification));
}

absl::StatusOr<v1::Evaluation> EvaluateControl(const v1::Problem& problem, const v1::ControlValues* control,
                                               const Resources& resources) {
  const Stopwatch watch;
  ASSIGN_OR_RETURN(const Instance instance, Instance::Create(problem, resources));
  ASSIGN_OR_RETURN(const Vector u, ControlToEvaluate(instance, control));
  instance.model->set_solve_tolerance(kSolveToleranceOfFigures);
  const SampleSetPtr samples = instance.AssessmentSamples();
  ASSIGN_OR_RETURN(const ObjectiveValue value, EvaluateObjective(*instance.model, instance.risk(), Batch::All(*samples),
                                                                 u, Want::kValueAndGradient));
  const ControlSpace& space = instance.model->space();
  v1::Evaluation evaluation;
  evaluation.set_objective(value.objective);
  if (!instance.rule) evaluation.set_objective_half_width(HalfWidth(value, samples->size()));
  evaluation.set_stationarity(space.Stationarity(u, value.gradient));
  DescribeControl(space, u, evaluation);
  evaluation.set_samples(samples->size());
  evaluation.mutable_warnings()->Assign(instance.warnings.begin(), instance.warnings.end());
  if (space.Clip(u) != u) evaluation.add_warnings("the control is outside its bounds, and was evaluated as it is");
  evaluation.set_seconds(watch.seconds());
  return evaluation;
}

absl::StatusOr<v1::Solution> SolutionAt(const v1::Problem& problem, const Iterate& iterate, bool with_state,
                                        const Resources& resources) {
  ASSIGN_OR_RETURN(const Instance instance, Instance::Create(problem, resources));
  RefinedModel refined;
  if (iterate.refinements > 0) {
    ASSIGN_OR_RETURN(refined, instance.Refine(iterate.refinements));
  }
  PdeModel& model = refined.model ? AsPdeModel(*refined.model) : *instance.model;
  Vector control = Eigen::Map<const Vector>(iterate.control.data(), iterate.control.size());
  if (iterate.control.empty()) control = instance.initial;
  if (control.size() != model.space().size()) return absl::DataLossError("the control is not of this problem");
  v1::Solution solution = MakeSolution(model, control);
  if (!with_state) return solution;
  const SampleSetPtr samples = instance.AssessmentSamples();
  ASSIGN_OR_RETURN(const StateStatistics states, model.GatherStates(Batch::All(*samples), control));
  RETURN_IF_ERROR(AddState(model, *samples, states, solution));
  RETURN_IF_ERROR(AddTracking(instance, iterate.refinements, model, samples, control, solution));
  return solution;
}

}  // namespace leeway
