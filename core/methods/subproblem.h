// Minimising a quadratic model of the objective, with the l1 term and the bounds.
//
// The Hessian of a control problem is nearly singular unless l2 is large, and then a plain semismooth Newton method
// cycles among active sets. So the model is minimised by proximal point steps with a falling weight, and each of them
// by semismooth Newton steps with a line search on the dual function, which is smooth and convex. Li, Sun and Toh, "A
// highly efficient semismooth Newton augmented Lagrangian method for solving Lasso problems"; Hintermueller, Ito and
// Kunisch, "The primal-dual active set strategy as a semismooth Newton method".
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/fem/control_space.h"

namespace leeway {

using HessianMap = std::function<absl::StatusOr<Vector>(const Vector&)>;

// A feasible control, and the gradient of the model's smooth part there.
struct ModelPoint {
  Vector control;
  Vector gradient;
};

// The model's Hessian is K + modulus I, with the space's modulus. K is positive semidefinite.
struct Subproblem {
  const ControlSpace* space = nullptr;
  // Applies K.
  HessianMap product;
  // K, if it is at hand. Linear systems are then solved directly, and otherwise by conjugate gradients.
  const Eigen::MatrixXd* matrix = nullptr;
  // The steepness at which the model counts as minimised.
  double target = 0;
  // In one linear system.
  int64_t max_cg_iterations = 0;
  // After so many products no further proximal point step is begun.
  int64_t product_budget = 0;
  const Interrupt* interrupt = &Interrupt::Never();
};

// What one subproblem learns for the next. Both are 0 at first.
struct SubproblemScales {
  // The largest eigenvalue of K, as far as it has shown itself.
  double curvature = 0;
  // The last proximal weight, modulus included.
  double damping = 0;
};

struct SubproblemResult {
  // The model is lower here than at the start, or else this is the start.
  ModelPoint point;
  bool solved = false;
};

absl::StatusOr<SubproblemResult> SolveSubproblem(const Subproblem& subproblem, ModelPoint start,
                                                 SubproblemScales& scales);

}  // namespace leeway
