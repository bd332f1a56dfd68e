#include "core/methods/rule_ladder.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/model/objective.h"
#include "core/random/rules.h"

namespace leeway {
namespace {

constexpr int kMaxLadderGaussVariables = 5;
// An integrand that needs more than this is not smooth, and then Sobol points do better.
constexpr int kMaxLadderGaussPoints = 32;
constexpr int64_t kMaxLadderGaussSamples = 8192;

// Enough for some samples to lie in the tail that cvar averages, and beyond a jump that one in a hundred passes.
int64_t FirstSobolSize(bool jumps, const v1::Risk& risk) {
  const double tail = risk.has_cvar() ? 1 - CvarLevel(risk.cvar()) : 1;
  return std::bit_ceil(static_cast<uint64_t>(std::clamp(8 / tail, jumps ? 256.0 : 64.0, 1e9)));
}

}  // namespace

absl::StatusOr<SampleSetPtr> RuleChoice::Make(const RandomInputs& inputs, uint64_t seed) const {
  if (gauss_points > 0) return GaussRule(inputs, gauss_points);
  return SobolRule(inputs, samples, {.seed = seed, .stream = Stream::kRule});
}

std::string RuleChoice::Describe() const {
  if (gauss_points == 0) return absl::StrFormat("%d Sobol points", samples);
  return absl::StrFormat("a Gauss rule of %d points per variable (%d samples)", gauss_points, samples);
}

std::vector<RuleChoice> RuleLadder(const RandomInputs& inputs, bool jumps, const v1::Risk& risk, int64_t max_samples) {
  if (!IsExpectation(risk)) max_samples = std::min(max_samples, kMaxRiskSamples);
  const int variables = inputs.variable_count();
  std::vector<RuleChoice> ladder;
  if (variables <= kMaxLadderGaussVariables && !jumps && !risk.has_cvar()) {
    for (int points = 2; points <= kMaxLadderGaussPoints; ++points) {
      const auto samples = static_cast<int64_t>(TensorSize(points, variables));
      if (samples > std::min(max_samples, kMaxLadderGaussSamples)) break;
      if (samples >= (ladder.empty() ? 4 : 2 * ladder.back().samples)) ladder.push_back({points, samples});
    }
  }
  // Sizes rise fourfold, and the last is max_samples itself.
  int64_t samples = ladder.empty() ? std::clamp<int64_t>(max_samples / 4, 1, FirstSobolSize(jumps, risk))
                                   : std::bit_ceil(static_cast<uint64_t>(2 * ladder.back().samples));
  for (; 2 * samples <= max_samples; samples *= 4) ladder.push_back({.samples = samples});
  if (ladder.empty() || 2 * ladder.back().samples <= max_samples) ladder.push_back({.samples = max_samples});
  return ladder;
}

}  // namespace leeway
