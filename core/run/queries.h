// Questions about a problem that need no run. Each sets the problem up for itself, so any thread may ask at any time.
#pragma once

#include "absl/status/statusor.h"
#include "core/model/resources.h"
#include "core/run/run.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// Checks all that Run::Create() checks, and works out the cost of a sample.
absl::StatusOr<v1::Description> Describe(const v1::Problem& problem, const Resources& resources);

// A Taylor test of the objective's gradient near the initial control.
absl::StatusOr<v1::GradientCheck> CheckGradient(const v1::Problem& problem, const Resources& resources);

// A null `control` stands for the problem's initial one.
absl::StatusOr<v1::Evaluation> EvaluateControl(const v1::Problem& problem, const v1::ControlValues* control,
                                               const Resources& resources);

// The mesh and the control; with `with_state`, also the target and the state's statistics.
absl::StatusOr<v1::Solution> SolutionAt(const v1::Problem& problem, const Iterate& iterate, bool with_state,
                                        const Resources& resources);

}  // namespace leeway
