#include "core/linalg/probe.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "Eigen/Core"

namespace leeway {
namespace {

// The first right-hand side may all but miss a null vector. An estimate above this gets a step of inverse iteration.
constexpr double kConditionWorthRefining = 1e8;

// A row for each lane.
Eigen::Map<Eigen::ArrayXXd> ByLane(LaneArray& array) { return {array.data(), LaneCount(), array.entries()}; }

// Between 1/2 and 1, with no pattern. Positive, as the lowest mode of an elliptic operator is.
double ProbeEntry(int32_t index) {
  const double turns = index * std::numbers::phi;
  return 1 - (turns - static_cast<double>(static_cast<int64_t>(turns))) / 2;
}

PerLane<double> MaximumNorms(const LaneArray& vector) {
  const int lanes = LaneCount();
  PerLane<double> norms = {};
  for (int64_t i = 0; i < vector.entries(); ++i) {
    for (int lane = 0; lane < lanes; ++lane) {
      const double size = std::abs(vector.at(i, lane));
      if (!(size <= norms[lane])) norms[lane] = std::isnan(size) ? std::numeric_limits<double>::infinity() : size;
    }
  }
  return norms;
}

}  // namespace

PerLane<ProbeResult> ProbeFactors(const SparsePattern& pattern, const double* values, const LaneArray& row_sizes,
                                  const LaneFactors& factors) {
  const int lanes = LaneCount();
  const Eigen::Map<const Eigen::ArrayXXd> sizes(row_sizes.data(), lanes, pattern.size);
  LaneArray x(pattern.size);
  LaneArray residual(pattern.size);
  for (int32_t i = 0; i < pattern.size; ++i) {
    for (int lane = 0; lane < lanes; ++lane) x.at(i, lane) = row_sizes.at(i, lane) * ProbeEntry(i);
  }
  ByLane(residual) = ByLane(x);
  factors.Solve(x.data(), {}).IgnoreError();
  SubtractMatrixProduct(pattern, values, x.data(), residual.data());
  ByLane(residual) /= sizes;

  const PerLane<double> norms = MaximumNorms(x);
  const PerLane<double> residuals = MaximumNorms(residual);
  PerLane<ProbeResult> results;
  for (int lane = 0; lane < lanes; ++lane) {
    results[lane] = {.backward_error = std::isinf(norms[lane]) ? norms[lane] : residuals[lane] / (norms[lane] + 1),
                     .condition = norms[lane]};
  }

  const auto worth_refining = [](double norm) { return norm > kConditionWorthRefining && std::isfinite(norm); };
  if (std::ranges::none_of(norms, worth_refining)) return results;
  ByLane(x) *= sizes;
  factors.Solve(x.data(), {}).IgnoreError();
  const PerLane<double> next_norms = MaximumNorms(x);
  for (int lane = 0; lane < lanes; ++lane) {
    if (worth_refining(norms[lane])) results[lane].condition = std::max(norms[lane], next_norms[lane] / norms[lane]);
  }
  return results;
}

}  // namespace leeway
