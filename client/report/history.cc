#include "client/report/history.h"

#include <algorithm>

namespace leeway::client {
namespace {

constexpr double kThinningRatio = 1.03;

}  // namespace

void ThinnedSeries::Add(int64_t iteration, double value) {
  if (points_.empty() || iteration >= kThinningRatio * first_) {
    points_.push_back({static_cast<double>(iteration), {value, value, value}});
    first_ = iteration;
    count_ = 1;
    return;
  }
  ChartPoint& point = points_.back();
  ++count_;
  point.x += (iteration - point.x) / count_;
  point.y = {point.y.mean + (value / count_ - point.y.mean / count_), std::min(point.y.min, value),
             std::max(point.y.max, value)};
}

void History::Add(const v1::Metrics& metrics) {
  const auto add = [&](ThinnedSeries& series, bool measured, double value) {
    if (measured) series.Add(metrics.iteration(), value);
  };
  add(objective, metrics.has_objective(), metrics.objective());
  add(monitor_objective, metrics.has_monitor_objective(), metrics.monitor_objective());
  add(stationarity, metrics.has_stationarity(), metrics.stationarity());
  add(feasibility_violation, metrics.has_feasibility_violation(), metrics.feasibility_violation());
  add(reference_distance, metrics.has_reference_distance(), metrics.reference_distance());
}

}  // namespace leeway::client
