#include "core/random/separable_field.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <set>
#include <span>
#include <tuple>
#include <vector>

namespace leeway {
namespace {

using std::numbers::pi;

// One factor of a mode: amplitude cos(frequency t - phase), where t runs from 0 to 1 across the box.
struct Wave {
  double amplitude = 1;
  double frequency = 0;
  double phase = 0;
  // This eigenvalue over the sum of all along the axis.
  double share = 1;
  // Rises along an axis. Terms are ordered by the sum of their waves' ranks.
  double rank = 0;
};

using Axes = std::array<std::vector<Wave>, 3>;
// A wave for each axis.
using Term = std::array<int, 3>;

// The terms of least rank, found by walking outwards from the first.
std::vector<Term> LeadingTerms(const Axes& axes, int count) {
  const auto entry = [&](const Term& term) {
    std::array<double, 3> ranks = {axes[0][term[0]].rank, axes[1][term[1]].rank, axes[2][term[2]].rank};
    std::sort(ranks.begin(), ranks.end());  // So that rounding leaves ties as ties.
    return std::tuple(ranks[0] + ranks[1] + ranks[2], term[2], term[1], term[0]);
  };
  std::set frontier = {entry({0, 0, 0})};
  std::vector<Term> terms;
  while (std::ssize(terms) < count) {
    const auto [rank, z, y, x] = frontier.extract(frontier.begin()).value();
    terms.push_back({x, y, z});
    for (int axis = 0; axis < 3; ++axis) {
      Term next = terms.back();
      if (++next[axis] < std::ssize(axes[axis])) frontier.insert(entry(next));
    }
  }
  return terms;
}

class SeparableField final : public FieldExpansion {
 public:
  // An axis that the field does not vary along has the one default wave.
  SeparableField(const Axes& axes, const FieldOptions& options, const Bounds3& box)
      : modes_{.terms = LeadingTerms(axes, options.terms)} {
    for (int axis = 0; axis < 3; ++axis) {
      WaveProducts::Axis& along = modes_.axes[axis];
      along.origin = box.min[axis];
      along.width = box.max[axis] > box.min[axis] ? box.max[axis] - box.min[axis] : 1;
      const double scale = axis == 0 ? std::sqrt(options.variance) : 1;
      const int last_used = std::ranges::max(modes_.terms, {}, [&](const Term& term) { return term[axis]; })[axis];
      for (const Wave& wave : std::span(axes[axis]).first(last_used + 1)) {
        along.waves.push_back({scale * wave.amplitude, wave.frequency, wave.phase});
      }
    }
    for (const auto& [x, y, z] : modes_.terms) variance_kept_ += axes[0][x].share * axes[1][y].share * axes[2][z].share;
  }

  Eigen::MatrixXd Modes(const Eigen::Matrix3Xd& points) const override {
    Eigen::MatrixXd modes(modes_.terms.size(), points.cols());
    std::array<std::vector<double>, 3> values;
    for (Eigen::Index point = 0; point < points.cols(); ++point) {
      for (int axis = 0; axis < 3; ++axis) {
        const WaveProducts::Axis& along = modes_.axes[axis];
        const double t = (points(axis, point) - along.origin) / along.width;
        values[axis].clear();
        for (const WaveProducts::Wave& wave : along.waves) {
          values[axis].push_back(wave.amplitude * std::cos(wave.frequency * t - wave.phase));
        }
      }
      for (int i = 0; i < modes.rows(); ++i) {
        const auto [x, y, z] = modes_.terms[i];
        modes(i, point) = values[0][x] * values[1][y] * values[2][z];
      }
    }
    return modes;
  }

  const WaveProducts* waves() const override { return &modes_; }
  double variance_kept() const override { return std::min(variance_kept_, 1.0); }

 private:
  WaveProducts modes_;
  double variance_kept_ = 0;
};

// The root of theta = k pi / 2 + atan(kappa / theta). The difference is concave, so Newton's steps rise to it.
double HalfFrequency(int k, double kappa) {
  double theta = k > 0 ? k * pi / 2 : std::min(std::sqrt(kappa), 1.0) / 2;
  for (int step = 0; step < 100; ++step) {
    const double excess = theta - k * pi / 2 - std::atan(kappa / theta);
    const double next = theta - excess / (1 + kappa / (theta * theta + kappa * kappa));
    if (!(next > theta)) break;
    theta = next;
  }
  return theta;
}

// With s = 2 t - 1, the eigenfunctions are cos(theta s) for even k and sin(theta s) for odd k.
std::vector<Wave> ExponentialWaves(double width, double length, int count) {
  const double kappa = std::clamp(width / 2 / length, 1e-100, 1e100);
  std::vector<Wave> waves;
  for (int k = 0; k < count; ++k) {
    const double theta = HalfFrequency(k, kappa);
    const double share = kappa / (theta * theta + kappa * kappa);
    const double mean_square = (1 + share) / 2;
    waves.push_back({.amplitude = std::sqrt(share / mean_square),
                     .frequency = 2 * theta,
                     .phase = theta + (k % 2) * pi / 2,
                     .share = share,
                     .rank = std::log1p(theta * theta / (kappa * kappa))});
  }
  return waves;
}

std::vector<Wave> CosineWaves(double length, int count) {
  // An eigenvalue over the first, which keeps the shares defined where all the eigenvalues underflow.
  const auto relative = [&](double j) { return j == 1 ? 1 : std::exp(-pi * (j * j - 1) * length * length); };
  double total = 0;
  if (length < 0.1) {
    total = (1 / length - 1) / 2 * std::exp(pi * length * length);  // Poisson summation.
  } else {
    for (int j = 40; j >= 1; --j) total += relative(j);
  }
  std::vector<Wave> waves;
  for (int j = 1; j <= count; ++j) {
    waves.push_back({.amplitude = std::exp(-pi * j * j * length * length / 2),
                     .frequency = j * pi,
                     .share = relative(j) / total,
                     .rank = static_cast<double>(j) * j});
  }
  return waves;
}

}  // namespace

FieldExpansionPtr ExponentialField(const FieldOptions& options, const Bounds3& box, int dimension) {
  Axes axes;
  axes.fill({Wave()});
  for (int axis = 0; axis < dimension; ++axis) {
    axes[axis] = ExponentialWaves(box.max[axis] - box.min[axis], options.length, options.terms);
  }
  return std::make_shared<SeparableField>(axes, options, box);
}

FieldExpansionPtr CosineField(const FieldOptions& options, const Bounds3& box) {
  const std::vector<Wave> waves = CosineWaves(options.length, options.terms);
  return std::make_shared<SeparableField>(Axes{waves, waves, {Wave()}}, options, box);
}

}  // namespace leeway
