#include "core/random/draws.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "core/random/weights.h"

namespace leeway {
namespace {

class Draws final : public SampleSet {
 public:
  Draws(SampleSetPtr rule, std::span<const double> probabilities, StreamKey key)
      : rule_(std::move(rule)), key_(key), given_(probabilities.begin(), probabilities.end()) {
    if (!probabilities.empty()) probabilities_.emplace(probabilities);
  }

  int64_t size() const override { return kEndless; }
  void Fill(int64_t index, std::span<double> variables) const override { rule_->Fill(Drawn(index), variables); }
  double weight(int64_t /*index*/) const override { return 1; }
  std::optional<Origin> origin(int64_t index) const override { return Origin{rule_.get(), Drawn(index)}; }
  Recipe recipe() const override {
    return {.kind = Recipe::Kind::kDraws, .key = key_, .rule = rule_.get(), .probabilities = given_};
  }

 private:
  int64_t Drawn(int64_t index) const {
    const double uniform = UniformAt(key_, index);
    return probabilities_ ? probabilities_->IndexAt(uniform) : rule_->IndexAt(uniform);
  }

  SampleSetPtr rule_;
  StreamKey key_;
  std::vector<double> given_;
  std::optional<CumulativeWeights> probabilities_;
};

class ChosenSamples final : public SampleSet {
 public:
  ChosenSamples(SampleSetPtr rule, std::vector<int64_t> indices, std::vector<double> weights)
      : rule_(std::move(rule)), indices_(std::move(indices)), weights_(std::move(weights)), cumulative_(weights_) {}

  int64_t size() const override { return std::ssize(indices_); }
  void Fill(int64_t index, std::span<double> variables) const override { rule_->Fill(indices_[index], variables); }
  double weight(int64_t index) const override { return weights_[index]; }
  int64_t IndexAt(double probability) const override { return cumulative_.IndexAt(probability); }
  std::optional<Origin> origin(int64_t index) const override { return Origin{rule_.get(), indices_[index]}; }
  Recipe recipe() const override { return {.kind = Recipe::Kind::kSubset, .rule = rule_.get()}; }

 private:
  SampleSetPtr rule_;
  std::vector<int64_t> indices_;
  std::vector<double> weights_;
  CumulativeWeights cumulative_;
};

}  // namespace

SampleSetPtr DrawsFrom(SampleSetPtr rule, std::span<const double> probabilities, StreamKey key) {
  return std::make_shared<Draws>(std::move(rule), probabilities, key);
}

SampleSetPtr Subset(SampleSetPtr rule, std::vector<int64_t> indices, std::vector<double> weights) {
  if (weights.empty()) weights.assign(indices.size(), 1 / static_cast<double>(indices.size()));
  return std::make_shared<ChosenSamples>(std::move(rule), std::move(indices), std::move(weights));
}

std::vector<int64_t> ChooseWithoutReplacement(int64_t population, int64_t count, StreamKey key, uint64_t round) {
  // Floyd's algorithm, in Bentley, "Programming pearls: a sample of brilliance".
  absl::flat_hash_set<int64_t> chosen;
  for (int64_t last = population - std::min(count, population); last < population; ++last) {
    const auto candidate = static_cast<int64_t>(RandomBits(key, round, last)[0] % (last + 1));
    if (!chosen.insert(candidate).second) chosen.insert(last);
  }
  std::vector<int64_t> rising(chosen.begin(), chosen.end());
  std::sort(rising.begin(), rising.end());
  return rising;
}

}  // namespace leeway
