// Reaching a sharp risk measure through gentler ones.
//
// A quadratic model of cvar or entropic holds only while the tracking terms move by less than the measure's smoothing,
// which for entropic is 1 / theta. So the smoothing starts at about the distance that they have to go, and falls as the
// control settles. Here a smoothing of 0 stands for the problem's own measure.
#pragma once

#include "absl/status/statusor.h"
#include "core/methods/descent.h"

namespace leeway {

inline bool HasSmoothing(const v1::Risk& risk) { return risk.has_cvar() || risk.has_entropic(); }

v1::Risk SoftenedRisk(const v1::Risk& risk, double smoothing);

// For a measure that has a smoothing, it takes two passes over the rule.
absl::StatusOr<double> FirstSmoothing(Model& model, const v1::Risk& risk, const SampleSet& rule,
                                      const DescentPoint& start);

// How the steps under one smoothing are going.
struct SmoothingStage {
  double smoothing = 0;
  // By how much the objective has fallen: in all, and in the last step.
  double total_gain = 0;
  double last_gain = 0;
  // Whether the last step went all the way to its model's minimum.
  bool whole_step = false;
  bool stalled = false;
};

// The smoothing for the next step, which starts from `point`.
double NextSmoothing(const ControlSpace& space, const v1::Risk& risk, const SmoothingStage& stage,
                     const DescentPoint& point);

}  // namespace leeway
