#include "core/random/rules.h"

#include <cmath>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/random/listed_rule.h"
#include "core/random/scenarios.h"
#include "core/random/sobol.h"
#include "core/random/weights.h"

namespace leeway {
namespace {

class TensorRule final : public SampleSet {
 public:
  TensorRule(std::vector<Quadrature> factors, std::span<const int> points)
      : factors_(std::move(factors)), points_(points.begin(), points.end()) {
    for (const Quadrature& factor : factors_) {
      size_ *= factor.points.size();
      cumulative_.emplace_back(std::span(factor.weights.data(), factor.weights.size()));
    }
  }

  int64_t size() const override { return size_; }

  void Fill(int64_t index, std::span<double> variables) const override {
    ForEachDigit(index, [&](size_t variable, int digit) { variables[variable] = factors_[variable].points[digit]; });
  }

  double weight(int64_t index) const override {
    double product = 1;
    ForEachDigit(index, [&](size_t variable, int digit) { product *= factors_[variable].weights[digit]; });
    return product;
  }

  int64_t IndexAt(double probability) const override {
    int64_t index = 0;
    for (size_t variable = 0; variable < factors_.size(); ++variable) {
      const int64_t digit = cumulative_[variable].IndexAt(probability);
      probability = cumulative_[variable].Remainder(probability, digit);
      index = index * factors_[variable].points.size() + digit;
    }
    return index;
  }

  Recipe recipe() const override { return {.kind = Recipe::Kind::kGauss, .points_per_variable = points_}; }

 private:
  // An index is a number with a digit for each variable: which of that variable's points to take.
  template <class Visit>
  void ForEachDigit(int64_t index, Visit visit) const {
    auto rest = static_cast<uint32_t>(index);
    for (size_t variable = factors_.size(); variable-- > 0;) {
      const auto base = static_cast<uint32_t>(factors_[variable].points.size());
      visit(variable, static_cast<int>(rest % base));
      rest /= base;
    }
  }

  std::vector<Quadrature> factors_;
  std::vector<int> points_;
  std::vector<CumulativeWeights> cumulative_;
  int64_t size_ = 1;
};

struct IndependentPoints {
  void Fill(int64_t index, std::span<double> point) const { FillUniform(key, index, point); }

  StreamKey key;
};

// Equally weighted points of the unit cube, carried over by the variables' quantiles.
template <class Points>
class QuantileSamples final : public SampleSet {
 public:
  QuantileSamples(const RandomInputs& inputs, Points points, int64_t size, Recipe recipe)
      : distributions_(inputs.distributions()), points_(std::move(points)), size_(size), recipe_(std::move(recipe)) {}

  int64_t size() const override { return size_; }

  void Fill(int64_t index, std::span<double> variables) const override {
    points_.Fill(index, variables.first(distributions_.size()));
    for (size_t i = 0; i < distributions_.size(); ++i) variables[i] = distributions_[i]->Quantile(variables[i]);
  }

  double weight(int64_t /*index*/) const override { return size_ == kEndless ? 1 : 1 / static_cast<double>(size_); }

  int64_t IndexAt(double probability) const override {
    return std::min(static_cast<int64_t>(probability * static_cast<double>(size_)), size_ - 1);
  }

  Recipe recipe() const override { return recipe_; }

 private:
  std::vector<DistributionPtr> distributions_;
  Points points_;
  int64_t size_;
  Recipe recipe_;
};

SampleSetPtr SinglePoint(const Eigen::VectorXd& variables) {
  return std::make_shared<ListedRule>(variables, std::vector<double>{1});
}

absl::Status CheckCount(int64_t count, int64_t most) {
  if (count >= 1 && count <= most) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat("is %d; it must be from 1 to %d", count, most));
}

// The product in full while it fits an integer, and then as "about 7.9e69".
std::string DescribeProduct(std::span<const int> factors) {
  double digits = 0;
  uint64_t product = 1;
  for (const int factor : factors) {
    digits += std::log10(factor);
    product *= factor;
  }
  if (digits < 19) return absl::StrCat(product);
  return absl::StrFormat("about %.1fe%d", std::pow(10, digits - std::floor(digits)), static_cast<int64_t>(digits));
}

absl::StatusOr<SampleSetPtr> StatedRule(const v1::Sampling& sampling, const RandomInputs& inputs, StreamKey key) {
  switch (sampling.rule_case()) {
    case v1::Sampling::kGauss:
      return AtKey("sampling.gauss.points", GaussRule(inputs, sampling.gauss().points()));
    case v1::Sampling::kMonteCarlo:
      RETURN_IF_ERROR(
          AtKey("sampling.monte_carlo.samples", CheckCount(sampling.monte_carlo().samples(), kMaxRuleSize)));
      return MonteCarloRule(inputs, sampling.monte_carlo().samples(), key);
    case v1::Sampling::kSobol:
      return AtKey("sampling.sobol.samples", SobolRule(inputs, sampling.sobol().samples(), key));
    case v1::Sampling::kScenarios:
      return ScenarioRule(inputs, sampling.scenarios());
    case v1::Sampling::RULE_NOT_SET:
      break;
  }
  return SampleSetPtr();
}

}  // namespace

