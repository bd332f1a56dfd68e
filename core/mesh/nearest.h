// Matching points with their nearest neighbours in another set.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

namespace leeway {

// For each query, the nearest column of `from`; the first of them if several are as near. Takes n log n time.
// `from` must have a column, and its coordinates must be finite.
std::vector<int32_t> NearestPoints(const Eigen::Matrix3Xd& from, const Eigen::Matrix3Xd& queries);

}  // namespace leeway
