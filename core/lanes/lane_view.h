// One sample of an array in lanes, as an Eigen vector.
#pragma once

#include <Eigen/Core>

#include "core/lanes/lanes.h"

namespace leeway {

inline Eigen::Map<Eigen::VectorXd, Eigen::Unaligned, Eigen::InnerStride<>> LaneOf(LaneArray& array, int lane) {
  return {array.data() + lane, array.entries(), Eigen::InnerStride<>(LaneCount())};
}

}  // namespace leeway
