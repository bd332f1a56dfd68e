// Solving a variant of a problem to high accuracy, for comparison with a run's control.
#pragma once

#include "absl/status/statusor.h"
#include "core/run/instance.h"

namespace leeway {

struct Variant {
  PdeModel* model = nullptr;
  // Null: `auto` picks one.
  SampleSetPtr rule;
  Vector start;
  bool with_risk = true;
};

struct Optimum {
  Vector control;
  SampleSetPtr rule;
  // On that rule.
  double objective = 0;
  // A bound on the L2 distance from the exact optimum on that rule. Infinite unless the l2 term is strongly convex.
  double distance_bound = 0;
  bool converged = false;
};

// With `auto`. `scale` is the problem's StationarityScale().
absl::StatusOr<Optimum> FindOptimum(const Instance& instance, const Variant& variant, double scale);

}  // namespace leeway
