// How long a job has left.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include "leeway/v1/results.pb.h"

namespace leeway::client {

// Extrapolates the later half of the run so far to each of the job's limits and to its tolerance.
class Forecast {
 public:
  // A summary has the other limits. 0 is none.
  explicit Forecast(int64_t sample_gradient_limit = 0) : sample_gradient_limit_(sample_gradient_limit) {}

  void Add(const v1::Metrics& metrics);

  // Until whichever comes first; unset while nothing is in sight.
  std::optional<double> SecondsLeft(const v1::Summary& limits) const;

  // Whether that is only a bound: the job may converge sooner, and there is no trend that says when.
  bool IsBound(const v1::Summary& limits) const { return limits.tolerance() > 0 && !HasTrend(limits.tolerance()); }

 private:
  struct Moment {
    double seconds = 0;
    double iteration = 0;
    double sample_gradients = 0;
    // The least so far, which steadies the noise of a stochastic method.
    double stationarity = std::numeric_limits<double>::infinity();
  };

  Moment Midway() const;
  bool HasTrend(double tolerance) const;

  int64_t sample_gradient_limit_;
  double latest_stationarity_ = std::numeric_limits<double>::infinity();
  Moment now_;
  // Earlier moments, at growing intervals.
  std::vector<Moment> past_;
};

}  // namespace leeway::client
