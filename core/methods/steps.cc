#include "core/methods/steps.h"

#include <cmath>
#include <utility>

#include "core/methods/stochastic_method.h"

namespace leeway {

std::optional<double> BarzilaiBorwein::StepAt(const ControlSpace& space, const Vector& u,
                                              const Vector& gradient) const {
  if (u_.size() == 0) return std::nullopt;
  const Vector s = u - u_;
  const Vector metric_s = space.Metric(s);
  const double step = metric_s.dot(s) / metric_s.dot(gradient - gradient_);
  if (!(step > 0 && std::isfinite(step))) return std::nullopt;
  return step;
}

void BarzilaiBorwein::Remember(Vector u, Vector gradient) {
  u_ = std::move(u);
  gradient_ = std::move(gradient);
}

absl::Status BarzilaiBorwein::Persist(Archive archive, const ControlSpace& space) {
  archive.Field("control", u_);
  archive.Field("gradient", gradient_);
  return CheckRestored(gradient_.size() == u_.size() && (u_.size() == 0 || u_.size() == space.size()));
}

}  // namespace leeway
