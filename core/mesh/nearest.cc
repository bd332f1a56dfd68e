#include "core/mesh/nearest.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>
#include <utility>

namespace leeway {
namespace {

// A k-d tree whose nodes hold the bounding boxes of their points.
class PointTree {
 public:
  explicit PointTree(const Eigen::Matrix3Xd& points) : points_(points), order_(points.cols()) {
    std::iota(order_.begin(), order_.end(), 0);
    Build(order_);
  }

  int32_t Nearest(const Eigen::Vector3d& query) const {
    Candidate best = {std::numeric_limits<double>::infinity(), 0};
    Search(nodes_[0], query, best);
    return best.second;
  }

 private:
  // A squared distance and a point. Comparing pairs settles ties by the index.
  using Candidate = std::pair<double, int32_t>;

  struct Node {
    Eigen::Vector3d min, max;
    std::span<const int32_t> points;
    int32_t first_point;
    int32_t lower = 0, upper = 0;
  };

  static constexpr size_t kLeafSize = 12;

  int32_t Build(std::span<int32_t> points) {
    Node node{points_.col(points[0]), points_.col(points[0]), points, std::ranges::min(points)};
    for (const int32_t point : points) {
      node.min = node.min.cwiseMin(points_.col(point));
      node.max = node.max.cwiseMax(points_.col(point));
    }
    const int32_t index = std::ssize(nodes_);
    nodes_.push_back(node);
    if (points.size() <= kLeafSize) return index;

    int axis = 0;
    (node.max - node.min).maxCoeff(&axis);
    const size_t half = points.size() / 2;
    std::ranges::nth_element(points, points.begin() + half, {}, [&](int32_t point) { return points_(axis, point); });
    node.lower = Build(points.first(half));
    node.upper = Build(points.subspan(half));
    nodes_[index] = node;
    return index;
  }

  // No point of the node is a better candidate than this.
  static Candidate Bound(const Node& node, const Eigen::Vector3d& query) {
    const Eigen::Vector3d closest = query.cwiseMax(node.min).cwiseMin(node.max);
    return {(closest - query).squaredNorm(), node.first_point};
  }

  void Search(const Node& node, const Eigen::Vector3d& query, Candidate& best) const {
    if (node.points.size() <= kLeafSize) {
      for (const int32_t point : node.points) {
        best = std::min(best, Candidate((points_.col(point) - query).squaredNorm(), point));
      }
      return;
    }
    std::pair near(Bound(nodes_[node.lower], query), node.lower);
    std::pair far(Bound(nodes_[node.upper], query), node.upper);
    if (far < near) std::swap(near, far);
    if (near.first < best) Search(nodes_[near.second], query, best);
    if (far.first < best) Search(nodes_[far.second], query, best);
  }

  const Eigen::Matrix3Xd& points_;
  std::vector<int32_t> order_;
  std::vector<Node> nodes_;
};

}  // namespace

std::vector<int32_t> NearestPoints(const Eigen::Matrix3Xd& from, const Eigen::Matrix3Xd& queries) {
  if (queries.cols() == 0) return {};
  const PointTree tree(from);
  std::vector<int32_t> nearest(queries.cols());
  for (Eigen::Index i = 0; i < queries.cols(); ++i) nearest[i] = tree.Nearest(queries.col(i));
  return nearest;
}

}  // namespace leeway
