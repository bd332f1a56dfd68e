// The largest eigenpairs of a dense symmetric matrix, by block Lanczos with full reorthogonalisation.
// Golub and Underwood, "The block Lanczos method for computing eigenvalues".
#pragma once

#include <Eigen/Core>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/dense.h"

namespace leeway {

// min(count, size) pairs, rising, of a matrix with no eigenvalue much below 0. Working in blocks finds the repeated
// eigenvalues that symmetric domains have. Each vector's sign is fixed by its product with a constant random vector.
absl::StatusOr<Eigenpairs> LargestEigenpairs(const Eigen::MatrixXd& matrix, int count, const Interrupt& interrupt);

}  // namespace leeway
