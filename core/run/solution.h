// A control as the message that a client fetches.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/pde_model.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// The mesh and the control.
v1::Solution MakeSolution(const PdeModel& model, const Vector& control);

// Adds the target's mean and the state's statistics over a rule.
absl::Status AddState(const PdeModel& model, const SampleSet& rule, const StateStatistics& states,
                      v1::Solution& solution);

}  // namespace leeway
