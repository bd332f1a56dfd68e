#include "core/random/covariance.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace leeway {
namespace {

// From here on Matern's correlation is the Gaussian one to ten digits.
constexpr double kGaussianSmoothness = 1e10;

// The mixture and its derivative with respect to r^2.
std::pair<double, double> ValueAndSlope(const GaussianMixture& mixture, double squared_distance) {
  double value = 0, slope = 0;
  for (const GaussianPart& part : mixture) {
    const double term = part.weight * std::exp(-squared_distance / (2 * part.variance));
    value += term;
    slope -= term / (2 * part.variance);
  }
  return {value, slope};
}

}  // namespace

GaussianMixture GaussianCorrelation() { return {{.weight = 1, .variance = 1}}; }

GaussianMixture MaternCorrelation(double smoothness) {
  if (smoothness > kGaussianSmoothness) return GaussianCorrelation();
  // It is the mean of exp(-r^2 / (2 v)) over a gamma variable v of shape `smoothness` and mean 1. In u = log v the
  // trapezoidal rule converges geometrically.
  const double step = std::min(0.3, 0.5 / std::sqrt(smoothness));
  const auto density = [&](double u) { return std::exp(smoothness * (u - std::expm1(u))); };
  constexpr double kNegligible = 1e-13;
  int first = 0;
  while (density((first - 1) * step) > kNegligible) --first;

  GaussianMixture mixture;
  double sum = 0;
  for (int i = first; density(i * step) > kNegligible; ++i) {
    mixture.push_back({.weight = density(i * step), .variance = std::exp(i * step)});
    sum += mixture.back().weight;
  }
  for (GaussianPart& part : mixture) part.weight /= sum;
  return mixture;
}

GaussianMixture Resolved(const GaussianMixture& correlation, double length, int dimension) {
  const double squared_length = std::min(length * length, 1e100);
  GaussianMixture resolved = {{.weight = 0, .variance = 1}, {.weight = 0, .variance = 2}};
  for (const GaussianPart& part : correlation) {
    const double variance = part.variance * squared_length;
    if (variance >= 1) {
      resolved.push_back({.weight = part.weight, .variance = variance});
      continue;
    }
    // A Gaussian's integral goes with weight variance^(d/2). The shares 2 - v and v - 1 sum to 1 and have mean v.
    resolved[0].weight += part.weight * (2 - variance) * std::pow(variance, dimension / 2.0);
    resolved[1].weight += part.weight * (variance - 1) * std::pow(variance / 2, dimension / 2.0);
  }
  return resolved;
}

CorrelationTable::CorrelationTable(const GaussianMixture& mixture, double greatest_squared_distance)
    : pieces_(PieceOf(1 + greatest_squared_distance) + 1) {
  for (uint64_t piece = 0; piece < pieces_.size(); ++piece) {
    // Hermite's cubic through the values and slopes at both ends.
    const double width = StartOf(piece + 1) - StartOf(piece);
    const auto [value, slope] = ValueAndSlope(mixture, StartOf(piece) - 1);
    const auto [end_value, end_slope] = ValueAndSlope(mixture, StartOf(piece + 1) - 1);
    const double secant = (end_value - value) / width;
    pieces_[piece] = {value, slope, (3 * secant - 2 * slope - end_slope) / width,
                      (slope + end_slope - 2 * secant) / (width * width)};
  }
}

}  // namespace leeway
