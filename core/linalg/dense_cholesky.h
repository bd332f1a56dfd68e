// Dense symmetric positive definite systems. A file of its own, since the decomposition takes long to compile.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <utility>

namespace leeway {

class DenseCholesky {
 public:
  // Reads the lower triangle. Nothing if the matrix is not positive definite to rounding.
  static std::optional<DenseCholesky> Factorize(Eigen::MatrixXd matrix);

  Eigen::VectorXd Solve(Eigen::VectorXd right_side) const;

 private:
  explicit DenseCholesky(Eigen::MatrixXd factor) : factor_(std::move(factor)) {}

  Eigen::MatrixXd factor_;
};

}  // namespace leeway
