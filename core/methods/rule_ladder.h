// The rules that auto tries, in turn, for a problem that has none.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/methods/small_rules.h"
#include "core/random/random_inputs.h"

namespace leeway {

struct RuleChoice {
  RuleKind kind() const { return gauss_points > 0 ? RuleKind::kGauss : RuleKind::kSequence; }
  absl::StatusOr<SampleSetPtr> Make(const RandomInputs& inputs, uint64_t seed) const;
  // "4096 Sobol points"
  std::string Describe() const;

  // Per variable. 0 for Sobol points.
  int gauss_points = 0;
  int64_t samples = 0;
};

// At least one rule, each at least twice the size of the one before, and none above `max_samples`. Gauss rules for a
// few variables, without `jumps` in them and with a smooth measure; Sobol points otherwise, and after Gauss rules that
// have failed to converge.
std::vector<RuleChoice> RuleLadder(const RandomInputs& inputs, bool jumps, const v1::Risk& risk, int64_t max_samples);

}  // namespace leeway
