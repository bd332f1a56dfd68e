#include "core/random/quadrature.h"

#include <cmath>
#include <numbers>

#include "core/linalg/dense.h"

namespace leeway {
namespace {

// 1 / sum of p_k(x)^2. Unlike the square of an eigenvector's first entry, it gives tiny weights all their digits.
double ChristoffelWeight(const Recurrence& recurrence, double x) {
  double previous = 0, current = 1, sum = 1;
  for (int k = 0; k + 1 < recurrence.diagonal.size(); ++k) {
    const double next = (x - recurrence.diagonal[k]) * current - recurrence.coupling[k] * previous;
    previous = current;
    current = next / recurrence.coupling[k + 1];
    sum += current * current;
  }
  return 1 / sum;
}

// Fejer's first rule on [-1, 1].
Quadrature FejerQuadrature(int size) {
  Quadrature rule{Eigen::VectorXd(size), Eigen::VectorXd(size)};
  for (int i = 0; i < size; ++i) {
    const double angle = std::numbers::pi * (i + 0.5) / size;
    double sum = 0;
    for (int j = size / 2; j >= 1; --j) sum += std::cos(2 * j * angle) / (4.0 * j * j - 1);
    rule.points[i] = -std::cos(angle);
    rule.weights[i] = (1 - 2 * sum) / size;
  }
  return rule;
}

}  // namespace

Recurrence HermiteRecurrence(int points) {
  Recurrence recurrence{Eigen::VectorXd::Zero(points), Eigen::VectorXd(points)};
  for (int k = 0; k < points; ++k) recurrence.coupling[k] = std::sqrt(k);
  return recurrence;
}

Recurrence JacobiRecurrence(double alpha, double beta, int points) {
  // The coefficients of the continued fraction are ratios of positive terms, so nothing cancels.
  const double sum = alpha + beta;
  const auto odd = [&](int k) {
    return k == 0 ? alpha / sum : (alpha + k) * (sum + (k - 1)) / ((sum + (2 * k - 1)) * (sum + 2 * k));
  };
  const auto even = [&](int k) { return k * (beta + (k - 1)) / ((sum + (2 * k - 2)) * (sum + (2 * k - 1))); };
  Recurrence recurrence{Eigen::VectorXd::Zero(points), Eigen::VectorXd::Zero(points)};
  for (int k = 1; k < points; ++k) {
    if (alpha != beta) recurrence.diagonal[k] = even(k) + odd(k) - odd(0);
    recurrence.coupling[k] = std::sqrt(odd(k - 1) * even(k));
  }
  return recurrence;
}

Recurrence DensityRecurrence(const std::function<double(double)>& log_density, double lower, double upper, int points) {
  // Stieltjes' procedure, on a rule fine enough for the density times polynomials of degree 2 points.
  const Quadrature fine = FejerQuadrature(6 * points + 200);
  const double middle = (lower + upper) / 2, radius = (upper - lower) / 2;
  // p_k times the square root of the measure, which stays in range where the measure itself underflows.
  Eigen::VectorXd current(fine.points.size());
  for (int i = 0; i < current.size(); ++i) {
    current[i] = std::sqrt(fine.weights[i]) * std::exp(log_density(middle + radius * fine.points[i]) / 2);
  }
  current.normalize();
  Eigen::VectorXd previous = Eigen::VectorXd::Zero(current.size());
  Recurrence recurrence{Eigen::VectorXd(points), Eigen::VectorXd(points)};
  double coupling = 0;
  for (int k = 0; k < points; ++k) {
    Eigen::VectorXd next = fine.points.cwiseProduct(current) - coupling * previous;
    const double diagonal = next.dot(current);
    recurrence.diagonal[k] = middle + radius * diagonal;
    recurrence.coupling[k] = radius * coupling;
    next -= diagonal * current;
    coupling = next.norm();
    previous = current;
    current = next / coupling;
  }
  return recurrence;
}

Quadrature GaussQuadrature(const Recurrence& recurrence, double shift, double scale) {
  const int size = static_cast<int>(recurrence.diagonal.size());
  Eigen::MatrixXd jacobi = recurrence.diagonal.asDiagonal();
  for (int k = 1; k < size; ++k) jacobi(k, k - 1) = recurrence.coupling[k];
  Eigen::VectorXd roots = SymmetricEigenpairs(jacobi).values;
  if (recurrence.diagonal.isZero(0)) roots = ((roots - roots.reverse()) / 2).eval();

  Quadrature rule{Eigen::VectorXd(size), Eigen::VectorXd(size)};
  for (int i = 0; i < size; ++i) {
    rule.points[i] = shift + scale * roots[i];
    rule.weights[i] = ChristoffelWeight(recurrence, roots[i]);
  }
  rule.weights /= rule.weights.sum();
  return rule;
}

}  // namespace leeway
