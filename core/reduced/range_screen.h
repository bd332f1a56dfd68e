// Whether a sum of affine terms stays above a bound at every site, mostly without going through the sites.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "core/lanes/lanes.h"

namespace leeway {

// Sites with similar shapes share a box, on which interval arithmetic bounds the sum. Thread-safe.
class RangeScreen {
 public:
  // `shapes` has a row per site. `typical` has the usual size of each factor.
  RangeScreen(const Eigen::MatrixXd& shapes, const Eigen::VectorXd& typical, double least);

  // Whether the sum is at least `least` at every site, in every lane.
  bool Passes(const LaneArray& factors, LaneArray& scratch) const;

 private:
  void Divide(const Eigen::MatrixXd& shapes, const Eigen::VectorXd& typical, std::span<Eigen::Index> sites, int levels);

  double least_;
  // The shapes in each box: a column per site, or just one if they are all the same.
  std::vector<Eigen::MatrixXd> boxes_;
  // A column per box: the middle of each shape's range, and then minus half its width.
  Eigen::MatrixXd bounds_;
};

}  // namespace leeway
