// The constants behind the default steps, estimated from a few samples.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "core/methods/method.h"

namespace leeway {

// The indices of the rule's points if it has at most `count`, and otherwise of `count` draws of Stream::kEstimates.
std::vector<int64_t> PilotIndices(const MethodContext& context, int64_t count);

// A small rule that stands in for the expectation: the problem's own if that is small, and otherwise draws of
// Stream::kEstimates.
SampleSetPtr PilotRule(const MethodContext& context);

// L, the largest eigenvalue of the mean Hessian at u, with the l2 term, by power iteration: good to a few per cent on
// `rule`, for about four passes over it. Always positive: 1 if the objective has no curvature at all.
absl::StatusOr<double> EstimateLipschitz(Model& model, const SampleSet& rule, const Vector& u);

// L_i, the same for each sample's own Hessian, for two passes.
absl::StatusOr<Vector> EstimateSampleLipschitz(Model& model, const SampleSet& rule, const Vector& u);

// sqrt(M), the root of the mean of |G_i|^2 at u, where G_i is a sample's gradient with the l2 and l1 terms.
absl::StatusOr<double> EstimateGradientNorm(Model& model, const SampleSet& rule, const Vector& u);

}  // namespace leeway
