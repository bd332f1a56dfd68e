#include "core/fem/control_space.h"

#include <cmath>
#include <utility>

namespace leeway {

ControlSpace::ControlSpace(Definition definition)
    : definition_(std::move(definition)),
      thresholds_(Vector::Constant(size(), l1())),
      bounded_(lower().array().isFinite().any() || upper().array().isFinite().any()),
      modulus_(l2()),
      l2_curvature_(l2()) {
  if (kind() != v1::CONTROL_SPACE_ACTUATORS) return;
  thresholds_ = l1() * measures();
  const Vector& eigenvalues = definition_.gram_eigenvalues;
  const double largest = eigenvalues.maxCoeff();
  const double least = eigenvalues.minCoeff();
  // Shapes that depend on each other leave an eigenvalue that is 0 but for rounding.
  modulus_ = least > 1e-14 * largest ? l2() * least : 0;
  l2_curvature_ = l2() * largest;
}

double ControlSpace::Dot(const Vector& a, const Vector& b) const {
  if (definition_.mass) return a.dot(definition_.mass(b));
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return a.dot(b);
  return a.dot(measures().cwiseProduct(b));
}

double ControlSpace::Norm(const Vector& v) const { return std::sqrt(Dot(v, v)); }

Vector ControlSpace::Metric(const Vector& v) const {
  if (definition_.mass) return definition_.mass(v);
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return v;
  return measures().cwiseProduct(v);
}

Vector ControlSpace::Riesz(const Vector& derivative) const {
  if (definition_.inverse_mass) return definition_.inverse_mass(derivative);
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return derivative;
  return derivative.cwiseQuotient(measures());
}

double ControlSpace::L2Norm(const Vector& u) const {
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return std::sqrt(std::max(u.dot(definition_.gram * u), 0.0));
  return Norm(u);
}

double ControlSpace::L2Term(const Vector& u) const { return Dot(u, L2Gradient(u)) / 2; }

Vector ControlSpace::L2Gradient(const Vector& u) const {
  if (kind() == v1::CONTROL_SPACE_ACTUATORS) return l2() * (definition_.gram * u);
  return l2() * u;
}

double ControlSpace::L1Term(const Vector& u) const { return l1() * measures().dot(u.cwiseAbs()); }

Vector ControlSpace::Clip(const Vector& v) const { return v.cwiseMax(lower()).cwiseMin(upper()); }

Vector ControlSpace::Shrink(const Vector& v, double step) const {
  return v - v.cwiseMax(-step * thresholds_).cwiseMin(step * thresholds_);
}

// u - Shrink(u - g) is u clamped to [g - t, g + t], and u - Clip(w) is u - w clamped to [u - upper, u - lower].
Vector ControlSpace::Residual(const Vector& u, const Vector& gradient, double step) const {
  return u.cwiseMax(step * (gradient - thresholds_))
      .cwiseMin(step * (gradient + thresholds_))
      .cwiseMax(u - upper())
      .cwiseMin(u - lower());
}

double ControlSpace::NonzeroFraction(const Vector& u) const {
  return std::min(1.0, (u.array() != 0).select(measures(), 0).sum() / measures().sum());
}

double ControlSpace::AtBoundsFraction(const Vector& u) const {
  const auto at_bounds = u.array() <= lower().array() || u.array() >= upper().array();
  return std::min(1.0, at_bounds.select(measures(), 0).sum() / measures().sum());
}

}  // namespace leeway
