// Fields whose modes are products of waves, against the plain sum of their modes.
#include "core/expr/wave_products.h"
#include "tests/core/expr/fixtures.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

// A hyperbolic cross, as the leading terms of an exponential covariance are.
WaveProducts CrossOfWaves(int dimension) {
  constexpr int kWaves = 24;
  WaveProducts field;
  for (int axis = 0; axis < 3; ++axis) {
    field.axes[axis] = {.origin = -0.5, .width = 2.0 + axis};
    for (int k = 0; k < (axis < dimension ? kWaves : 1); ++k)
      field.axes[axis].waves.push_back({1.0 / (k + 1), 3.0 * k, 0.4 * k});
  }
  for (int x = 0; x < kWaves; ++x) {
    for (int y = 0; y < kWaves; ++y) {
      for (int z = 0; z < std::ssize(field.axes[2].waves); ++z) {
        if ((x + 1) * (y + 1) * (z + 1) <= kWaves) field.terms.push_back({x, y, z});
      }
    }
  }
  return field;
}

double FieldAt(const WaveProducts& field, const Eigen::Vector3d& point, const LaneArray& variables, int lane) {
  double sum = 0;
  for (size_t i = 0; i < field.terms.size(); ++i) {
    double term = variables.at(i, lane);
    for (int axis = 0; axis < 3; ++axis) {
      const WaveProducts::Axis& along = field.axes[axis];
      const auto [amplitude, frequency, phase] = along.waves[field.terms[i][axis]];
      term *= amplitude * std::cos(frequency * (point[axis] - along.origin) / along.width - phase);
    }
    sum += term;
  }
  return sum;
}

TEST(FieldWaves, OnAGridNeedNoTableOfModes) {
  for (const int dimension : {2, 3}) {
    const WaveProducts field = CrossOfWaves(dimension);
    const int terms = static_cast<int>(field.terms.size());
    const Expression expression = Value(Expression::Parse("x*exp(1 + g) + g", {.fields = {{"g", {0, terms}}}}));
    const Sites sites{.points = GridSites(5, 7, dimension == 2 ? 1 : 4).points,
                      .field_waves = [&](const std::string&) { return &field; }};
    ForEachInstructionSet([&] {
      LaneArray variables(terms);
      for (int i = 0; i < terms * LaneCount(); ++i) variables.data()[i] = std::sin(i * i);
      LaneArray values(sites.size());
      CompiledExpression(expression, sites).Evaluate(variables.data(), values.data());
      for (int i = 0; i < sites.size() * LaneCount(); ++i) {
        const Eigen::Vector3d point = sites.points.col(i / LaneCount());
        const double g = FieldAt(field, point, variables, i % LaneCount());
        ASSERT_TRUE(Agrees(values.data()[i], point.x() * std::exp(1 + g) + g, 1e-13, 1)) << dimension << " " << i;
      }
    });
  }
}

}  // namespace
}  // namespace leeway
