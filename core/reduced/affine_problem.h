// A problem's coefficients as sums of terms factor(sample) * shape(position).
#pragma once

#include "absl/status/statusor.h"
#include "core/expr/affine_terms.h"
#include "core/fem/formulas.h"
#include "core/fem/mesh_quadrature.h"

namespace leeway {

struct AffineProblem {
  // A coefficient that is no such sum is a KeyError.
  static absl::StatusOr<AffineProblem> Split(const Mesh& mesh, const Formulas& formulas);

  int term_count() const { return matrix.size() + load.size() + gain.size() + target.size() + weight.size(); }

  // Of the diffusion, the velocity, the reaction and the Robin coefficients.
  AffineTerms matrix;
  // Of the source and the boundary values.
  AffineTerms load;
  AffineTerms gain;
  AffineTerms target;
  AffineTerms weight;
  // The problem with each coefficient's stand-in.
  Formulas shapes;
};

// The shapes of one of AffineProblem::shapes: a row per site and a column per term.
absl::StatusOr<Eigen::MatrixXd> TabulateShapes(const Formula& stand_in, const AffineTerms& terms,
                                               const MeshQuadrature& sites, const Formulas& formulas);

// For each weight term, the integral of its shape times (state - target)^2. The difference is taken site by site, so it
// keeps its digits. The state is by vertex.
absl::StatusOr<Eigen::VectorXd> IntegrateMisfit(const AffineProblem& problem, const Mesh& mesh,
                                                const Eigen::VectorXd& state, const Eigen::VectorXd& target_factors);

// The error for a shape that is not finite.
absl::Status UnusableShape(absl::string_view key);

}  // namespace leeway
