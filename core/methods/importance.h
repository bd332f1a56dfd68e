// Importance sampling: the probability p_i with which each point of a rule is drawn.
#pragma once

#include <span>

#include "absl/status/statusor.h"
#include "core/methods/method.h"
#include "core/methods/options.h"

namespace leeway {

// Whether all the rule's points have the same weight.
bool EquallyWeighted(const SampleSet& rule);

// The options `importance` and `probabilities` of a method.
class Importance {
 public:
  // `kind` has the method's default filled in. `given` belongs to the context's problem.
  static Importance Read(OptionReader& read, const MethodContext& context, v1::Importance kind,
                         const google::protobuf::RepeatedField<double>& given);

  // They sum to 1. Empty stands for the rule's own weights, as it does wherever probabilities are passed on.
  absl::StatusOr<Vector> Probabilities(const MethodContext& context) const;

 private:
  Importance(v1::Importance kind, std::span<const double> given) : kind_(kind), given_(given) {}

  v1::Importance kind_;
  std::span<const double> given_;
};

// weight_i / p_i, which makes the gradient of a drawn point unbiased.
double ImportanceFactor(const SampleSet& rule, const Vector& probabilities, int64_t index);

// L_w, the largest of ImportanceFactor(i) L_i. Of a large rule it looks at a sample, and at the largest factor.
absl::StatusOr<double> EstimateWeightedLipschitz(const MethodContext& context, Model& model, const Vector& u,
                                                 const Vector& probabilities);

}  // namespace leeway
