// How exactly an iterative solver solves while a method steps.
#pragma once

#include <optional>

#include "absl/status/statusor.h"
#include "core/methods/method.h"
#include "core/run/instance.h"

namespace leeway {

// For `evaluate`. It leaves an error of about what rounding leaves in a factorisation of a large matrix.
inline constexpr double kSolveToleranceOfFigures = 1e-11;

// Keeps the error of a gradient far below what the optimiser can see. The result depends only on the problem and on the
// arguments, all of which are in a checkpoint, so a resumed run has the same bits.
class SolveTolerance {
 public:
  // For a step toward a stationarity of `tolerance`, after the step that gave `last`. `rule` may be null. It is 0 for
  // a problem that is solved directly.
  absl::StatusOr<double> ForStep(const Instance& instance, double tolerance, const StepReport& last,
                                 const SampleSet* rule);

 private:
  // A gradient's error over the solve tolerance, measured at the first call. Infinite if it is not known.
  std::optional<double> sensitivity_;
};

}  // namespace leeway
