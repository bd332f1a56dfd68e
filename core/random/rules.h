// The sets of samples that stand for an expectation.
#pragma once

#include <cstdint>
#include <span>

#include "absl/status/statusor.h"
#include "core/random/philox.h"
#include "core/random/random_inputs.h"
#include "core/random/sample_set.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// The most samples in a rule. One pass over so many takes hours on a small mesh.
inline constexpr int64_t kMaxRuleSize = int64_t{1} << 28;
// Lower, since a tensor rule grows past any need without the user seeing its size.
inline constexpr int64_t kMaxGaussRuleSize = int64_t{1} << 24;

// The problem's `sampling`, with its seed. A single point if nothing is random; otherwise null if there is no
// `sampling`. Its errors have keys; those of GaussRule and SobolRule have none.
absl::StatusOr<SampleSetPtr> ProblemRule(const v1::Problem& problem, const RandomInputs& inputs);

// The tensor product of the variables' own Gauss rules. The last variable changes fastest.
absl::StatusOr<SampleSetPtr> GaussRule(const RandomInputs& inputs, int points);
absl::StatusOr<SampleSetPtr> GaussRule(const RandomInputs& inputs, std::span<const int> points_per_variable);

// Scrambled Sobol points. A larger rule with the same key begins with the points of a smaller one, and rules with
// different keys are independent.
absl::StatusOr<SampleSetPtr> SobolRule(const RandomInputs& inputs, int64_t samples, StreamKey key);

// The first samples of FreshSamples(inputs, key), equally weighted. `samples` is positive.
SampleSetPtr MonteCarloRule(const RandomInputs& inputs, int64_t samples, StreamKey key);

// Independent draws without end.
SampleSetPtr FreshSamples(const RandomInputs& inputs, StreamKey key);

// One sample, with each variable at its mean.
SampleSetPtr MeanPoint(const RandomInputs& inputs);

// One sample, the weighted mean of a rule's.
SampleSetPtr WeightedMeanPoint(const SampleSet& rule, int variable_count);

}  // namespace leeway
