// What the deterministic methods share: points, their comparison, and knowing when rounding has ended the descent.
#pragma once

#include <cstdint>
#include <limits>
#include <string>

#include "absl/status/statusor.h"
#include "core/methods/archive.h"
#include "core/methods/method.h"
#include "core/model/objective.h"

namespace leeway {

// A control, and the objective there.
struct DescentPoint {
  bool evaluated() const { return value.gradient.size() > 0; }
  void Persist(Archive archive);

  Vector control;
  ObjectiveValue value;
};

// A pass over the rule.
absl::StatusOr<DescentPoint> EvaluatePoint(Model& model, const v1::Risk& risk, const SampleSet& rule, Vector control);

// The exact figures of a point.
StepReport ReportPoint(const ControlSpace& space, const SampleSet& rule, const DescentPoint& point);

// The shortest subgradient of the objective with its bounds, given the smooth part's gradient. Its norm, the steepness,
// is at least the stationarity and vanishes with it, but scales with the problem's units as a gradient does.
Vector ShortestSubgradient(const ControlSpace& space, const Vector& u, const Vector& gradient);
double Steepness(const ControlSpace& space, const Vector& u, const Vector& gradient);

// <gradient, to - from> plus the change in the l1 term. With the mean of the gradients at both ends, it is the change
// of a quadratic objective, free of the rounding that a large constant puts into the objective's values.
double LinearChange(const ControlSpace& space, const Vector& from, const Vector& to, const Vector& gradient);

// The objective at `to` less that at `from`: by gradients, unless the values show beyond rounding that this is wrong.
double ObjectiveChange(const Model& model, const v1::Risk& risk, const DescentPoint& from, const DescentPoint& to);

// The curvature of the expectation's smooth part along the shortest subgradient, whose inverse is a first step in the
// problem's own units. Positive. It takes a pass over the rule.
absl::StatusOr<double> SteepestCurvature(Model& model, const SampleSet& rule, const DescentPoint& point);

// Stands in for the curvature where the objective is linear: its step is as long as the control.
double CurvatureOfFlat(const ControlSpace& space, const Vector& u, double steepness);

// A steepness below this may be all rounding error. `curvature` is about the Hessian's largest eigenvalue.
double RoundingSteepness(const ControlSpace& space, const DescentPoint& point, double curvature);

// Notices that neither the objective nor the steepness reaches new lows any more.
class DescentProgress {
 public:
  void Record(const ControlSpace& space, const DescentPoint& point, double curvature);

  // Whether the last gradient may be mostly rounding error.
  bool near_rounding() const { return near_rounding_; }

  // For StepReport::stalled. Far from the rounding error a method gets more time, since it may be crossing a plateau.
  std::string Stalled() const;

  void Persist(Archive archive);

 private:
  double least_objective_ = std::numeric_limits<double>::infinity();
  double least_steepness_ = std::numeric_limits<double>::infinity();
  int64_t steps_ = 0;
  int64_t idle_steps_ = 0;
  bool near_rounding_ = false;
};

inline constexpr char kStalledByRounding[] =
    "Rounding error keeps the stationarity from falling further; raise stop.tolerance.";

}  // namespace leeway
