#include "core/reduced/affine_operators.h"

#include <algorithm>
#include <numeric>

#include "base/status.h"
#include "core/fem/weak_form.h"
#include "core/lanes/lane_view.h"

namespace leeway {
namespace {

SparseRows ToSparseRows(const SparseMap& map) {
  const SparseMap::Rows view = map.view();
  return Eigen::Map<const SparseRows>(map.rows(), map.columns(), view.starts[map.rows()], view.starts, view.columns,
                                      view.values);
}

// Calls visit(values) with the slots of each term in turn.
template <class Visit>
absl::Status AssembleTerms(AssemblyPlan::Builder builder, int32_t slots, const AffineTerms& terms,
                           const Interrupt& interrupt, const Visit& visit) {
  std::vector<int32_t> in_place(slots);
  std::iota(in_place.begin(), in_place.end(), 0);
  const AssemblyPlan plan = std::move(builder).Build(in_place, slots);
  LaneArray variables;
  LaneArray entries;
  LaneArray scratch;
  for (int term = 0; term < terms.size(); ++term) {
    RETURN_IF_ERROR(interrupt.Check());
    if (term % LaneCount() == 0) {
      LaneFaults faults;
      terms.Pick(term, variables);
      plan.Assemble(variables, entries, scratch, faults);
      // A fault starts with its key.
      if (!faults[0].empty()) return UnusableShape(faults[0].substr(0, faults[0].find(' ')));
    }
    visit(Vector(LaneOf(entries, term % LaneCount())));
  }
  return absl::OkStatus();
}

// A symmetric form is integrated for one of each two mirrored slots.
absl::Status AssembleMatrices(const WeakForm& form, const AffineTerms& terms, AffineOperators& operators) {
  const VertexPairs pairs(form.cells->mesh());
  const int32_t size = form.cells->mesh().vertex_count();
  ASSIGN_OR_RETURN(AssemblyPlan::Builder builder, IntegrateMatrix(form, pairs));
  return AssembleTerms(std::move(builder), pairs.size(), terms, *form.formulas.interrupt, [&](const Vector& slots) {
    SparseMap matrix(size);
    for (int32_t row = 0; row < size; ++row) {
      for (int32_t slot = pairs.first(row); slot < pairs.first(row + 1); ++slot) {
        const int32_t column = pairs.column(slot);
        const double value = slots[slot] == 0 && operators.symmetric ? slots[pairs.Find(column, row)] : slots[slot];
        if (value != 0) matrix.Append(column, value);
      }
      matrix.EndRow();
    }
    operators.matrices.push_back(ToSparseRows(matrix));
  });
}

absl::Status AssembleLoads(const WeakForm& form, const AffineTerms& terms, AffineOperators& operators) {
  const int32_t size = form.cells->mesh().vertex_count();
  ASSIGN_OR_RETURN(AssemblyPlan::Builder builder, IntegrateLoad(form));
  SparseMap loads(size);
  Eigen::MatrixXd& values = operators.dirichlet_values;
  values.resize(size, 0);
  RETURN_IF_ERROR(AssembleTerms(std::move(builder), size, terms, *form.formulas.interrupt, [&](Vector slots) {
    for (int32_t vertex = 0; vertex < size; ++vertex) {
      if (operators.free[vertex] != 0 && slots[vertex] != 0) loads.Append(vertex, std::exchange(slots[vertex], 0));
    }
    if (!slots.isZero(0)) {
      operators.lifted_terms.push_back(loads.rows());
      values.conservativeResize(Eigen::NoChange, values.cols() + 1);
      values.rightCols(1) = slots;
    }
    loads.EndRow();
  }));
  operators.loads = ToSparseRows(loads);
  return absl::OkStatus();
}

absl::Status AssembleIntegrals(const AffineProblem& problem, const ControlBasis& basis, const MeshQuadrature& cells,
                               AffineOperators& operators) {
  const Formulas& shapes = problem.shapes;
  const SparseMap hats = cells.Interpolation();
  const std::vector<double> rule = cells.weights();
  const auto times_rule = [&](const Vector& shape) {
    return Vector(shape.cwiseProduct(Vector::Map(rule.data(), cells.size())));
  };
  const auto integrals = [&](const SparseMap& transposed, const Vector& weights) {
    const SparseMap product = transposed.Times(hats.WithRowsScaled({weights.data(), rule.size()}));
    return SparseRows(ToSparseRows(product).pruned());
  };

  ASSIGN_OR_RETURN(const Eigen::MatrixXd gains, TabulateShapes(shapes.gain, problem.gain, cells, shapes));
  const SparseMap controls = basis.ToSites(cells).Transposed();
  for (const auto& gain : gains.colwise()) {
    RETURN_IF_ERROR(shapes.interrupt->Check());
    operators.control_loads.push_back(integrals(controls, times_rule(gain)));
  }

  ASSIGN_OR_RETURN(const Eigen::MatrixXd targets, TabulateShapes(shapes.target, problem.target, cells, shapes));
  ASSIGN_OR_RETURN(const Eigen::MatrixXd weights, TabulateShapes(shapes.weight, problem.weight, cells, shapes));
  const SparseMap from_sites = hats.Transposed();
  for (const auto& shape : weights.colwise()) {
    const Vector weight = times_rule(shape);
    operators.weighted_masses.push_back(integrals(from_sites, weight));
    SparseMap loads(hats.columns());
    Eigen::MatrixXd& products = operators.target_products.emplace_back(targets.cols(), targets.cols());
    for (Eigen::Index term = 0; term < targets.cols(); ++term) {
      RETURN_IF_ERROR(shapes.interrupt->Check());
      const Vector weighted = weight.cwiseProduct(targets.col(term));
      products.col(term) = targets.transpose() * weighted;
      const std::vector<double> load = from_sites.Times({weighted.data(), rule.size()});
      for (int32_t vertex = 0; vertex < hats.columns(); ++vertex) {
        if (load[vertex] != 0) loads.Append(vertex, load[vertex]);
      }
      loads.EndRow();
    }
    operators.target_loads.push_back(ToSparseRows(loads));
  }
  return shapes.interrupt->Check();
}

}  // namespace

absl::StatusOr<AffineOperators> AffineOperators::Assemble(const AffineProblem& problem, const ControlBasis& basis) {
  const Mesh& mesh = basis.mesh();
  const BoundaryLayout boundary = LayOutBoundary(mesh, problem.shapes.boundary);
  const WeakForm form{.formulas = problem.shapes,
                      .cells = std::make_shared<const MeshQuadrature>(MeshQuadrature::OnCells(mesh)),
                      .boundary = boundary};
  AffineOperators operators{.symmetric = problem.shapes.velocity.empty(),
                            .actuators = basis.space().kind() == v1::CONTROL_SPACE_ACTUATORS,
                            .free = Vector(mesh.vertex_count()),
                            .masses = Vector::Map(VertexWeights(mesh).data(), mesh.vertex_count())};
  std::ranges::transform(boundary.is_dirichlet, operators.free.begin(), std::logical_not());
  RETURN_IF_ERROR(AssembleMatrices(form, problem.matrix, operators));
  RETURN_IF_ERROR(AssembleLoads(form, problem.load, operators));
  RETURN_IF_ERROR(AssembleIntegrals(problem, basis, *form.cells, operators));
  return operators;
}

}  // namespace leeway
