// Measurements of a run that the method does not see.
#pragma once

#include "absl/status/statusor.h"
#include "core/run/instance.h"

namespace leeway {

// The instance must outlive it.
class Monitor {
 public:
  // Fails with a KeyError.
  static absl::StatusOr<Monitor> Create(const Instance& instance);

  // Adds to the metrics, if their iteration is one to measure at.
  absl::Status Measure(PdeModel& model, const Vector& control, v1::Metrics& metrics);

 private:
  explicit Monitor(const Instance& instance) : instance_(&instance) {}

  const v1::Monitor& options() const { return instance_->problem->monitor(); }
  absl::Status Adopt(PdeModel& model);

  const Instance* instance_;
  SampleSetPtr samples_;
  // Empty without one.
  Vector reference_;
  // Tells the mesh that the reference is on from a refined one.
  int64_t cell_count_ = 0;
};

}  // namespace leeway
