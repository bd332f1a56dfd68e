// The finite element matrices and vectors of each affine term. States are by vertex, Dirichlet ones included.
#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "absl/status/statusor.h"
#include "core/fem/control_basis.h"
#include "core/reduced/affine_problem.h"

namespace leeway {

using SparseRows = Eigen::SparseMatrix<double, Eigen::RowMajor>;

struct AffineOperators {
  static absl::StatusOr<AffineOperators> Assemble(const AffineProblem& problem, const ControlBasis& basis);

  bool symmetric = true;
  bool actuators = false;
  // 1 at a free vertex and 0 at a Dirichlet one.
  Vector free;
  // The lumped mass, for L2 norms.
  Vector masses;

  // For each matrix term. Only the rows of free vertices have a meaning.
  std::vector<SparseRows> matrices;
  // A row for each load term.
  SparseRows loads;
  // The load terms that have Dirichlet values, and a column of those for each.
  std::vector<int> lifted_terms;
  Eigen::MatrixXd dirichlet_values;
  // For each gain term: a row for each value of the control.
  std::vector<SparseRows> control_loads;
  // For each weight term, the weighted integrals of hat times hat, of target term times hat, and of two target terms.
  std::vector<SparseRows> weighted_masses;
  std::vector<SparseRows> target_loads;
  std::vector<Eigen::MatrixXd> target_products;
};

}  // namespace leeway
