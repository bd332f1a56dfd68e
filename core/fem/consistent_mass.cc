#include "core/fem/consistent_mass.h"

#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include "base/status.h"
#include "core/fem/array_kernels.h"
#include "core/fem/hat_integrals.h"
#include "core/linalg/lane_solver.h"

namespace leeway {
namespace {

Vector MassProduct(const SparseMap& mass, const Vector& x) {
  Vector y = Vector::Zero(x.size());
  const SparseMap::Rows rows = mass.view();
  for (Eigen::Index row = 0; row < y.size(); ++row) {
    double sum = 0;
    for (int32_t k = rows.starts[row]; k < rows.starts[row + 1]; ++k) sum += rows.values[k] * x[rows.columns[k]];
    y[row] = sum;
  }
  return y;
}

// With the same numbers in every lane.
struct FactorizedMass {
  Vector Solve(const Vector& load) const {
    LaneArray x(load.size());
    x.SetZero();
    const std::span<const int32_t> positions = solver->positions();
    for (Eigen::Index i = 0; i < load.size(); ++i) x.at(positions[i], 0) = load[i];
    factors->Solve(x.data(), {}).IgnoreError();  // Direct factors cannot fail.
    Vector solution(load.size());
    for (Eigen::Index i = 0; i < load.size(); ++i) solution[i] = x.at(positions[i], 0);
    return solution;
  }

  std::unique_ptr<LaneSolver> solver;
  std::unique_ptr<LaneFactors> factors;
};

absl::StatusOr<ControlSpace::LinearMap> InverseByFactors(const SparseMap& mass, const Interrupt& interrupt) {
  SparsePattern pattern{.size = mass.rows(), .symmetric = true};
  std::vector<double> values;
  mass.ForEach([&](int32_t row, int32_t column, double value) {
    if (row < column) return;
    pattern.entries.push_back({row, column});
    values.push_back(value);
  });
  const auto inverse = std::make_shared<FactorizedMass>();
  ASSIGN_OR_RETURN(inverse->solver, LaneSolver::Analyze(pattern, interrupt));
  LaneArray entries(values.size());
  Spread(values, entries.data());
  inverse->factors = inverse->solver->NewFactors();
  RETURN_IF_ERROR(inverse->factors->Factorize(entries.data(), interrupt));
  return [inverse](const Vector& load) { return inverse->Solve(load); };
}

// On any mesh, the mass matrix over its row sums has its eigenvalues between 1 / (dimension + 2) and 1, so Chebyshev's
// iteration reaches rounding in a fixed number of steps, under 40. Wathen, "Realistic eigenvalue
// bounds for the Galerkin mass matrix".
Vector SolveByChebyshev(const SparseMap& mass, const Vector& row_sums, int dimension, Vector residual) {
  const double least = 1.0 / (dimension + 2);
  const double centre = (1 + least) / 2;
  const double radius = (1 - least) / 2;
  Vector step = residual.cwiseQuotient(row_sums) / centre;
  Vector solution = step;
  double ratio = radius / centre;
  for (double error = ratio; error > std::numeric_limits<double>::epsilon();) {
    residual -= MassProduct(mass, step);
    const double next_ratio = 1 / (2 * centre / radius - ratio);
    step = next_ratio * (ratio * step + 2 / radius * residual.cwiseQuotient(row_sums));
    solution += step;
    ratio = next_ratio;
    error *= ratio;
  }
  return solution;
}

}  // namespace

absl::Status DefineConsistentMass(const Mesh& mesh, const Formulas& formulas, ControlSpace::Definition& definition) {
  const MeshQuadrature cells = MeshQuadrature::OnCells(mesh);
  const auto mass =
      std::make_shared<const SparseMap>(IntegrateHatPairs(cells, cells.weights(), {}, mesh.vertex_count(), {}));
  definition.mass = [mass](const Vector& v) { return MassProduct(*mass, v); };
  if (mesh.vertex_count() < formulas.iterative_from) {
    ASSIGN_OR_RETURN(definition.inverse_mass, InverseByFactors(*mass, *formulas.interrupt));
    return absl::OkStatus();
  }
  definition.inverse_mass = [mass, row_sums = MassProduct(*mass, Vector::Ones(mass->rows())),
                             dimension = mesh.dimension](const Vector& load) {
    return SolveByChebyshev(*mass, row_sums, dimension, load);
  };
  return absl::OkStatus();
}

}  // namespace leeway
