// Reaching a sharp risk measure through gentler ones.
//
// A quadratic model of cvar or entropic holds only while the tracking terms move by less than the measure's smoothing,
// which for entropic is 1 / theta. So the smoothing starts at about the distance that they have to go, and falls as the
// control settles. A smoothing of 0 stands for the problem's own measure.
#pragma once

#include "absl/status/statusor.h"
#include "core/methods/descent.h"

namespace leeway {

v1::Risk SoftenedRisk(const v1::Risk& risk, double smoothing);

// For a measure that has a smoothing, it takes two passes over the rule.
absl::StatusOr<double> FirstSmoothing(Model& model, const v1::Risk& risk, const SampleSet& rule,
                                      const DescentPoint& start);

// Whether a whole step that gained so little has left the control near enough to this smoothing's optimum.
inline bool SmoothingIsSpent(double smoothing, double gain) { return gain <= 0.1 * smoothing; }

double NextSmoothing(const v1::Risk& risk, double smoothing, double objective);

}  // namespace leeway
