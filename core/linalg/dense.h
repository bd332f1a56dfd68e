// Small dense problems. Eigen's decompositions take long to compile, so the project instantiates them here alone.
#pragma once

#include <Eigen/Core>

namespace leeway {

struct Eigenpairs {
  // Rising.
  Eigen::VectorXd values;
  // Orthonormal columns.
  Eigen::MatrixXd vectors;
};

// Reads the lower triangle.
Eigenpairs SymmetricEigenpairs(const Eigen::MatrixXd& matrix);

}  // namespace leeway
