#include "core/methods/batches.h"

#include <algorithm>
#include <cmath>

#include "core/methods/importance.h"
#include "core/methods/stochastic_method.h"
#include "core/random/draws.h"
#include "core/random/rules.h"

namespace leeway {

BatchSchedule BatchSchedule::Read(const OptionReader& method, const BatchSchedule& if_unset) {
  if (!method.Has("batch")) return if_unset;
  OptionReader read = method.Part("batch");
  if (const std::optional<int64_t> size = read.Count("size", 1, kMaxBatch)) {
    for (const char* name : {"factor", "exponent", "max"}) read.Unused(name, "on a batch of fixed size");
    return Fixed(*size);
  }
  const BatchSchedule growing;
  return {.factor = read.Positive("factor").value_or(growing.factor),
          .exponent = read.NotNegative("exponent").value_or(growing.exponent),
          .max = read.Count("max", 1, kMaxBatch).value_or(growing.max)};
}

int64_t BatchSchedule::At(int64_t k) const {
  return static_cast<int64_t>(std::clamp<double>(std::ceil(factor * std::pow(k, exponent)), 1, max));
}

Sampler::Sampler(const MethodContext& context) : rule_(context.rule), seed_(context.seed) {
  if (rule_ == nullptr) draws_ = FreshSamples(*context.inputs, {.seed = seed_, .stream = Stream::kMethod});
}

void Sampler::SetProbabilities(Vector probabilities) {
  probabilities_ = std::move(probabilities);
  if (rule_ != nullptr) draws_ = nullptr;
}

Batch Sampler::Peek(int64_t size) {
  if (rule_ != nullptr && size >= rule_->size()) return Batch::All(*rule_);
  if (draws_ == nullptr) {
    draws_ = DrawsFrom(rule_, std::span<const double>(probabilities_.data(), probabilities_.size()),
                       {.seed = seed_, .stream = Stream::kMethod});
  }
  Batch batch = {.set = draws_.get(), .begin = drawn_, .end = drawn_ + size};
  if (probabilities_.size() == 0) return batch;
  weights_.resize(size);
  for (int64_t j = 0; j < size; ++j) {
    weights_[j] = ImportanceFactor(*rule_, probabilities_, draws_->origin(drawn_ + j)->index) / size;
  }
  batch.weights = weights_;
  return batch;
}

absl::Status Sampler::Persist(Archive& archive) {
  archive.Field("drawn", drawn_);
  archive.Field("probabilities", probabilities_);
  if (!archive.restoring()) return absl::OkStatus();
  if (rule_ != nullptr) draws_ = nullptr;
  const bool fits = probabilities_.size() == 0 || (rule_ != nullptr && probabilities_.size() == rule_->size());
  return CheckRestored(drawn_ >= 0 && fits);
}

}  // namespace leeway
