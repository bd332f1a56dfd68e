#include "core/random/lanczos.h"

#include <algorithm>
#include <span>

#include "base/status.h"
#include "core/linalg/large_dense.h"
#include "core/random/philox.h"

namespace leeway {
namespace {

// More than the six equal eigenvalues that a cube has.
constexpr int kBlockSize = 8;
constexpr int kVectorsBetweenChecks = 32;
// A pair has converged when |A v - value v| <= kResidualTolerance value + kResidualFloor (largest value).
constexpr double kResidualTolerance = 1e-4;
constexpr double kResidualFloor = 1e-12;

Eigen::VectorXd ConstantRandomVector(Eigen::Index size, uint64_t which) {
  Eigen::VectorXd vector(size);
  FillUniform({.seed = 0, .stream = Stream::kRule}, which, std::span(vector.data(), vector.size()));
  return vector.array() - 0.5;
}

// An orthonormal basis V of a growing Krylov space, with A V and V' A V.
class KrylovSpace {
 public:
  explicit KrylovSpace(const Eigen::MatrixXd& matrix) : matrix_(matrix) {}

  int dimension() const { return static_cast<int>(basis_.cols()); }

  absl::Status GrowTo(int target, const Interrupt& interrupt) {
    int first = dimension();
    basis_.conservativeResize(matrix_.rows(), target);
    images_.conservativeResize(matrix_.rows(), target);
    projection_.conservativeResizeLike(Eigen::MatrixXd::Zero(target, target));
    for (; first < target; first += kBlockSize) {
      RETURN_IF_ERROR(interrupt.Check());
      const int size = std::min(kBlockSize, target - first);
      for (int column = first; column < first + size; ++column) AddVector(column);
      images_.middleCols(first, size).noalias() = matrix_ * basis_.middleCols(first, size);
      projection_.block(first, 0, size, first + size).noalias() =
          images_.middleCols(first, size).transpose() * basis_.leftCols(first + size);
    }
    return absl::OkStatus();
  }

  // The best pairs in the space, and whether they have converged.
  absl::StatusOr<std::pair<Eigenpairs, bool>> RitzPairs(int count, const Interrupt& interrupt) const {
    ASSIGN_OR_RETURN(const Eigenpairs small, SymmetricEigenpairs(projection_, interrupt));
    const Eigen::MatrixXd coordinates = small.vectors.rightCols(count);
    Eigenpairs pairs{small.values.tail(count), Eigen::MatrixXd(basis_.rows(), count)};
    Eigen::MatrixXd images(basis_.rows(), count);
    for (int first = 0; first < count; first += kVectorsBetweenChecks) {
      RETURN_IF_ERROR(interrupt.Check());
      const int size = std::min(kVectorsBetweenChecks, count - first);
      pairs.vectors.middleCols(first, size).noalias() = basis_ * coordinates.middleCols(first, size);
      images.middleCols(first, size).noalias() = images_ * coordinates.middleCols(first, size);
    }
    bool converged = true;
    for (int i = 0; i < count; ++i) {
      const double residual = (images.col(i) - pairs.values[i] * pairs.vectors.col(i)).norm();
      converged &=
          residual <= kResidualTolerance * std::abs(pairs.values[i]) + kResidualFloor * pairs.values[count - 1];
    }
    return std::pair(std::move(pairs), converged);
  }

 private:
  // The image of the vector one block back or, where that brings nothing new, a random vector.
  void AddVector(int column) {
    if (column >= kBlockSize && SetOrthonormal(column, images_.col(column - kBlockSize))) return;
    SetOrthonormal(column, ConstantRandomVector(matrix_.rows(), column + 1));
  }

  // Gram-Schmidt, twice. False if the second pass shows that the first left only rounding errors.
  bool SetOrthonormal(int column, Eigen::VectorXd vector) {
    double before = 0;
    for (int pass = 0; pass < 2; ++pass) {
      before = vector.norm();
      const Eigen::VectorXd overlap = basis_.leftCols(column).transpose() * vector;
      vector.noalias() -= basis_.leftCols(column) * overlap;
    }
    basis_.col(column) = vector.normalized();
    return vector.norm() > before / 2;
  }

  const Eigen::MatrixXd& matrix_;
  Eigen::MatrixXd basis_, images_;
  // Only the lower triangle is complete.
  Eigen::MatrixXd projection_;
};

}  // namespace

absl::StatusOr<Eigenpairs> LargestEigenpairs(const Eigen::MatrixXd& matrix, int count, const Interrupt& interrupt) {
  const int size = static_cast<int>(matrix.rows());
  count = std::min(count, size);
  // What has not converged by then lies among nearly equal eigenvalues, where a mixture of vectors serves as well.
  const int greatest = std::min(size, 2 * count + 400);
  KrylovSpace space(matrix);
  for (int target = 2 * count + 40;; target += target / 2) {
    RETURN_IF_ERROR(space.GrowTo(std::min(target, greatest), interrupt));
    ASSIGN_OR_RETURN(auto best, space.RitzPairs(count, interrupt));
    auto& [pairs, converged] = best;
    if (!converged && space.dimension() < greatest) continue;

    const Eigen::VectorXd reference = ConstantRandomVector(size, 0);
    for (int i = 0; i < count; ++i) {
      if (reference.dot(pairs.vectors.col(i)) < 0) pairs.vectors.col(i) *= -1;
    }
    return std::move(pairs);
  }
}

}  // namespace leeway
