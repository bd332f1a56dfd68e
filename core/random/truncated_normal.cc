#include "core/random/truncated_normal.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/random/quadrature.h"
#include "core/random/special_functions.h"

namespace leeway {
namespace {

// In standard deviations. Further out, the tail's probability comes close to underflow.
constexpr double kFarTail = 30;
// In standard deviations. On a shorter interval, differences of the distribution function lose too many digits.
constexpr double kNarrowInterval = 1e-5;

double UpperTail(double z) { return std::erfc(z / std::numbers::sqrt2) / 2; }

// The upper tail over the density, by Laplace's continued fraction, for z >= kFarTail.
double MillsRatio(double z) {
  double denominator = z;
  for (int k = 8; k >= 1; --k) denominator = z + k / denominator;
  return 1 / denominator;
}

// The variable is mean + scale z, with z standard normal on [lower, upper]. The sign of `scale` is such that `upper` is
// the end further from 0, so only upper tails need care.
class TruncatedNormal final : public Distribution {
 public:
  TruncatedNormal(double mean, double stddev, double min, double max)
      : centre_(mean),
        min_(min),
        max_(max),
        scale_(mean - min > max - mean ? -stddev : stddev),
        lower_((near_end() - mean) / scale_),
        upper_(((scale_ > 0 ? max : min) - mean) / scale_),
        width_((max - min) / stddev),
        below_{UpperTail(-lower_), UpperTail(-upper_)},
        above_{UpperTail(lower_), UpperTail(upper_)},
        mean_(Rule(1).points[0]) {}

  double Quantile(double probability) const override {
    const double p = scale_ > 0 ? probability : 1 - probability;
    const double q = scale_ > 0 ? 1 - probability : probability;
    if (width_ < kNarrowInterval) return Clamp(near_end() + scale_ * NarrowOffset(p));
    if (lower_ > kFarTail) return Clamp(near_end() + scale_ * FarOffset(p, q));
    const double below = q * below_[0] + p * below_[1];
    const double z = below < 0.5 ? NormalQuantile(below) : -NormalQuantile(q * above_[0] + p * above_[1]);
    return Clamp(centre_ + scale_ * z);
  }

  double mean() const override { return mean_; }

  Quadrature Gauss(int points) const override { return Rule(points); }

 private:
  double near_end() const { return scale_ > 0 ? min_ : max_; }
  double Clamp(double value) const { return std::clamp(value, min_, max_); }

  // The quantile of z - lower, where the density is as good as exponential.
  double NarrowOffset(double p) const {
    const double rate = lower_ + width_ / 2;
    if (rate * width_ < 1e-17) return p * width_;
    return -std::log1p(p * std::expm1(-rate * width_)) / rate;
  }

  // log(P(z > lower + t) / P(z > lower)) before truncation.
  double LogFarTail(double t) const {
    return -t * (lower_ + t / 2) + std::log(MillsRatio(lower_ + t) / MillsRatio(lower_));
  }

  // The quantile of z - lower by Newton's method, which starts within 2% and squares the error in each step.
  double FarOffset(double p, double q) const {
    const double target = std::log(q + (std::isinf(width_) ? 0 : p * std::exp(LogFarTail(width_))));
    double t = -target / lower_;
    for (int step = 0; step < 4; ++step) t += (LogFarTail(t) - target) * MillsRatio(lower_ + t);
    return t;
  }

  Quadrature Rule(int points) const {
    // In t = z - mode the density is exp(-t (mode + t / 2)). The polynomials feel it until it is down to exp(-depth).
    const double mode = std::max(lower_, 0.0);
    const double depth = 4 * points + 30 * std::cbrt(points) + 40;
    const double reach = 2 * depth / (mode + std::hypot(mode, std::sqrt(2 * depth)));
    const double first = std::max(lower_ - mode, -reach);
    const double last = std::min(mode > 0 ? width_ : upper_, reach);
    Recurrence recurrence = DensityRecurrence([&](double t) { return -t * (mode + t / 2); }, first, last, points);
    if (first == -last) recurrence.diagonal.setZero();

    Quadrature rule = GaussQuadrature(recurrence, mode > 0 ? near_end() : centre_, scale_);
    if (scale_ < 0) {
      rule.points.reverseInPlace();
      rule.weights.reverseInPlace();
    }
    return rule;
  }

  double centre_, min_, max_;
  double scale_;
  double lower_, upper_, width_;
  // The probabilities below and above `lower` and `upper`, before truncation.
  double below_[2], above_[2];
  double mean_;
};

}  // namespace

DistributionPtr TruncatedNormalDistribution(double mean, double stddev, double min, double max) {
  return std::make_shared<TruncatedNormal>(mean, stddev, min, max);
}

}  // namespace leeway
