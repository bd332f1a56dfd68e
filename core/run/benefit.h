// What a control gains over doing nothing, and over ignoring the uncertainty.
#pragma once

#include "absl/status/status.h"
#include "core/run/verification.h"

namespace leeway {

// The quantiles are over `fresh`, or over the user's scenarios if there are any. `scale` is StationarityScale().
absl::Status MeasureBenefit(const Instance& instance, const Found& found, const SampleSet& fresh, double scale,
                            v1::Benefit& benefit);

// A quantile is the least value at which the weights up to it reach that share. The weights sum to 1.
v1::Quantiles WeightedQuantiles(const Vector& values, const Vector& weights);

}  // namespace leeway
