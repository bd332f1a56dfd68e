#include "core/linalg/dense.h"

#include <Eigen/Eigenvalues>

namespace leeway {

Eigenpairs SymmetricEigenpairs(const Eigen::MatrixXd& matrix) {
  if (matrix.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  return {.values = solver.eigenvalues(), .vectors = solver.eigenvectors()};
}

}  // namespace leeway
