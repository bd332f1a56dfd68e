#include "core/random/beta.h"

#include <array>
#include <cmath>
#include <numbers>
#include <optional>

#include "core/random/quadrature.h"
#include "core/random/special_functions.h"

namespace leeway {
namespace {

// The coefficients of a Chebyshev series on [-1, 1].
constexpr int kSeriesLength = 12;
using Series = std::array<double, kSeriesLength>;

// Nothing if the series does not reach 11 digits.
std::optional<Series> FitSeries(const std::function<double(double)>& function) {
  Series series = {};
  for (int i = 0; i < kSeriesLength; ++i) {
    const double angle = std::numbers::pi * (i + 0.5) / kSeriesLength;
    const double value = function(std::cos(angle));
    for (int k = 0; k < kSeriesLength; ++k) series[k] += (k == 0 ? 1 : 2) * value * std::cos(k * angle) / kSeriesLength;
  }
  if (!(std::abs(series[kSeriesLength - 1]) + std::abs(series[kSeriesLength - 2]) < 1e-11)) return std::nullopt;
  return series;
}

// Clenshaw's recurrence.
double SumSeries(const Series& series, double x) {
  double next = 0, after_next = 0;
  for (int k = kSeriesLength - 1; k >= 1; --k) {
    const double current = 2 * x * next + (series[k] - after_next);
    after_next = next;
    next = current;
  }
  return series[0] + x * next - after_next;
}

// The logit of the quantile is a smooth and nearly straight function of the logit of the probability, so short series
// stand in for the costly inverse on all but the outermost probabilities.
class BetaVariable final : public Distribution {
 public:
  BetaVariable(double alpha, double beta, double min, double max) : alpha_(alpha), beta_(beta), min_(min), max_(max) {
    for (int panel = 0; panel < kPanels; ++panel) {
      panels_[panel] =
          FitSeries([&](double x) { return BetaQuantileLogit(alpha, beta, panel + (x + 1) / 2 - kPanels / 2.0); });
    }
  }

  double Quantile(double probability) const override {
    const double logit = QuantileLogit(std::log(probability / (1 - probability)));
    const double from_end = (max_ - min_) / (1 + std::exp(std::abs(logit)));
    return logit < 0 ? min_ + from_end : max_ - from_end;
  }

  double mean() const override { return min_ + (max_ - min_) * (alpha_ / (alpha_ + beta_)); }

  Quadrature Gauss(int points) const override {
    return GaussQuadrature(JacobiRecurrence(alpha_, beta_, points), mean(), max_ - min_);
  }

 private:
  // Each is one unit of log odds wide.
  static constexpr int kPanels = 16;

  double QuantileLogit(double log_odds) const {
    const double position = log_odds + kPanels / 2.0;
    if (position >= 0 && position < kPanels) {
      const int panel = static_cast<int>(position);
      if (panels_[panel]) return SumSeries(*panels_[panel], 2 * (position - panel) - 1);
    }
    return BetaQuantileLogit(alpha_, beta_, log_odds);
  }

  double alpha_, beta_, min_, max_;
  std::array<std::optional<Series>, kPanels> panels_;
};

}  // namespace

DistributionPtr BetaDistribution(double alpha, double beta, double min, double max) {
  return std::make_shared<BetaVariable>(alpha, beta, min, max);
}

}  // namespace leeway
