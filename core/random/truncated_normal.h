// A normal variable that is confined to an interval, however narrow or far out.
#pragma once

#include "core/random/distribution.h"

namespace leeway {

// `mean` and `stddev` are those before truncation. stddev > 0 and min < max; either end may be infinite.
DistributionPtr TruncatedNormalDistribution(double mean, double stddev, double min, double max);

}  // namespace leeway
