// BFGS corrections to an approximate Hessian, from the last few steps and the changes of gradient along them. Nocedal
// and Wright, "Numerical Optimization", section 7.2, with the control's inner product and any starting operator.
#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "absl/status/statusor.h"
#include "core/fem/control_space.h"
#include "core/methods/archive.h"
#include "core/methods/subproblem.h"

namespace leeway {

// Turns B into scale B + sum_j signs_j <vectors_j, .> vectors_j, which is positive semidefinite if B is.
struct SecantCorrection {
  // From B times the direction.
  Vector Product(const Vector& direction, const Vector& uncorrected) const;
  Eigen::MatrixXd Matrix(const Eigen::MatrixXd& uncorrected) const;

  double scale = 1;
  Eigen::MatrixXd vectors;
  // signs_j Metric(vectors_j).
  Eigen::MatrixXd functionals;
};

class Secants {
 public:
  // How B is scaled before it is corrected.
  enum class Scaling {
    // To the latest curvature, for a B that knows nothing of the problem.
    kLatest,
    // By its mean error along all the steps.
    kMean,
  };

  Eigen::Index size() const { return steps_.cols(); }

  // Keeps the latest `memory` pairs. One without positive curvature is left out.
  void Add(const ControlSpace& space, const Vector& step, const Vector& change, int64_t memory);
  void Clear() { *this = Secants(); }

  // B times each step is remembered, so call Rebase() when B changes.
  absl::StatusOr<SecantCorrection> Correct(const ControlSpace& space, const HessianMap& uncorrected, Scaling scaling);
  void Rebase() { products_.resize(steps_.rows(), 0); }

  void Persist(Archive archive);

 private:
  double Scale(const ControlSpace& space, Scaling scaling) const;

  // Oldest first.
  Eigen::MatrixXd steps_;
  Eigen::MatrixXd changes_;
  Eigen::MatrixXd products_;
};

}  // namespace leeway
