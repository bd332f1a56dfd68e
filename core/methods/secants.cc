#include "core/methods/secants.h"

#include <algorithm>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

void AppendColumn(Eigen::MatrixXd& matrix, const Vector& column) {
  matrix.conservativeResize(column.size(), matrix.cols() + 1);
  matrix.col(matrix.cols() - 1) = column;
}

void DropFirstColumn(Eigen::MatrixXd& matrix) {
  if (matrix.cols() > 0) matrix = matrix.rightCols(matrix.cols() - 1).eval();
}

// Whether <step, image> is positive beyond rounding.
bool Curved(const ControlSpace& space, const Vector& step, const Vector& image) {
  return space.Dot(step, image) > 1e-10 * space.Norm(step) * space.Norm(image);
}

}  // namespace

Vector SecantCorrection::Product(const Vector& direction, const Vector& uncorrected) const {
  Vector product = scale * uncorrected;
  for (Eigen::Index j = 0; j < vectors.cols(); ++j) product += functionals.col(j).dot(direction) * vectors.col(j);
  return product;
}

Eigen::MatrixXd SecantCorrection::Matrix(const Eigen::MatrixXd& uncorrected) const {
  Eigen::MatrixXd matrix = scale * uncorrected;
  for (Eigen::Index i = 0; i < matrix.cols(); ++i) {
    for (Eigen::Index j = 0; j < vectors.cols(); ++j) matrix.col(i) += functionals(i, j) * vectors.col(j);
  }
  return matrix;
}

void Secants::Add(const ControlSpace& space, const Vector& step, const Vector& change, int64_t memory) {
  if (!Curved(space, step, change)) return;
  if (size() >= memory) {
    for (Eigen::MatrixXd* matrix : {&steps_, &changes_, &products_}) DropFirstColumn(*matrix);
  }
  AppendColumn(steps_, step);
  AppendColumn(changes_, change);
}

double Secants::Scale(const ControlSpace& space, Scaling scaling) const {
  if (size() == 0) return 1;
  const Eigen::Index first = scaling == Scaling::kLatest ? size() - 1 : 0;
  double sum = 0;
  int count = 0;
  for (Eigen::Index j = first; j < size(); ++j) {
    if (!Curved(space, steps_.col(j), products_.col(j))) continue;
    sum += std::log(space.Dot(steps_.col(j), changes_.col(j)) / space.Dot(steps_.col(j), products_.col(j)));
    ++count;
  }
  return std::exp(sum / std::max(count, 1));
}

absl::StatusOr<SecantCorrection> Secants::Correct(const ControlSpace& space, const HessianMap& uncorrected,
                                                  Scaling scaling) {
  while (products_.cols() < size()) {
    ASSIGN_OR_RETURN(const Vector product, uncorrected(steps_.col(products_.cols())));
    AppendColumn(products_, product);
  }
  SecantCorrection correction{.scale = Scale(space, scaling)};
  // B <- B + y y' / <s, y> - (B s) (B s)' / <s, B s>
  for (Eigen::Index j = 0; j < size(); ++j) {
    const Vector step = steps_.col(j);
    const auto add = [&](const Vector& image, double sign) {
      const Vector vector = image / std::sqrt(space.Dot(step, image));
      AppendColumn(correction.vectors, vector);
      AppendColumn(correction.functionals, sign * space.Metric(vector));
    };
    if (const Vector image = correction.Product(step, products_.col(j)); Curved(space, step, image)) add(image, -1);
    add(changes_.col(j), 1);
  }
  return correction;
}

void Secants::Persist(Archive archive) {
  archive.Field("steps", steps_);
  archive.Field("changes", changes_);
  archive.Field("products", products_);
}

}  // namespace leeway
