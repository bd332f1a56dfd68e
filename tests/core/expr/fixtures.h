// A scope and sites for the tests of expressions.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "core/expr/compiled_expression.h"
#include "core/expr/expression.h"
#include "core/lanes/lanes.h"
#include "tests/support/status.h"

namespace leeway {

// The variables a, b and c, then the coefficients of the field g.
using TestSample = std::vector<double>;
inline constexpr int kFieldTerms = 5;
inline constexpr int kTestVariables = 3 + kFieldTerms;

inline Scope TestScope(int dimension = 3) {
  return {.dimension = dimension,
          .constants = {{"sigma", 0.25}},
          .variables = {{"a", 0}, {"b", 1}, {"c", 2}},
          .fields = {{"g", {.first_variable = 3, .terms = kFieldTerms}}},
          .find_region = [](const std::string& name) -> absl::StatusOr<int> {
            if (name == "steel" || name == "7") return 0;
            if (name == "k\u00fchler") return 1;
            return absl::InvalidArgumentError("no such region; there is steel");
          }};
}

inline Expression Parsed(const std::string& text) { return Value(Expression::Parse(text, TestScope())); }

// The two regions overlap.
inline double InRegion(int region, double x, double y) { return (region == 0 ? x < 0.5 : x + y > 0.7) ? 1 : 0; }
inline double Mode(int term, double x, double y) { return std::cos(term * x + y) / (1 + term); }

inline Sites SitesAt(const Eigen::Matrix3Xd& points) {
  const auto indicator = [points](int region) {
    std::vector<double> inside(points.cols());
    for (int i = 0; i < points.cols(); ++i) inside[i] = InRegion(region, points(0, i), points(1, i));
    return inside;
  };
  const auto modes = [points](const std::string&) {
    auto table = std::make_shared<Eigen::MatrixXd>(kFieldTerms, points.cols());
    for (int i = 0; i < points.cols(); ++i) {
      for (int term = 0; term < kFieldTerms; ++term) (*table)(term, i) = Mode(term, points(0, i), points(1, i));
    }
    return table;
  };
  return {points, indicator, modes};
}

// The centres of a grid's cells in the unit cube, so that each coordinate has few distinct values.
inline Sites GridSites(int nx, int ny, int nz) {
  Eigen::Matrix3Xd points(3, nx * ny * nz);
  for (int i = 0; i < points.cols(); ++i) {
    const int row = i / nx;
    const int layer = row / ny;
    points(0, i) = (i % nx + 0.5) / nx;
    points(1, i) = (row % ny + 0.5) / ny;
    points(2, i) = (layer + 0.5) / nz;
  }
  return SitesAt(points);
}

// Points in the unit cube that share no coordinate.
inline Sites ScatteredSites(int count) {
  Eigen::Matrix3Xd points(3, count);
  for (int i = 0; i < count; ++i) {
    for (int axis = 0; axis < 3; ++axis) points(axis, i) = std::fmod((i + 1) * std::sqrt(2.0 + axis * 1.5), 1.0);
  }
  return SitesAt(points);
}

// The values by sample, then by site. Variables left out of a sample are 0.
inline std::vector<std::vector<double>> EvaluateSamples(const Expression& expression, const Sites& sites,
                                                        const std::vector<TestSample>& samples) {
  const CompiledExpression compiled(expression, sites);
  std::vector<std::vector<double>> results(samples.size(), std::vector<double>(sites.size()));
  LaneArray variables(kTestVariables);
  LaneArray values(sites.size());
  for (size_t first = 0; first < samples.size(); first += LaneCount()) {
    const int lanes = std::min<int>(LaneCount(), samples.size() - first);
    variables.SetZero();
    for (int lane = 0; lane < lanes; ++lane) {
      for (size_t i = 0; i < samples[first + lane].size(); ++i) variables.at(i, lane) = samples[first + lane][i];
    }
    compiled.Evaluate(variables.data(), values.data());
    for (int lane = 0; lane < lanes; ++lane) {
      for (size_t i = 0; i < results[0].size(); ++i) results[first + lane][i] = values.at(i, lane);
    }
  }
  return results;
}

// Equal to a relative tolerance, or the same kind of value that is not finite.
inline bool Agrees(double actual, double expected, double tolerance, double floor = 0) {
  if (!std::isfinite(expected)) return std::isnan(expected) ? std::isnan(actual) : actual == expected;
  return std::abs(actual - expected) <= tolerance * (floor + std::abs(expected));
}

}  // namespace leeway
