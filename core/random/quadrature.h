// Gauss rules for one variable, from the recurrence of its orthogonal polynomials.
// Gautschi, "Orthogonal polynomials: computation and approximation", sections 2.2 and 3.1.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "core/random/distribution.h"

namespace leeway {

// The orthonormal polynomials obey x p_k = coupling[k+1] p_{k+1} + diagonal[k] p_k + coupling[k] p_{k-1}, with
// coupling[0] = 0. Both vectors have an entry per point of the rule.
struct Recurrence {
  Eigen::VectorXd diagonal;
  Eigen::VectorXd coupling;
};

// Of a standard normal variable.
Recurrence HermiteRecurrence(int points);

// Of a beta variable on [0, 1], less its mean.
Recurrence JacobiRecurrence(double alpha, double beta, int points);

// Of a smooth density on [lower, upper], given by its logarithm, whose greatest value is about 0.
Recurrence DensityRecurrence(const std::function<double(double)>& log_density, double lower, double upper, int points);

// The Gauss rule of shift + scale x. A zero diagonal gives a rule that is exactly symmetric in x.
Quadrature GaussQuadrature(const Recurrence& recurrence, double shift, double scale);

}  // namespace leeway
