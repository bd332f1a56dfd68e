// The eigenpairs of a small symmetric matrix. A file of its own, since the decomposition takes long to compile.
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
