#include "core/run/solution.h"

#include <cmath>

#include "core/fem/coefficient.h"

namespace leeway {
namespace {

// The mean over the rule of a formula at each site.
Vector MeanOfFormula(const Formula& formula, const MeshQuadrature& sites, const Formulas& formulas,
                     const SampleSet& rule) {
  const CompiledExpression compiled(formula.expression, sites.MakeSites(formulas));
  const bool random = formula.expression.is_random();
  Vector mean = Vector::Zero(sites.size());
  LaneArray variables;
  LaneArray values(sites.size());
  for (int64_t first = 0; first < (random ? rule.size() : 1) && !formulas.interrupt->requested();
       first += LaneCount()) {
    LaneValues weights = {1};
    for (int lane = 0; random && lane < std::min<int64_t>(LaneCount(), rule.size() - first); ++lane) {
      weights[lane] = rule.weight(first + lane);
    }
    FillLanes(rule, first, formulas.inputs->variable_count(), variables);
    compiled.Evaluate(variables.data(), values.data());
    AddWeightedLanes(weights, values.data(), std::span(mean.data(), mean.size()));
  }
  return mean;
}

// The objective never looks at the target at a vertex, so it may be singular there. The cells around then stand in.
Vector TargetAtVertices(const PdeModel& model, const SampleSet& rule) {
  const Formulas& formulas = model.formulas();
  Vector target = MeanOfFormula(formulas.target, MeshQuadrature::AtVertices(model.mesh()), formulas, rule);
  if (target.allFinite()) return target;
  const MeshQuadrature cells = MeshQuadrature::OnCells(model.mesh());
  const Vector at_sites = MeanOfFormula(formulas.target, cells, formulas, rule);
  const Vector in_cells = at_sites.reshaped(cells.points(), cells.elements()).colwise().mean();
  const std::vector<double> around = AverageAtVertices(model.mesh(), std::span(in_cells.data(), in_cells.size()));
  for (Eigen::Index vertex = 0; vertex < target.size(); ++vertex) {
    if (!std::isfinite(target[vertex])) target[vertex] = around[vertex];
  }
  return target;
}

template <class Field, class Values>
void AssignField(Field* field, const Values& values) {
  field->Assign(values.data(), values.data() + values.size());
}

}  // namespace

v1::Solution MakeSolution(const PdeModel& model, const Vector& control) {
  const Mesh& mesh = model.mesh();
  v1::Solution solution;
  solution.set_dimension(mesh.dimension);
  solution.set_space(model.space().kind());
  AssignField(solution.mutable_vertices(), Eigen::MatrixXd(mesh.vertices.topRows(mesh.dimension)));
  AssignField(solution.mutable_cells(), mesh.cells);
  AssignField(solution.mutable_control(), control);
  if (solution.space() == v1::CONTROL_SPACE_ACTUATORS) {
    AssignField(solution.mutable_actuation(), model.basis().CellMeans(control));
  }
  return solution;
}

absl::Status AddState(const PdeModel& model, const SampleSet& rule, const StateStatistics& states,
                      v1::Solution& solution) {
  AssignField(solution.mutable_target(), TargetAtVertices(model, rule));
  AssignField(solution.mutable_state_mean(), states.mean);
  AssignField(solution.mutable_state_stddev(), states.stddev);
  return model.formulas().interrupt->Check();
}

}  // namespace leeway
