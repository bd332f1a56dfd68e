// The distribution of the tracking term, before and after the optimisation.
#pragma once

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/run/instance.h"

namespace leeway {

// For each of the rising `shares`, the least value at which the weights up to it reach that share. The weights sum
// to 1.
std::vector<double> QuantilesAt(const Vector& values, const Vector& weights, std::span<const double> shares);

// The initial control, on the mesh that a method has after so many refinements.
absl::StatusOr<Vector> InitialAfter(const Instance& instance, int refinements);

// Sets the solution's tracking_before and tracking_after, both from the same samples: all of a small rule, and a part
// of a larger one. `model` is any model of the instance on the mesh after `refinements`.
absl::Status AddTracking(const Instance& instance, int refinements, Model& model, const SampleSetPtr& rule,
                         const Vector& control, v1::Solution& solution);

}  // namespace leeway
