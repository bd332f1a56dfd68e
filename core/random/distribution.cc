#include "core/random/distribution.h"

#include <cmath>
#include <limits>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/random/beta.h"
#include "core/random/quadrature.h"
#include "core/random/special_functions.h"
#include "core/random/truncated_normal.h"

namespace leeway {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// The logarithm of a lognormal variable's mean stays below this, so that the mean is a double.
constexpr double kGreatestLogMean = 700;

class UniformVariable final : public Distribution {
 public:
  UniformVariable(double min, double max) : min_(min), max_(max) {}

  double Quantile(double probability) const override { return min_ + probability * (max_ - min_); }
  double mean() const override { return std::midpoint(min_, max_); }
  Quadrature Gauss(int points) const override {
    return GaussQuadrature(JacobiRecurrence(1, 1, points), mean(), max_ - min_);
  }

 private:
  double min_, max_;
};

class NormalVariable final : public Distribution {
 public:
  NormalVariable(double mean, double stddev) : mean_(mean), stddev_(stddev) {}

  double Quantile(double probability) const override { return mean_ + stddev_ * NormalQuantile(probability); }
  double mean() const override { return mean_; }
  Quadrature Gauss(int points) const override { return GaussQuadrature(HermiteRecurrence(points), mean_, stddev_); }

 private:
  double mean_, stddev_;
};

class LognormalVariable final : public Distribution {
 public:
  LognormalVariable(double mu, double sigma) : logarithm_(mu, sigma), mean_(std::exp(mu + sigma * sigma / 2)) {}

  double Quantile(double probability) const override { return std::exp(logarithm_.Quantile(probability)); }
  double mean() const override { return mean_; }
  Quadrature Gauss(int points) const override {
    Quadrature rule = logarithm_.Gauss(points);
    for (double& point : rule.points) point = std::exp(point);
    return rule;
  }

 private:
  NormalVariable logarithm_;
  double mean_;
};

absl::Status CheckFinite(const std::string& key, double value) {
  if (std::isfinite(value)) return absl::OkStatus();
  return KeyError(key, absl::StrFormat("is %g; it must be a finite number", value));
}

absl::Status CheckSpread(const std::string& key, double value) {
  RETURN_IF_ERROR(CheckFinite(key, value));
  if (value >= 0) return absl::OkStatus();
  return KeyError(key, absl::StrFormat("is %g; a standard deviation cannot be negative", value));
}

absl::Status CheckOrder(const std::string& key, double min, double max) {
  if (min <= max) return absl::OkStatus();
  return KeyError(key + ".min",
                  absl::StrFormat("is %.15g, which is above max, %.15g; lower min or raise max", min, max));
}

absl::Status CheckInterval(const std::string& key, double min, double max) {
  RETURN_IF_ERROR(CheckFinite(key + ".min", min));
  RETURN_IF_ERROR(CheckFinite(key + ".max", max));
  RETURN_IF_ERROR(CheckOrder(key, min, max));
  if (std::isfinite(max - min)) return absl::OkStatus();
  return KeyError(key + ".max", absl::StrFormat("is %g, so far from min that max - min overflows; rescale them", max));
}

absl::Status CheckShape(const std::string& key, bool given, double value) {
  if (!given) return KeyError(key, "is missing; a beta variable needs alpha and beta, both positive");
  if (value >= kLeastBetaShape && value <= kGreatestBetaShape) return absl::OkStatus();
  return KeyError(
      key, absl::StrFormat("is %g; it must be positive, from %g to %g", value, kLeastBetaShape, kGreatestBetaShape));
}

absl::StatusOr<DistributionPtr> MakeUniform(const v1::Uniform& law, const std::string& key) {
  const double max = law.has_max() ? law.max() : 1;
  RETURN_IF_ERROR(CheckInterval(key, law.min(), max));
  return std::make_shared<UniformVariable>(law.min(), max);
}

absl::StatusOr<DistributionPtr> MakeNormal(const v1::Normal& law, const std::string& key) {
  const double mean = law.mean(), stddev = law.has_stddev() ? law.stddev() : 1;
  const double min = law.has_min() ? law.min() : -kInfinity, max = law.has_max() ? law.max() : kInfinity;
  RETURN_IF_ERROR(CheckFinite(key + ".mean", mean));
  RETURN_IF_ERROR(CheckSpread(key + ".stddev", stddev));
  if (min != -kInfinity) RETURN_IF_ERROR(CheckFinite(key + ".min", min));
  if (max != kInfinity) RETURN_IF_ERROR(CheckFinite(key + ".max", max));
  RETURN_IF_ERROR(CheckOrder(key, min, max));

  if (min == max) return std::make_shared<UniformVariable>(min, max);
  // Ends this many standard deviations away cut off less than the smallest double.
  constexpr double kOutOfReach = 40;
  if (min <= mean - kOutOfReach * stddev && max >= mean + kOutOfReach * stddev) {
    return std::make_shared<NormalVariable>(mean, stddev);
  }
  constexpr double kGreatestRatio = 1e100;
  const double distance = std::max(min - mean, mean - max);
  if (!(distance < kGreatestRatio * stddev && stddev < kGreatestRatio * (max - min))) {
    return KeyError(
        key + ".stddev",
        absl::StrFormat("is %g, which with mean %g leaves no probability between %g and %g", stddev, mean, min, max));
  }
  return TruncatedNormalDistribution(mean, stddev, min, max);
}

absl::StatusOr<DistributionPtr> MakeLognormal(const v1::Lognormal& law, const std::string& key) {
  const double mu = law.mu(), sigma = law.has_sigma() ? law.sigma() : 1;
  RETURN_IF_ERROR(CheckFinite(key + ".mu", mu));
  RETURN_IF_ERROR(CheckSpread(key + ".sigma", sigma));
  if (!(mu + sigma * sigma / 2 < kGreatestLogMean)) {
    return KeyError(key + (mu >= kGreatestLogMean ? ".mu" : ".sigma"),
                    absl::StrFormat("with mu %g and sigma %g the mean overflows; they are the mean and the standard "
                                    "deviation of the variable's logarithm",
                                    mu, sigma));
  }
  return std::make_shared<LognormalVariable>(mu, sigma);
}

absl::StatusOr<DistributionPtr> MakeBeta(const v1::Beta& law, const std::string& key) {
  const double max = law.has_max() ? law.max() : 1;
  RETURN_IF_ERROR(CheckShape(key + ".alpha", law.has_alpha(), law.alpha()));
  RETURN_IF_ERROR(CheckShape(key + ".beta", law.has_beta(), law.beta()));
  RETURN_IF_ERROR(CheckInterval(key, law.min(), max));
  return BetaDistribution(law.alpha(), law.beta(), law.min(), max);
}

}  // namespace

absl::StatusOr<DistributionPtr> MakeDistribution(const v1::Distribution& law, absl::string_view key) {
  if (law.has_uniform()) return MakeUniform(law.uniform(), absl::StrCat(key, ".uniform"));
  if (law.has_normal()) return MakeNormal(law.normal(), absl::StrCat(key, ".normal"));
  if (law.has_lognormal()) return MakeLognormal(law.lognormal(), absl::StrCat(key, ".lognormal"));
  if (law.has_beta()) return MakeBeta(law.beta(), absl::StrCat(key, ".beta"));
  return KeyError(key, "has no distribution; give one of uniform, normal, lognormal and beta");
}

}  // namespace leeway
