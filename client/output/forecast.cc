#include "client/output/forecast.h"

#include <algorithm>
#include <cmath>

namespace leeway::client {
namespace {

constexpr double kMomentSpacing = 1.1;
// The default growing batch has 2.1.
constexpr double kSteepestCostGrowth = 3;

}  // namespace

void Forecast::Add(const v1::Metrics& metrics) {
  if (now_.seconds > 0 && (past_.empty() || now_.seconds > kMomentSpacing * past_.back().seconds)) {
    past_.push_back(now_);
  }
  now_.seconds = metrics.seconds();
  now_.iteration = metrics.iteration();
  now_.sample_gradients = metrics.sample_gradients();
  if (metrics.has_stationarity()) latest_stationarity_ = metrics.stationarity();
  now_.stationarity = std::min(now_.stationarity, latest_stationarity_);
}

Forecast::Moment Forecast::Midway() const {
  if (past_.empty()) return now_;
  const auto later = std::ranges::upper_bound(past_, (past_.front().seconds + now_.seconds) / 2, {}, &Moment::seconds);
  return later == past_.begin() ? *later : *(later - 1);
}

// A run that goes on after it was within the tolerance was there by chance, or on a smaller rule.
bool Forecast::HasTrend(double tolerance) const {
  const double earlier = Midway().stationarity;
  return std::isfinite(earlier) && now_.stationarity < earlier && now_.stationarity > tolerance;
}

std::optional<double> Forecast::SecondsLeft(const v1::Summary& limits) const {
  std::optional<double> least;
  const auto consider = [&](double seconds) {
    if (std::isfinite(seconds)) least = std::max(0.0, std::min(seconds, least.value_or(seconds)));
  };
  const Moment then = Midway();
  const double elapsed = now_.seconds - then.seconds;
  if (limits.has_seconds_limit()) consider(limits.seconds_limit() - now_.seconds);
  if (limits.has_tolerance() && latest_stationarity_ <= limits.tolerance()) return 0;
  if (!(elapsed > 0)) return least;  // The first iteration includes the set-up, and says little of the rest.

  if (sample_gradient_limit_ > 0) {
    consider(elapsed * (sample_gradient_limit_ - now_.sample_gradients) /
             (now_.sample_gradients - then.sample_gradients));
  }
  if (limits.has_iteration_limit()) {
    // Batches may grow, so the work is taken to go as a power of the iteration.
    const double power =
        std::log(now_.sample_gradients / then.sample_gradients) / std::log(now_.iteration / then.iteration);
    const double ratio = limits.iteration_limit() / now_.iteration;
    if (power > 1) {
      const double work = now_.sample_gradients * (std::pow(ratio, std::min(power, kSteepestCostGrowth)) - 1);
      consider(elapsed * work / (now_.sample_gradients - then.sample_gradients));
    } else {
      consider(elapsed * now_.iteration * (ratio - 1) / (now_.iteration - then.iteration));
    }
  }
  // The stationarity is taken to go on falling by the same factor each second.
  if (limits.tolerance() > 0 && HasTrend(limits.tolerance())) {
    consider(elapsed * std::log(now_.stationarity / limits.tolerance()) /
             std::log(then.stationarity / now_.stationarity));
  }
  return least;
}

}  // namespace leeway::client
