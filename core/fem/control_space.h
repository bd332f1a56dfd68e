// Controls as vectors: their inner product, their price and their bounds.
#pragma once

#include <Eigen/Core>
#include <functional>

#include "leeway/v1/problem.pb.h"

namespace leeway {

using Vector = Eigen::VectorXd;

// Gradients and steps use the space's own inner product: L2, or Euclidean for actuators. Wherever there are bounds or
// an l1 term that inner product is diagonal, so the prox acts entry by entry. Immutable and thread-safe.
class ControlSpace {
 public:
  using LinearMap = std::function<Vector(const Vector&)>;

  struct Definition {
    v1::ControlSpace kind = v1::CONTROL_SPACE_NODAL;
    // The measure that each value stands for: |u|_1 = sum measures_i |u_i|.
    Vector measures;
    // For consistent mass only: the mass matrix and its inverse.
    LinearMap mass;
    LinearMap inverse_mass;
    // For actuators only: the integrals of b_i b_j, and that matrix's eigenvalues.
    Eigen::MatrixXd gram;
    Vector gram_eigenvalues;
    // Infinite where there is no bound.
    Vector lower;
    Vector upper;
    double l2 = 0;
    double l1 = 0;
  };

  explicit ControlSpace(Definition definition);

  v1::ControlSpace kind() const { return definition_.kind; }
  Eigen::Index size() const { return measures().size(); }
  const Vector& measures() const { return definition_.measures; }
  const Vector& lower() const { return definition_.lower; }
  const Vector& upper() const { return definition_.upper; }
  double l2() const { return definition_.l2; }
  double l1() const { return definition_.l1; }
  // Whether any bound is finite.
  bool bounded() const { return bounded_; }

  // The inner product <a, b> = a . Metric(b), and Riesz(Metric(v)) = v: a derivative's gradient is Riesz(derivative).
  double Dot(const Vector& a, const Vector& b) const;
  double Norm(const Vector& v) const;
  Vector Metric(const Vector& v) const;
  Vector Riesz(const Vector& derivative) const;

  // The L2 norm of the function that `u` stands for. It differs from Norm() for actuators.
  double L2Norm(const Vector& u) const;

  // l2/2 |u|^2, and its gradient, which is linear in u and so is its Hessian product too.
  double L2Term(const Vector& u) const;
  Vector L2Gradient(const Vector& u) const;
  // The least and the largest eigenvalue of that Hessian. Both are l2, except for actuators.
  double modulus() const { return modulus_; }
  double l2_curvature() const { return l2_curvature_; }

  // l1 |u|_1, whose gradient away from 0 is thresholds_i sign(u_i).
  double L1Term(const Vector& u) const;
  const Vector& thresholds() const { return thresholds_; }

  Vector Clip(const Vector& v) const;
  // Soft thresholding by step * thresholds().
  Vector Shrink(const Vector& v, double step) const;
  // The minimiser over the bounds of |w - v|^2 / 2 + step l1 |w|_1.
  Vector Prox(const Vector& v, double step) const { return Clip(Shrink(v, step)); }

  // u - Prox(u - step gradient, step), computed so that a gradient far smaller than u is not rounded away.
  Vector Residual(const Vector& u, const Vector& gradient, double step = 1) const;
  double Stationarity(const Vector& u, const Vector& gradient) const { return Norm(Residual(u, gradient)); }

  // Shares by measure.
  double NonzeroFraction(const Vector& u) const;
  double AtBoundsFraction(const Vector& u) const;

 private:
  Definition definition_;
  Vector thresholds_;
  bool bounded_ = false;
  double modulus_ = 0;
  double l2_curvature_ = 0;
};

}  // namespace leeway
