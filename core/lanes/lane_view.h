// One sample of an array in lanes, as an Eigen vector.
#pragma once

#include <Eigen/Core>
#include <cstdint>

#include "core/lanes/lanes.h"

namespace leeway {

template <class Vector>
using LaneView = Eigen::Map<Vector, Eigen::Unaligned, Eigen::InnerStride<>>;

inline LaneView<Eigen::VectorXd> LaneOf(double* array, int64_t entries, int lane) {
  return {array + lane, entries, Eigen::InnerStride<>(LaneCount())};
}

inline LaneView<const Eigen::VectorXd> LaneOf(const double* array, int64_t entries, int lane) {
  return {array + lane, entries, Eigen::InnerStride<>(LaneCount())};
}

inline LaneView<Eigen::VectorXd> LaneOf(LaneArray& array, int lane) {
  return LaneOf(array.data(), array.entries(), lane);
}

}  // namespace leeway
