#include "core/linalg/dense_cholesky.h"

#include <Eigen/Cholesky>

namespace leeway {

std::optional<DenseCholesky> DenseCholesky::Factorize(Eigen::MatrixXd matrix) {
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(matrix);
  if (in_place.info() != Eigen::Success || !matrix.diagonal().allFinite()) return std::nullopt;
  return DenseCholesky(std::move(matrix));
}

Eigen::VectorXd DenseCholesky::Solve(Eigen::VectorXd right_side) const {
  const Eigen::Index size = right_side.size();
  for (Eigen::Index i = 0; i < size; ++i) {
    right_side[i] /= factor_(i, i);
    right_side.tail(size - i - 1) -= right_side[i] * factor_.col(i).tail(size - i - 1);
  }
  for (Eigen::Index i = size - 1; i >= 0; --i) {
    right_side[i] -= factor_.col(i).tail(size - i - 1).dot(right_side.tail(size - i - 1));
    right_side[i] /= factor_(i, i);
  }
  return right_side;
}

}  // namespace leeway
