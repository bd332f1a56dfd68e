// Pieces of a step that several stochastic methods share.
#pragma once

#include <optional>

#include "core/fem/control_space.h"
#include "core/methods/archive.h"

namespace leeway {

// `gradient` plus the subgradient l1 sign(u).
inline Vector WithL1Subgradient(const ControlSpace& space, const Vector& u, const Vector& gradient) {
  return gradient + space.thresholds().cwiseProduct(u.cwiseSign());
}

// The step s.s / s.y of Barzilai and Borwein, "Two-point step size gradient methods", where s and y are the changes of
// the control and of the gradient since the point last remembered.
class BarzilaiBorwein {
 public:
  // Nothing before the first Remember(), or if s.y <= 0.
  std::optional<double> StepAt(const ControlSpace& space, const Vector& u, const Vector& gradient) const;
  void Remember(Vector u, Vector gradient);

  absl::Status Persist(Archive archive, const ControlSpace& space);

 private:
  Vector u_;
  Vector gradient_;
};

}  // namespace leeway
