// When a run looks at its reduced basis.
#pragma once

#include <cstdint>

#include "core/reduced/greedy.h"
#include "core/run/instance.h"

namespace leeway {

// The basis is built for the first control, looked at again after 2, 4, 8, ... steps, and checked at the end. A call
// that fails leaves it as it was. The instance, which has a reduced model, must outlive it.
class BasisSchedule {
 public:
  explicit BasisSchedule(const Instance& instance);

  // Whether the method relies on gradients of earlier steps, so that it has to start afresh when the model changes.
  bool restarts_method() const { return restarts_method_; }

  absl::Status BeforeStep(const Vector& control);

  // Both return whether the model has changed. A method that is `done` goes on in that case.
  absl::StatusOr<bool> AfterStep(const Vector& control, bool done);
  absl::StatusOr<bool> AtEnd(const Vector& control);

  // Empty, or how the final basis misses its tolerance.
  std::string Shortfall() const { return concluded_ ? greedy_.Shortfall() : ""; }
  v1::ReducedBasisReport report() const { return greedy_.report(); }

  absl::Status Persist(Archive archive);

 private:
  const ControlSpace& space_;
  const bool restarts_method_;
  Greedy greedy_;

  bool begun_ = false;
  // Since the method started.
  int64_t steps_ = 0;
  // The control when that count was last a power of two.
  Vector earlier_;
  // Whether the basis has been checked at the present control.
  bool concluded_ = false;
};

}  // namespace leeway
