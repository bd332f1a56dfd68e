#include "core/model/risk.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "absl/strings/str_format.h"
#include "base/status.h"

namespace leeway {
namespace {

using Eigen::ArrayXd;

double VarianceWeight(const v1::MeanVariance& options) { return options.has_weight() ? options.weight() : 1; }

// From the change that each sample makes to the measure, to first order and up to a constant.
double StandardError(const ArrayXd& influence, const ArrayXd& weights) {
  if (influence.size() < 2) return 0;
  const double mean = (weights * influence).sum();
  return std::sqrt((weights * (influence - mean).square()).sum() / (influence.size() - 1));
}

RiskTerms MeanVarianceTerms(double weight, const ArrayXd& values, const ArrayXd& weights) {
  // Measured from one of the values, so that a large constant in all of them does not round the deviations.
  Eigen::Index heaviest = 0;
  weights.maxCoeff(&heaviest);
  ArrayXd deviations = values - values[heaviest];
  const double offset = (weights * deviations).sum();
  deviations -= offset;
  return {.value = values[heaviest] + offset + weight * (weights * deviations.square()).sum(),
          .slopes = weights * (1 + 2 * weight * deviations),
          .curvatures = 2 * weight * weights,
          .standard_error = StandardError(deviations + weight * deviations.square(), weights)};
}

RiskTerms EntropicTerms(double theta, const ArrayXd& values, const ArrayXd& weights) {
  const double worst = (weights > 0).select(values, -std::numeric_limits<double>::infinity()).maxCoeff();
  const ArrayXd exponents = theta * (values - worst).min(0);
  const ArrayXd tilted = weights * exponents.unaryExpr([](double x) { return std::exp(x); });
  const ArrayXd shortfalls = exponents.unaryExpr([](double x) { return std::expm1(x); });
  const double total = tilted.sum();
  // With a small theta the total is so near 1 that its logarithm would lose every digit.
  const double logarithm = total > 0.5 ? std::log1p((weights * shortfalls).sum()) : std::log(total);
  return {.value = worst + logarithm / theta,
          .slopes = tilted / total,
          .curvatures = theta * (tilted / total),
          .standard_error = StandardError(shortfalls / theta, weights) / total};
}

// The largest value such that it and those above it weigh at least `tail`.
double UpperQuantile(double tail, const ArrayXd& values, const ArrayXd& weights) {
  std::vector<Eigen::Index> order(values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](Eigen::Index a, Eigen::Index b) { return values[a] > values[b]; });
  double above = 0;
  for (const Eigen::Index i : order) {
    above += weights[i];
    if (above >= tail) return values[i];
  }
  return values[order.back()];
}

// 1 / (1 + exp(-z)) and its derivative, neither of which overflows.
double Logistic(double z) { return (z >= 0 ? 1 : std::exp(z)) / (1 + std::exp(-std::abs(z))); }
double LogisticSlope(double z) {
  const double small = std::exp(-std::abs(z));
  return small / ((1 + small) * (1 + small));
}

// The s at which the mean of Logistic(z - s) is `tail`, where z is 0 at UpperQuantile(tail). By Newton's method within
// a bracket.
double BalancingShift(double tail, const ArrayXd& z, const ArrayXd& weights) {
  // So far from the quantile the logistic function is 0 or 1 to rounding, even beside the smallest tail.
  double low = -80;
  double high = 80;
  double shift = 0;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const double excess = (weights * (z - shift).unaryExpr(&Logistic)).sum() - tail;
    if (excess == 0) break;
    (excess > 0 ? low : high) = shift;
    const double step = excess / (weights * (z - shift).unaryExpr(&LogisticSlope)).sum();
    if (std::abs(step) < 1e-9) return shift + step;
    if (high - low < 1e-14) break;
    shift = shift + step > low && shift + step < high ? shift + step : (low + high) / 2;
  }
  return shift;
}

// The threshold t is kept as quantile + smoothing * shift, since one number could not resolve a small smoothing.
RiskTerms CvarTerms(double level, double smoothing, const ArrayXd& values, const ArrayXd& weights) {
  const double tail = 1 - level;
  const double quantile = UpperQuantile(tail, values, weights);
  ArrayXd z = (values - quantile) / smoothing;
  const double shift = BalancingShift(tail, z, weights);
  z -= shift;
  const ArrayXd excesses = (values - quantile - smoothing * shift).max(0) +
                           smoothing * z.unaryExpr([](double x) { return std::log1p(std::exp(-std::abs(x))); });
  return {.value = quantile + smoothing * shift + (weights * excesses).sum() / tail,
          .slopes = weights * z.unaryExpr(&Logistic) / tail,
          .curvatures = weights * z.unaryExpr(&LogisticSlope) / tail / smoothing,
          .standard_error = StandardError(excesses, weights) / tail};
}

absl::Status RiskOptionError(absl::string_view option, double value, absl::string_view rule) {
  return KeyError(absl::StrFormat("objective.risk.%s", option), absl::StrFormat("is %g; it must %s", value, rule));
}

}  // namespace

double CvarLevel(const v1::Cvar& cvar) { return cvar.has_level() ? cvar.level() : 0.95; }
double CvarSmoothing(const v1::Cvar& cvar) { return cvar.has_smoothing() ? cvar.smoothing() : 1e-4; }
double EntropicTheta(const v1::Entropic& entropic) { return entropic.has_theta() ? entropic.theta() : 1; }

// An option that belongs to another measure than the one chosen has its default, and so passes.
absl::Status CheckRisk(const v1::Risk& risk) {
  if (const double level = CvarLevel(risk.cvar()); !(level > 0 && level < 1)) {
    return RiskOptionError("cvar.level", level, "lie strictly between 0 and 1 (0.95 averages the worst 5%)");
  }
  if (const double smoothing = CvarSmoothing(risk.cvar()); !(smoothing > 0 && std::isnormal(smoothing))) {
    return RiskOptionError("cvar.smoothing", smoothing,
                           "be positive and finite, such as 1% of the tracking term's spread");
  }
  if (const double weight = VarianceWeight(risk.mean_variance()); !(weight >= 0 && std::isfinite(weight))) {
    return RiskOptionError("mean_variance.weight", weight, "be finite and not negative (0 gives the mean)");
  }
  if (const double theta = EntropicTheta(risk.entropic()); !(theta > 0 && std::isnormal(theta))) {
    return RiskOptionError("entropic.theta", theta, "be positive and finite (for the mean, leave out objective.risk)");
  }
  return absl::OkStatus();
}

RiskTerms ApplyRisk(const v1::Risk& risk, const Eigen::VectorXd& values, const Eigen::VectorXd& weights) {
  if (risk.has_cvar()) return CvarTerms(CvarLevel(risk.cvar()), CvarSmoothing(risk.cvar()), values, weights);
  if (risk.has_entropic()) return EntropicTerms(EntropicTheta(risk.entropic()), values, weights);
  return MeanVarianceTerms(risk.has_mean_variance() ? VarianceWeight(risk.mean_variance()) : 0, values, weights);
}

}  // namespace leeway
