// A job's iterations, thinned so that a million take no more room than a thousand.
#pragma once

#include <cstdint>
#include <vector>

#include "client/report/charts.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// One figure against the iteration. A point stands for the iterations within a few percent of it.
class ThinnedSeries {
 public:
  // In rising order of `iteration`.
  void Add(int64_t iteration, double value);

  const std::vector<ChartPoint>& points() const { return points_; }

 private:
  std::vector<ChartPoint> points_;
  // The first iteration and the number of them in the last point.
  int64_t first_ = 0;
  int64_t count_ = 0;
};

struct History {
  // Passes over what was not measured.
  void Add(const v1::Metrics& metrics);

  ThinnedSeries objective;
  ThinnedSeries monitor_objective;
  ThinnedSeries stationarity;
  ThinnedSeries feasibility_violation;
  ThinnedSeries reference_distance;
};

}  // namespace leeway::client
