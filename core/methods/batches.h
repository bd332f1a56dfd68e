// The samples that a stochastic method takes at each step.
#pragma once

#include <cstdint>
#include <vector>

#include "core/methods/method.h"
#include "core/methods/options.h"

namespace leeway {

// The most samples in one step.
inline constexpr int64_t kMaxBatch = 10'000'000;

// m_k = min(max, max(1, ceil(factor k^exponent))) for k = 0, 1, ...
struct BatchSchedule {
  static BatchSchedule Fixed(int64_t size) { return {.factor = static_cast<double>(size), .exponent = 0}; }

  // Reads the field `batch` of a method's options.
  static BatchSchedule Read(const OptionReader& method, const BatchSchedule& if_unset);

  int64_t At(int64_t k) const;

  double factor = 0.5;
  double exponent = 1.1;
  int64_t max = kMaxBatch;
};

// Walks along the draws of Stream::kMethod: from the problem's rule, or fresh if it has none.
class Sampler {
 public:
  // Draws in proportion to the rule's weights.
  explicit Sampler(const MethodContext& context);

  // Draws with these probabilities from now on, and weights the batches so that they stay unbiased.
  void SetProbabilities(Vector probabilities);
  const Vector& probabilities() const { return probabilities_; }

  // The next `size` draws, valid until the next call. If they would cost as much as the whole rule, it takes their
  // place, since it has no sampling error.
  Batch Peek(int64_t size);
  // Moves past a batch from Peek().
  void Consume(const Batch& batch) { drawn_ += batch.size(); }

  absl::Status Persist(Archive& archive);

 private:
  SampleSetPtr rule_;
  uint64_t seed_;
  SampleSetPtr draws_;
  Vector probabilities_;
  std::vector<double> weights_;
  int64_t drawn_ = 0;
};

}  // namespace leeway
