// Correlations that depend on distance alone, written as mixtures of Gaussians.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace leeway {

inline constexpr double kLeastSmoothness = 0.01;

// weight exp(-r^2 / (2 variance)).
struct GaussianPart {
  double weight;
  double variance;
};

using GaussianMixture = std::vector<GaussianPart>;

// Both have correlation length 1. Matern's is that of sqrt(2 smoothness) r, to about ten digits.
GaussianMixture GaussianCorrelation();
GaussianMixture MaternCorrelation(double smoothness);

// The correlation with this length, made smooth on the scale 1: each narrower Gaussian gives way to wider ones with the
// same integral and second moment. As an operator on functions that vary slowly on that scale it is the same to fourth
// order, but a rule of that spacing can integrate it, however rough or short the correlation is.
GaussianMixture Resolved(const GaussianMixture& correlation, double length, int dimension);

// A mixture with no variance below 1, as cubic pieces that take nanoseconds and are good to about ten digits.
class CorrelationTable {
 public:
  CorrelationTable(const GaussianMixture& mixture, double greatest_squared_distance);

  double operator()(double squared_distance) const {
    const double q = 1 + squared_distance;
    const uint64_t piece = PieceOf(q);
    if (piece >= pieces_.size()) return 0;
    const double t = q - StartOf(piece);
    const std::array<double, 4>& c = pieces_[piece];
    return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
  }

 private:
  // The leading bits of q = 1 + r^2 number the pieces, 128 to an octave: a logarithmic scale with no logarithm taken.
  static constexpr int kShift = 52 - 7;
  static constexpr uint64_t kOne = std::bit_cast<uint64_t>(1.0);
  static uint64_t PieceOf(double q) { return (std::bit_cast<uint64_t>(q) - kOne) >> kShift; }
  static double StartOf(uint64_t piece) { return std::bit_cast<double>(kOne + (piece << kShift)); }

  std::vector<std::array<double, 4>> pieces_;
};

}  // namespace leeway
