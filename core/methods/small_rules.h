// Small rules that stand in for a large one in the Hessian.
#pragma once

#include <cstdint>
#include <functional>

#include "core/model/model.h"
#include "core/random/sample_set.h"

namespace leeway {

// What is known of a rule's points.
enum class RuleKind {
  // A tensor Gauss rule.
  kGauss,
  // Sobol points or independent draws, whose first points are a rule too.
  kSequence,
  // Any other, such as the user's scenarios, which need not follow the declared distributions.
  kTable,
};

RuleKind KindOfRule(const v1::Sampling& sampling);

// points^variables, which may be too large for an integer.
double TensorSize(int points, int variables);

// The most points per variable in a tensor rule of at most `samples`.
int TensorPoints(int64_t samples, int variables);

// At most `samples` points of the rule, weighted so that sums over them estimate sums over the rule with `weight`,
// which is not negative. Heavy points are all taken, and the others thinned evenly. Null if every weight is 0.
// Fearnhead and Clifford, "On-line inference for hidden Markov models via particle filters".
SampleSetPtr ThinRule(const SampleSetPtr& rule, const std::function<double(int64_t)>& weight, int64_t samples);

// The first points of a rule, equally weighted.
SampleSetPtr FirstPoints(const SampleSetPtr& rule, int64_t samples);

// The same rule, whose factors the model keeps until the last copy of the pointer is gone.
SampleSetPtr KeptRule(Model& model, const SampleSetPtr& rule);

}  // namespace leeway
