// When a run ends.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/methods/registry.h"
#include "core/run/run.h"

namespace leeway {

struct Instance;

// What a run has done so far.
struct Tally {
  int64_t iterations = 0;
  int64_t sample_gradients = 0;
  double seconds = 0;
  // Of the present control on the whole rule, if that is known.
  std::optional<double> true_stationarity;
  // StepReport::stalled.
  std::string stalled;
};

// Fails with a KeyError.
absl::Status CheckStop(const v1::Stop& stop);

std::optional<int64_t> IterationLimit(const v1::Stop& stop, const MethodEntry& method);

// The larger of the stationarities at the start and at the zero control, which a default tolerance is a share of. The
// second keeps the tolerance within reach of a start that is already good. It is raised where that share would be below
// the gradient's rounding error.
absl::StatusOr<double> StationarityScale(const Instance& instance);

inline constexpr double kDefaultRelativeTolerance = 1e-8;

std::optional<Ending> FindEnding(const v1::Stop& stop, const MethodEntry& method, std::optional<double> tolerance,
                                 const Tally& tally);

}  // namespace leeway
