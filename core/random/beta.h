// A beta variable whose quantiles are cheap enough to draw a field's coefficients with.
#pragma once

#include "core/random/distribution.h"

namespace leeway {

// The range of alpha and beta.
inline constexpr double kLeastBetaShape = 1e-3;
inline constexpr double kGreatestBetaShape = 1e6;

DistributionPtr BetaDistribution(double alpha, double beta, double min, double max);

}  // namespace leeway
