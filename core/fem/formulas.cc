#include "core/fem/formulas.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/names.h"
#include "base/status.h"
#include "core/expr/jumps.h"
#include "core/fem/solver_choice.h"
#include "core/mesh/groups.h"

namespace leeway {
namespace {

constexpr int kMaxActuators = 2000;
constexpr int kMaxBoundaryEntries = 10000;

absl::StatusOr<Scope> MakeScope(const v1::Problem& problem, const Mesh& mesh, const RandomInputs& inputs) {
  Scope scope{.dimension = mesh.dimension,
              .constants = {problem.constants().begin(), problem.constants().end()},
              .find_region = [&mesh](const std::string& name) { return FindRegion(mesh, name); }};
  for (const auto& [name, value] : scope.constants) {
    RETURN_IF_ERROR(AtKey("constants." + name, CheckName(name)));
    if (!std::isfinite(value)) return KeyError("constants." + name, absl::StrCat("is ", value, "; it must be finite"));
  }
  for (const RandomInputs::Input& input : inputs.inputs()) {
    RETURN_IF_ERROR(AtKey("random." + input.name, CheckName(input.name)));
    if (scope.constants.contains(input.name)) {
      return KeyError("random." + input.name, "is also the name of a constant; rename one of the two");
    }
    if (input.is_field) {
      scope.fields[input.name] = {.first_variable = input.first_variable, .terms = input.terms};
    } else {
      scope.variables[input.name] = input.first_variable;
    }
  }
  return scope;
}

absl::StatusOr<Formula> ParseFormula(const std::string& key, const std::string& text, const Scope& scope,
                                     Formula::Range range = Formula::Range::kFinite) {
  ASSIGN_OR_RETURN(Expression expression, AtKey(key, Expression::Parse(text, scope)));
  return Formula{.key = key, .expression = std::move(expression), .range = range};
}

absl::StatusOr<std::vector<Formula>> ParseVelocity(const v1::Pde& pde, const Scope& scope) {
  if (!pde.velocity().empty() && pde.velocity_size() != scope.dimension) {
    return KeyError("pde.velocity",
                    absl::StrFormat("has %d components, but the mesh has %d dimensions; give one for each, and put a "
                                    "component that has commas in quotes",
                                    pde.velocity_size(), scope.dimension));
  }
  std::vector<Formula> velocity;
  for (int axis = 0; axis < pde.velocity_size(); ++axis) {
    ASSIGN_OR_RETURN(velocity.emplace_back(),
                     ParseFormula(absl::StrCat("pde.velocity[", axis, "]"), pde.velocity(axis), scope));
  }
  if (std::ranges::all_of(velocity, &Formula::is_zero)) velocity.clear();
  return velocity;
}

absl::Status ParseRobin(const std::string& key, const v1::Robin& robin, const Scope& scope,
                        BoundaryCondition& condition) {
  if (!robin.has_coefficient()) {
    return KeyError(key + ".coefficient", "is missing; write robin: {coefficient: 2, ambient: 20}, say");
  }
  ASSIGN_OR_RETURN(condition.transfer, ParseFormula(key + ".coefficient", robin.coefficient(), scope));
  if (!robin.has_ambient()) return absl::OkStatus();
  // Parsed alone first, so that an error's column is that of the user's text.
  RETURN_IF_ERROR(ParseFormula(key + ".ambient", robin.ambient(), scope).status());
  ASSIGN_OR_RETURN(
      condition.value,
      ParseFormula(key + ".ambient", absl::StrCat("(", robin.coefficient(), ")*(", robin.ambient(), ")"), scope));
  return absl::OkStatus();
}

absl::StatusOr<BoundaryCondition> ParseCondition(const std::string& key, const v1::Boundary& entry, const Mesh& mesh,
                                                 const Scope& scope) {
  if (entry.where().empty()) {
    return KeyError(key + ".where", "is missing; give one of " + ListNames(FacetGroupNames(mesh)));
  }
  BoundaryCondition condition{.dirichlet = entry.has_dirichlet()};
  ASSIGN_OR_RETURN(condition.facet_group, AtKey(key + ".where", FindFacetGroup(mesh, entry.where())));
  if (entry.has_dirichlet()) {
    ASSIGN_OR_RETURN(condition.value, ParseFormula(key + ".dirichlet", entry.dirichlet(), scope));
  } else if (entry.has_flux()) {
    ASSIGN_OR_RETURN(condition.value, ParseFormula(key + ".flux", entry.flux(), scope));
  } else if (entry.has_robin()) {
    RETURN_IF_ERROR(ParseRobin(key + ".robin", entry.robin(), scope, condition));
  } else {
    return KeyError(key, "has no condition; add one of dirichlet, flux and robin");
  }
  return condition;
}

absl::StatusOr<std::vector<BoundaryCondition>> ParseBoundary(const v1::Pde& pde, const Mesh& mesh, const Scope& scope) {
  if (pde.boundary().empty()) {
    // The built-in group comes after the file's, one of which may be called "all" too.
    const auto all = std::find_if(mesh.facet_groups.rbegin(), mesh.facet_groups.rend(),
                                  [](const MeshGroup& group) { return group.name == "all"; });
    return std::vector<BoundaryCondition>{
        {.facet_group = static_cast<int>(mesh.facet_groups.rend() - all - 1), .dirichlet = true}};
  }
  if (pde.boundary_size() > kMaxBoundaryEntries) {
    return KeyError("pde.boundary", absl::StrFormat("has %d entries, and the limit is %d; merge groups in the mesh",
                                                    pde.boundary_size(), kMaxBoundaryEntries));
  }
  std::vector<BoundaryCondition> conditions;
  for (int i = 0; i < pde.boundary_size(); ++i) {
    ASSIGN_OR_RETURN(conditions.emplace_back(),
                     ParseCondition(absl::StrCat("pde.boundary[", i, "]"), pde.boundary(i), mesh, scope));
  }
  return conditions;
}

absl::StatusOr<Formula> ParseCertain(const std::string& key, const std::string& text, const Scope& scope) {
  ASSIGN_OR_RETURN(Formula formula, ParseFormula(key, text, scope));
  if (formula.expression.is_random()) {
    return KeyError(key, Quote(text) +
                             " is random, but the control is chosen before the random inputs are known; use "
                             "only x, y, z and constants, and put what is uncertain in pde.gain");
  }
  return formula;
}

// A formula with one value for each value of the control.
absl::StatusOr<Formula> ParseControlValue(const std::string& key, const std::string& text, const Scope& scope,
                                          v1::ControlSpace space) {
  ASSIGN_OR_RETURN(Formula formula, ParseCertain(key, text, scope));
  if (space == v1::CONTROL_SPACE_ACTUATORS && formula.expression.depends_on_position()) {
    return KeyError(key, Quote(text) + " depends on position, but an actuator's amplitude has none; give a number");
  }
  return formula;
}

// Whether a bound is given, and is not the infinity on its own side, which YAML writes as .inf or -.inf.
bool IsBound(bool given, const std::string& text, double no_bound) {
  double value = 0;
  return given &&
         !(absl::SimpleAtod(absl::StrReplaceAll(text, {{".i", "i"}, {".I", "i"}}), &value) && value == no_bound);
}

bool HasMin(const v1::Control& control) { return IsBound(control.has_min(), control.min(), -HUGE_VAL); }
bool HasMax(const v1::Control& control) { return IsBound(control.has_max(), control.max(), HUGE_VAL); }

absl::StatusOr<v1::ControlSpace> ChooseSpace(const v1::Control& control) {
  if (!v1::ControlSpace_IsValid(control.space())) {
    return KeyError("control.space", absl::StrCat("is ", control.space(), "; use nodal, cellwise or actuators"));
  }
  const bool has_actuators = !control.actuators().empty();
  if (control.space() == v1::CONTROL_SPACE_UNSPECIFIED) {
    return has_actuators ? v1::CONTROL_SPACE_ACTUATORS : v1::CONTROL_SPACE_NODAL;
  }
  if (has_actuators != (control.space() == v1::CONTROL_SPACE_ACTUATORS)) {
    return KeyError("control.actuators", has_actuators ? "is given, but control.space is not actuators; change one"
                                                       : "is missing; list shapes such as [\"x < 0.5\", \"x >= 0.5\"]");
  }
  return control.space();
}

absl::Status CheckMass(const v1::Problem& problem, v1::ControlSpace space) {
  const v1::Control& control = problem.control();
  if (!v1::Control::Mass_IsValid(control.mass())) {
    return KeyError("control.mass", absl::StrCat("is ", control.mass(), "; use lumped or consistent"));
  }
  if (control.mass() != v1::Control::MASS_UNSPECIFIED && space != v1::CONTROL_SPACE_NODAL) {
    return KeyError("control.mass", "applies to a nodal control only; remove it, or set control.space to nodal");
  }
  if (control.mass() == v1::Control::MASS_CONSISTENT &&
      (HasMin(control) || HasMax(control) || problem.objective().l1() != 0)) {
    return KeyError("control.mass", "is consistent, which allows no bounds and no l1; use lumped, or remove them");
  }
  return absl::OkStatus();
}

absl::Status CheckPrice(const char* key, double price) {
  if (price >= 0 && std::isfinite(price)) return absl::OkStatus();
  return KeyError(key, absl::StrCat("is ", price, "; it must be finite, and 0 or more"));
}

absl::StatusOr<ControlFormulas> ParseControl(const v1::Problem& problem, const Scope& scope) {
  const v1::Control& control = problem.control();
  ControlFormulas parsed{.consistent_mass = control.mass() == v1::Control::MASS_CONSISTENT,
                         .l2 = problem.objective().l2(),
                         .l1 = problem.objective().l1()};
  RETURN_IF_ERROR(CheckPrice("objective.l2", parsed.l2));
  RETURN_IF_ERROR(CheckPrice("objective.l1", parsed.l1));
  ASSIGN_OR_RETURN(parsed.space, ChooseSpace(control));
  RETURN_IF_ERROR(CheckMass(problem, parsed.space));
  if (control.actuators_size() > kMaxActuators) {
    return KeyError("control.actuators", absl::StrFormat("has %d entries, and the limit is %d; use a cellwise control",
                                                         control.actuators_size(), kMaxActuators));
  }
  for (int i = 0; i < control.actuators_size(); ++i) {
    ASSIGN_OR_RETURN(parsed.actuators.emplace_back(),
                     ParseCertain(absl::StrCat("control.actuators[", i, "]"), control.actuators(i), scope));
  }
  if (HasMin(control)) {
    ASSIGN_OR_RETURN(parsed.min, ParseControlValue("control.min", control.min(), scope, parsed.space));
  }
  if (HasMax(control)) {
    ASSIGN_OR_RETURN(parsed.max, ParseControlValue("control.max", control.max(), scope, parsed.space));
  }
  if (control.has_initial()) {
    ASSIGN_OR_RETURN(parsed.initial, ParseControlValue("control.initial", control.initial(), scope, parsed.space));
  }
  if (problem.monitor().has_reference()) {
    ASSIGN_OR_RETURN(parsed.reference,
                     ParseControlValue("monitor.reference", problem.monitor().reference(), scope, parsed.space));
  }
  return parsed;
}

}  // namespace

std::vector<const Formula*> Formulas::OnCells() const {
  std::vector<const Formula*> all = {&diffusion};
  for (const Formula& component : velocity) all.push_back(&component);
  all.insert(all.end(), {&reaction, &source, &gain, &target, &weight});
  return all;
}

bool Formulas::JumpWithSample() const {
  std::vector<const Formula*> all = OnCells();
  for (const BoundaryCondition& condition : boundary) all.insert(all.end(), {&condition.value, &condition.transfer});
  return std::ranges::any_of(all, [](const Formula* formula) { return JumpsWithSample(formula->expression); });
}

absl::StatusOr<Formulas> ParseFormulas(const v1::Problem& problem, const Mesh& mesh,
                                       std::shared_ptr<const RandomInputs> inputs, const Interrupt& interrupt) {
  ASSIGN_OR_RETURN(const Scope scope, MakeScope(problem, mesh, *inputs));
  const v1::Pde& pde = problem.pde();
  const v1::Objective& objective = problem.objective();
  Formulas formulas{.inputs = std::move(inputs), .interrupt = &interrupt};
  RETURN_IF_ERROR(CheckLinearSolver(problem));
  formulas.iterative_from = IterativeFrom(problem, mesh.dimension);
  ASSIGN_OR_RETURN(formulas.diffusion, ParseFormula("pde.diffusion", pde.has_diffusion() ? pde.diffusion() : "1", scope,
                                                    Formula::Range::kPositive));
  ASSIGN_OR_RETURN(formulas.velocity, ParseVelocity(pde, scope));
  ASSIGN_OR_RETURN(formulas.reaction, ParseFormula("pde.reaction", pde.has_reaction() ? pde.reaction() : "0", scope));
  ASSIGN_OR_RETURN(formulas.source, ParseFormula("pde.source", pde.has_source() ? pde.source() : "0", scope));
  ASSIGN_OR_RETURN(formulas.gain, ParseFormula("pde.gain", pde.has_gain() ? pde.gain() : "1", scope));
  ASSIGN_OR_RETURN(formulas.boundary, ParseBoundary(pde, mesh, scope));
  ASSIGN_OR_RETURN(formulas.target,
                   ParseFormula("objective.target", objective.has_target() ? objective.target() : "0", scope));
  ASSIGN_OR_RETURN(formulas.weight, ParseFormula("objective.weight", objective.has_weight() ? objective.weight() : "1",
                                                 scope, Formula::Range::kNotNegative));
  ASSIGN_OR_RETURN(formulas.control, ParseControl(problem, scope));
  return formulas;
}

}  // namespace leeway