absl::StatusOr<SampleSetPtr> ProblemRule(const v1::Problem& problem, const RandomInputs& inputs) {
  const StreamKey key{.seed = problem.has_seed() ? problem.seed() : 1, .stream = Stream::kRule};
  ASSIGN_OR_RETURN(const SampleSetPtr rule, StatedRule(problem.sampling(), inputs, key));
  return inputs.variable_count() == 0 ? MeanPoint(inputs) : rule;
}

absl::StatusOr<SampleSetPtr> GaussRule(const RandomInputs& inputs, int points) {
  RETURN_IF_ERROR(CheckCount(points, kMaxGaussPoints));
  return GaussRule(inputs, std::vector<int>(inputs.variable_count(), points));
}

absl::StatusOr<SampleSetPtr> GaussRule(const RandomInputs& inputs, std::span<const int> points_per_variable) {
  if (std::ssize(points_per_variable) != inputs.variable_count()) {
    return absl::InternalError("a Gauss rule needs a number of points for each variable");
  }
  double size = 1;
  for (const int points : points_per_variable) {
    RETURN_IF_ERROR(CheckCount(points, kMaxGaussPoints));
    size *= points;
  }
  if (size > kMaxGaussRuleSize) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "the tensor rule over %d variables has %s samples, too many to run (the most is %d); use Sobol points, as in "
        "sampling: {sobol: {samples: 1024}}",
        inputs.variable_count(), DescribeProduct(points_per_variable), kMaxGaussRuleSize));
  }
  std::vector<Quadrature> factors;
  factors.reserve(points_per_variable.size());
  for (int variable = 0; variable < inputs.variable_count(); ++variable) {
    factors.push_back(inputs.distribution(variable).Gauss(points_per_variable[variable]));
  }
  return std::make_shared<TensorRule>(std::move(factors), points_per_variable);
}

absl::StatusOr<SampleSetPtr> SobolRule(const RandomInputs& inputs, int64_t samples, StreamKey key) {
  RETURN_IF_ERROR(CheckCount(samples, kMaxRuleSize));
  return std::make_shared<QuantileSamples<SobolSequence>>(
      inputs, SobolSequence(inputs.variable_count(), key), samples,
      SampleSet::Recipe{.kind = SampleSet::Recipe::Kind::kSobol, .key = key});
}

SampleSetPtr MonteCarloRule(const RandomInputs& inputs, int64_t samples, StreamKey key) {
  return std::make_shared<QuantileSamples<IndependentPoints>>(
      inputs, IndependentPoints{key}, samples,
      SampleSet::Recipe{.kind = SampleSet::Recipe::Kind::kIndependent, .key = key});
}

SampleSetPtr FreshSamples(const RandomInputs& inputs, StreamKey key) {
  return MonteCarloRule(inputs, SampleSet::kEndless, key);
}

SampleSetPtr MeanPoint(const RandomInputs& inputs) {
  Eigen::VectorXd mean(inputs.variable_count());
  for (int variable = 0; variable < mean.size(); ++variable) mean[variable] = inputs.distribution(variable).mean();
  return SinglePoint(mean);
}

SampleSetPtr WeightedMeanPoint(const SampleSet& rule, int variable_count) {
  Eigen::VectorXd mean = Eigen::VectorXd::Zero(variable_count), sample(variable_count);
  for (int64_t index = 0; index < rule.size(); ++index) {
    rule.Fill(index, std::span(sample.data(), sample.size()));
    mean += rule.weight(index) * sample;
  }
  return SinglePoint(mean);
}

}  // namespace leeway
