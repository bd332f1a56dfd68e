// The special functions of Boost.Math, which takes long to compile and so is included in one file alone.
#pragma once

namespace leeway {

// The inverse of the standard normal distribution function.
double NormalQuantile(double probability);

// log(x / (1 - x)) for the x below which a beta variable lies with odds exp(log_odds). Infinite if x or 1 - x
// underflows. Takes microseconds.
double BetaQuantileLogit(double alpha, double beta, double log_odds);

}  // namespace leeway
