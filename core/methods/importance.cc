#include "core/methods/importance.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/methods/estimates.h"
#include "core/methods/tables.h"
#include "core/random/draws.h"

namespace leeway {
namespace {

// A maximum takes more samples than a mean.
constexpr int64_t kSamplesForMaximum = 128;

// Keeps weight / probability far from overflow.
constexpr double kLeastProbabilityRatio = 1e-100;

void CheckGivenProbabilities(OptionReader& read, const SampleSet& rule, std::span<const double> given) {
  read.Unused("importance", "once probabilities are given");
  if (std::ssize(given) != rule.size()) {
    read.Fail("probabilities",
              absl::StrCat("has ", given.size(), " entries; it needs one for each of the ", rule.size(), " samples"));
  }
  const double largest = *std::ranges::max_element(given);
  for (size_t i = 0; i < given.size(); ++i) {
    if (given[i] > 0 && std::isfinite(given[i]) && !(given[i] < kLeastProbabilityRatio * largest)) continue;
    return read.Fail(absl::StrCat("probabilities[", i, "]"),
                     absl::StrCat("is ", given[i], "; it must be positive, finite and not negligible beside the rest"));
  }
}

Vector SummingToOne(Vector shares) {
  shares /= shares.maxCoeff();
  return shares / shares.sum();
}

}  // namespace

bool EquallyWeighted(const SampleSet& rule) {
  const double first = rule.weight(0);
  for (int64_t i = 1; i < rule.size(); ++i) {
    if (!(std::abs(rule.weight(i) - first) <= 1e-12 * first)) return false;
  }
  return true;
}

Importance Importance::Read(OptionReader& read, const MethodContext& context, v1::Importance kind,
                            const google::protobuf::RepeatedField<double>& given) {
  const std::span<const double> entries(given.data(), given.size());
  if (context.rule == nullptr) {
    for (const char* name : {"importance", "probabilities"}) read.Unused(name, "on a problem without sampling");
  } else if (!given.empty()) {
    CheckGivenProbabilities(read, *context.rule, entries);
  } else if (read.Has("importance") && kind != v1::IMPORTANCE_WEIGHT &&
             ImportanceBytes(context.rule->size()) > kTableBudgetBytes) {
    read.Fail("importance", absl::StrCat("a probability for each of ", context.rule->size(),
                                         " samples is past the memory budget; use weight, or a smaller rule"));
  }
  return {kind, entries};
}

absl::StatusOr<Vector> Importance::Probabilities(const MethodContext& context) const {
  if (!given_.empty()) return SummingToOne(Eigen::Map<const Vector>(given_.data(), given_.size()));
  if (kind_ == v1::IMPORTANCE_WEIGHT) return Vector();
  const SampleSet& rule = *context.rule;
  if (kind_ == v1::IMPORTANCE_UNIFORM) {
    return EquallyWeighted(rule) ? Vector() : SummingToOne(Vector::Ones(rule.size()));
  }
  ASSIGN_OR_RETURN(Vector shares, EstimateSampleLipschitz(*context.model, rule, context.initial));
  for (int64_t i = 0; i < rule.size(); ++i) shares[i] *= rule.weight(i);
  return SummingToOne(std::move(shares));
}

double ImportanceFactor(const SampleSet& rule, const Vector& probabilities, int64_t index) {
  if (probabilities.size() == 0) return 1;
  return probabilities[index] > 0 ? rule.weight(index) / probabilities[index] : 0;
}

absl::StatusOr<double> EstimateWeightedLipschitz(const MethodContext& context, Model& model, const Vector& u,
                                                 const Vector& probabilities) {
  const auto factor = [&](int64_t i) { return ImportanceFactor(*context.rule, probabilities, i); };
  std::vector<int64_t> indices = PilotIndices(context, kSamplesForMaximum);
  if (probabilities.size() > kSamplesForMaximum) {
    for (int64_t i = 0; i < probabilities.size(); ++i) {
      if (factor(i) > factor(indices.back())) indices.back() = i;
    }
  }
  ASSIGN_OR_RETURN(const Vector curvatures, EstimateSampleLipschitz(model, *Subset(context.rule, indices, {}), u));
  double largest = 0;
  for (int64_t j = 0; j < curvatures.size(); ++j) largest = std::max(largest, factor(indices[j]) * curvatures[j]);
  return largest;
}

}  // namespace leeway
