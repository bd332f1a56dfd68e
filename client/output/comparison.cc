#include "client/output/comparison.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/output/format.h"

namespace leeway::client {
namespace {

// The least growth in work between the points that are kept.
constexpr double kPointSpacing = 1.03;

Spread SpreadOver(std::span<const CompletedRun> runs, const std::function<double(const CompletedRun&)>& figure) {
  std::vector<double> values(runs.size());
  std::ranges::transform(runs, values.begin(), figure);
  return SpreadOf(values);
}

const Trace::Point& LastPointWithin(const Trace& trace, int64_t work) {
  return *(std::ranges::upper_bound(trace.points(), work, {}, &Trace::Point::sample_gradients) - 1);
}

}  // namespace

Spread SpreadOf(std::span<const double> values) {
  const auto [min, max] = std::ranges::minmax(values);
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / values.size();
  return {std::clamp(mean, min, max), min, max};
}

void Trace::Add(const v1::Metrics& metrics) {
  if (!metrics.has_reference_distance()) return;
  const size_t size = points_.size();
  if (size >= 2 && points_[size - 1].sample_gradients < kPointSpacing * points_[size - 2].sample_gradients) {
    points_.pop_back();
  }
  points_.push_back({metrics.sample_gradients(), metrics.seconds(), metrics.reference_distance()});
}

std::vector<CurvePoint> MeanCurve(std::span<const CompletedRun> runs) {
  std::set<int64_t> amounts;
  int64_t next = 0;
  for (const CompletedRun& run : runs) {
    next = std::max(next, run.trace.points().front().sample_gradients);
    for (const Trace::Point& point : run.trace.points()) amounts.insert(point.sample_gradients);
  }
  std::vector<CurvePoint> curve;
  for (const int64_t work : amounts) {
    if (work < next && work != *amounts.rbegin()) continue;
    next = static_cast<int64_t>(kPointSpacing * work);
    curve.push_back({work, SpreadOver(runs, [&](const auto& run) { return LastPointWithin(run.trace, work).seconds; }),
                     SpreadOver(runs, [&](const auto& run) { return LastPointWithin(run.trace, work).error; })});
  }
  return curve;
}

FinalFigures FinalFiguresOf(std::span<const CompletedRun> runs) {
  const auto converged = [](const CompletedRun& run) { return run.job.state() == v1::Job::STATE_CONVERGED; };
  return {.converged_runs = static_cast<int>(std::ranges::count_if(runs, converged)),
          .iterations = SpreadOver(runs, [](const auto& run) { return run.job.summary().iterations(); }),
          .sample_gradients = SpreadOver(runs, [](const auto& run) { return run.job.summary().sample_gradients(); }),
          .seconds = SpreadOver(runs, [](const auto& run) { return run.job.summary().seconds(); }),
          .error = SpreadOver(runs, [](const auto& run) { return run.trace.points().back().error; }),
          .objective = SpreadOver(runs, [](const auto& run) { return run.job.summary().objective(); })};
}

std::string MethodResult::TroubleText() const {
  return absl::StrCat(failed_runs == 0 ? "refused" : Count(failed_runs, "run") + " failed", ": ", trouble.message());
}

std::string Comparison::ReferenceText() const {
  if (!reference_job) return reference_source;
  const v1::Summary& summary = reference_job->summary();
  return absl::StrFormat("by %s on %s: objective %.10g, stationarity %.1e, L2 norm %.4g", summary.method(),
                         Count(summary.samples(), "sample"), summary.objective(), summary.stationarity(),
                         summary.control_l2_norm());
}

std::string Comparison::BudgetText() const {
  std::vector<std::string> limits;
  if (budget.has_iterations()) limits.push_back(Count(budget.iterations(), "iteration"));
  if (budget.has_sample_gradients()) limits.push_back(Count(budget.sample_gradients(), "sample gradient"));
  if (budget.has_seconds()) limits.push_back(Duration(budget.seconds()));
  limits.push_back(budget.has_tolerance() ? absl::StrFormat("stationarity %.3g", budget.tolerance())
                                          : "the default tolerance");
  return absl::StrJoin(limits, " or ");
}

}  // namespace leeway::client
