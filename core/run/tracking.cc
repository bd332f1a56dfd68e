#include "core/run/tracking.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "base/status.h"
#include "core/lanes/lanes.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

constexpr int kTrackingQuantiles = 200;
// A quarter of a rule is used, within these limits, which keeps the cost to a few percent of a solve.
constexpr int64_t kLeastTrackedSamples = 128;
constexpr int64_t kMostTrackedSamples = 1024;
// From a larger rule the chosen samples are taken out and factorised anew, which is then a negligible cost.
constexpr int64_t kLargestRuleTrackedInPlace = int64_t{1} << 16;

// Weights by index that sum to 1 and stand for the rule's. Each of several equal shares of the rule's weight draws one
// block of neighbours, since a block is solved as a whole and its factors may be stored.
std::map<int64_t, double> ChooseTrackedSamples(const SampleSet& rule, const StreamKey& key) {
  std::map<int64_t, double> chosen;
  const auto add = [&](int64_t begin, int64_t end, double share) {
    double total = 0;
    for (int64_t i = begin; i < end; ++i) total += rule.weight(i);
    for (int64_t i = begin; i < end; ++i) chosen[i] += total > 0 ? share * rule.weight(i) / total : 0;
  };
  if (rule.size() <= kLeastTrackedSamples) {
    add(0, rule.size(), 1);
    return chosen;
  }
  const int64_t draws = std::clamp(rule.size() / 4, kLeastTrackedSamples, kMostTrackedSamples) / LaneCount();
  for (int64_t draw = 0; draw < draws; ++draw) {
    const int64_t first = rule.IndexAt((draw + UniformAt(key, draw)) / draws) / LaneCount() * LaneCount();
    add(first, std::min(first + LaneCount(), rule.size()), 1.0 / draws);
  }
  return chosen;
}

// Some samples of a set: the others have weight 0.
struct TrackedSamples {
  SampleSetPtr set;
  Vector weights;
};

TrackedSamples TrackedSamplesOf(const SampleSetPtr& rule, const StreamKey& key) {
  const std::map<int64_t, double> chosen = ChooseTrackedSamples(*rule, key);
  const bool in_place = rule->size() <= kLargestRuleTrackedInPlace;
  Vector weights = Vector::Zero(in_place ? rule->size() : std::ssize(chosen));
  std::vector<int64_t> indices;
  indices.reserve(chosen.size());
  for (const auto& [index, weight] : chosen) {
    weights[in_place ? index : std::ssize(indices)] = weight;
    indices.push_back(index);
  }
  return {in_place ? rule : Subset(rule, std::move(indices), {}), std::move(weights)};
}

// The distribution only illustrates a result, so a control under which the tracking term overflows leaves it out.
absl::Status SetDistribution(Model& model, const TrackedSamples& samples, const Vector& control,
                             google::protobuf::RepeatedField<double>& distribution) {
  Batch batch = Batch::All(*samples.set);
  batch.weights = std::span(samples.weights.data(), samples.weights.size());
  const absl::StatusOr<SampleTerms> terms = model.EvaluateEach(batch, control, Want::kValue);
  if (!terms.ok()) return absl::IsOutOfRange(terms.status()) ? absl::OkStatus() : terms.status();
  std::vector<double> shares(batch.size() == 1 ? 1 : kTrackingQuantiles);
  for (size_t i = 0; i < shares.size(); ++i) shares[i] = (i + 0.5) / shares.size();
  const std::vector<double> quantiles = QuantilesAt(terms->values, samples.weights, shares);
  distribution.Assign(quantiles.begin(), quantiles.end());
  return absl::OkStatus();
}

}  // namespace

std::vector<double> QuantilesAt(const Vector& values, const Vector& weights, std::span<const double> shares) {
  std::vector<Eigen::Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](Eigen::Index i) { return weights[i] == 0; });
  std::ranges::sort(order, {}, [&](Eigen::Index i) { return values[i]; });
  std::vector<double> quantiles;
  quantiles.reserve(shares.size());
  size_t rank = 0;
  double reached = weights[order[0]];
  for (const double share : shares) {
    while (reached < share * (1 - 1e-12) && rank + 1 < order.size()) reached += weights[order[++rank]];
    quantiles.push_back(values[order[rank]]);
  }
  return quantiles;
}

absl::StatusOr<Vector> InitialAfter(const Instance& instance, int refinements) {
  if (refinements == 0) return instance.initial;
  ASSIGN_OR_RETURN(const RefinedModel refined, instance.Refine(refinements));
  return refined.transfer(instance.initial);
}

absl::Status AddTracking(const Instance& instance, int refinements, Model& model, const SampleSetPtr& rule,
                         const Vector& control, v1::Solution& solution) {
  const TrackedSamples samples = TrackedSamplesOf(rule, instance.key(Stream::kEvaluation, /*replica=*/1));
  ASSIGN_OR_RETURN(const Vector initial, InitialAfter(instance, refinements));
  RETURN_IF_ERROR(SetDistribution(model, samples, initial, *solution.mutable_tracking_before()));
  return SetDistribution(model, samples, control, *solution.mutable_tracking_after());
}

}  // namespace leeway
