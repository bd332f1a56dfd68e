// Products of a tall matrix, such as a basis, with a few vectors.
#pragma once

#include <Eigen/Core>

namespace leeway {

using DenseBlock = Eigen::Ref<const Eigen::MatrixXd>;

// tall^T vectors.
Eigen::MatrixXd InnerProducts(const DenseBlock& tall, const DenseBlock& vectors);

// tall coefficients.
Eigen::MatrixXd Combinations(const DenseBlock& tall, const DenseBlock& coefficients);

}  // namespace leeway
