#include "core/random/separable_field.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <set>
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
  SeparableField(Axes axes, const FieldOptions& options, const Bounds3& box)
      : axes_(std::move(axes)), terms_(LeadingTerms(axes_, options.terms)), scale_(std::sqrt(options.variance)) {
    for (int axis = 0; axis < 3; ++axis) {
      int last_used = 0;
      for (const Term& term : terms_) last_used = std::max(last_used, term[axis]);
      axes_[axis].resize(last_used + 1);
      origin_[axis] = box.min[axis];
      width_[axis] = box.max[axis] > box.min[axis] ? box.max[axis] - box.min[axis] : 1;
    }
  }

  Eigen::MatrixXd Modes(const Eigen::Matrix3Xd& points) const override {
    Eigen::MatrixXd modes(terms_.size(), points.cols());
    std::array<std::vector<double>, 3> values;
    for (Eigen::Index point = 0; point < points.cols(); ++point) {
      for (int axis = 0; axis < 3; ++axis) {
        const double t = (points(axis, point) - origin_[axis]) / width_[axis];
        values[axis].clear();
        for (const Wave& wave : axes_[axis]) {
          values[axis].push_back(wave.amplitude * std::cos(wave.frequency * t - wave.phase));
        }
      }
      for (int i = 0; i < modes.rows(); ++i) {
        modes(i, point) = scale_ * values[0][terms_[i][0]] * values[1][terms_[i][1]] * values[2][terms_[i][2]];
      }
    }
    return modes;
  }

  double variance_kept() const override {
    double sum = 0;
    for (const auto& [x, y, z] : terms_) sum += axes_[0][x].share * axes_[1][y].share * axes_[2][z].share;
    return std::min(sum, 1.0);
  }

 private:
  Axes axes_;
  std::vector<Term> terms_;
  double scale_;
  std::array<double, 3> origin_, width_;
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
  return std::make_shared<SeparableField>(std::move(axes), options, box);
}

FieldExpansionPtr CosineField(const FieldOptions& options, const Bounds3& box) {
  const std::vector<Wave> waves = CosineWaves(options.length, options.terms);
  return std::make_shared<SeparableField>(Axes{waves, waves, {Wave()}}, options, box);
}

}  // namespace leeway
