// The places at which an expression is evaluated.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace leeway {

struct WaveProducts;

struct Sites {
  // One column per site. z is 0 in two dimensions.
  Eigen::Matrix3Xd points;
  // For each site, 1 inside the region with this id and 0 outside.
  std::function<std::vector<double>(int region)> region_indicator;
  // The modes of the field with this name: one row per term and one column per site.
  std::function<std::shared_ptr<const Eigen::MatrixXd>(const std::string& field)> field_modes;
  // The same modes in closed form, or null if they have none. May be unset.
  std::function<const WaveProducts*(const std::string& field)> field_waves;

  int64_t size() const { return points.cols(); }
};

}  // namespace leeway
