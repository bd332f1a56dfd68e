#include "core/methods/small_rules.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "core/random/distribution.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

// Points of at least `threshold` are taken as they are. The others share `draws` draws, of that weight each.
struct Thinning {
  double threshold;
  int64_t draws;
};

Thinning FindThinning(int64_t size, const std::function<double(int64_t)>& weight, int64_t samples) {
  double total = 0;
  for (int64_t i = 0; i < size; ++i) total += weight(i);
  // A point that is lighter than this is lost in the rounding of the sum.
  const double negligible = 1e-16 * total;
  Thinning thinning{.threshold = total / samples, .draws = samples};
  while (total > 0) {
    int64_t draws = samples;
    double light = 0;
    for (int64_t i = 0; i < size; ++i) {
      if (const double w = weight(i); w >= thinning.threshold) {
        --draws;
      } else if (w > negligible) {
        light += w;
      }
    }
    if (light == 0 || draws <= 0) return {.threshold = thinning.threshold, .draws = 0};
    if (draws >= thinning.draws) break;
    thinning = {.threshold = std::min(thinning.threshold, light / draws), .draws = draws};
  }
  return total > 0 ? thinning : Thinning{.threshold = 1, .draws = 0};
}

}  // namespace

RuleKind KindOfRule(const v1::Sampling& sampling) {
  if (sampling.has_gauss()) return RuleKind::kGauss;
  return sampling.has_sobol() || sampling.has_monte_carlo() ? RuleKind::kSequence : RuleKind::kTable;
}

double TensorSize(int points, int variables) { return std::pow(points, variables); }

int TensorPoints(int64_t samples, int variables) {
  int points = 1;
  while (points < kMaxGaussPoints && TensorSize(points + 1, variables) <= samples) ++points;
  return points;
}

SampleSetPtr ThinRule(const SampleSetPtr& rule, const std::function<double(int64_t)>& weight, int64_t samples) {
  const Thinning thinning = FindThinning(rule->size(), weight, samples);
  // Places along the light points' total weight. Equal spacing would fall into step with a tensor rule's pattern.
  std::vector<double> places(thinning.draws);
  for (int64_t j = 0; j < thinning.draws; ++j) {
    places[j] = (j + std::fmod((j + 1) * std::numbers::phi, 1.0)) * thinning.threshold;
  }
  std::vector<int64_t> indices;
  std::vector<double> weights;
  double passed = 0;
  auto place = places.begin();
  for (int64_t i = 0; i < rule->size(); ++i) {
    double taken = weight(i);
    if (taken < thinning.threshold) {
      passed += std::exchange(taken, 0);
      for (; place != places.end() && *place < passed; ++place) taken += thinning.threshold;
    }
    if (taken == 0) continue;
    indices.push_back(i);
    weights.push_back(taken);
  }
  return indices.empty() ? nullptr : Subset(rule, std::move(indices), std::move(weights));
}

SampleSetPtr FirstPoints(const SampleSetPtr& rule, int64_t samples) {
  std::vector<int64_t> indices(samples);
  std::iota(indices.begin(), indices.end(), 0);
  return Subset(rule, std::move(indices), {});
}

SampleSetPtr KeptRule(Model& model, const SampleSetPtr& rule) {
  model.Keep(*rule);
  return SampleSetPtr(rule.get(), [&model, rule](const SampleSet*) { model.Release(*rule); });
}

}  // namespace leeway
