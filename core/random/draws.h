// Sets made of the samples of a rule. Their origin() is that rule and the index in it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/random/philox.h"
#include "core/random/sample_set.h"

namespace leeway {

// Independent draws with replacement, without end. `probabilities` has an entry per sample of the rule, and need not
// sum to 1; empty stands for the rule's weights.
SampleSetPtr DrawsFrom(SampleSetPtr rule, std::span<const double> probabilities, StreamKey key);

// The samples at `indices`, with these weights, which are taken as they are. Empty stands for equal ones that sum to 1.
SampleSetPtr Subset(SampleSetPtr rule, std::vector<int64_t> indices, std::vector<double> weights);

// min(count, population) different numbers below `population`, rising. Each such set is equally likely, and rounds are
// independent.
std::vector<int64_t> ChooseWithoutReplacement(int64_t population, int64_t count, StreamKey key, uint64_t round);

}  // namespace leeway
