#include "core/random/domain_rule.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <vector>

#include "base/status.h"
#include "core/mesh/geometry.h"

namespace leeway {
namespace {

// Cells are cut until a box of the grid holds at least about this many pieces.
constexpr int kPiecesPerNode = 64;

// A part of the domain: its share of the whole, and that times its centroid's offset from the bounding box's corner.
struct Lump {
  double share = 0;
  Eigen::Vector3d moment = Eigen::Vector3d::Zero();
};

class Lumper {
 public:
  Lumper(const Mesh& mesh, double greatest_piece)
      : mesh_(mesh), box_(BoundingBox(mesh)), measure_(Measure(mesh)), greatest_piece_(greatest_piece) {}

  // Grows the spacing from that which would do for a box until the nodes are few enough.
  absl::StatusOr<DomainRule> Run(int most_nodes, const Interrupt& interrupt) {
    const double exponent = 1.0 / mesh_.dimension;
    for (double spacing = std::pow(measure_ / most_nodes, exponent);;) {
      RETURN_IF_ERROR(LumpCells(spacing, interrupt));
      if (std::ssize(lumps_) <= most_nodes) return Rule();
      spacing *= std::max(1.03, std::pow(static_cast<double>(lumps_.size()) / most_nodes, exponent));
    }
  }

 private:
  using Simplex = std::array<Eigen::Vector3d, 4>;

  absl::Status LumpCells(double spacing, const Interrupt& interrupt) {
    for (int axis = 0; axis < mesh_.dimension; ++axis) {
      const double width = box_.max[axis] - box_.min[axis];
      sides_[axis] = width / std::ceil(width / spacing);
    }
    lumps_.clear();
    for (int32_t cell = 0; cell < mesh_.cell_count(); ++cell) {
      RETURN_IF_ERROR(interrupt.Check());
      Simplex corners;
      corners.fill(Eigen::Vector3d::Zero());
      for (int i = 0; i <= mesh_.dimension; ++i) corners[i] = mesh_.vertices.col(mesh_.cell(cell)[i]) - box_.min;
      LumpSimplex(corners, CellMeasure(mesh_, cell) / measure_);
    }
    return absl::OkStatus();
  }

  // Halves the longest edge until the pieces are small.
  void LumpSimplex(const Simplex& corners, double share) {
    if (share <= greatest_piece_) {
      const Eigen::Vector3d centroid = (corners[0] + corners[1] + corners[2] + corners[3]) / (mesh_.dimension + 1);
      std::array<int64_t, 3> place = {};
      for (int axis = 0; axis < mesh_.dimension; ++axis)
        place[axis] = static_cast<int64_t>(centroid[axis] / sides_[axis]);
      Lump& lump = lumps_[place];
      lump.share += share;
      lump.moment += share * centroid;
      return;
    }
    std::array<int, 2> longest = {0, 1};
    const auto length = [&](int a, int b) { return (corners[a] - corners[b]).squaredNorm(); };
    for (int b = 2; b <= mesh_.dimension; ++b) {
      for (int a = 0; a < b; ++a) {
        if (length(a, b) > length(longest[0], longest[1])) longest = {a, b};
      }
    }
    for (const int end : longest) {
      Simplex half = corners;
      half[end] = (corners[longest[0]] + corners[longest[1]]) / 2;
      LumpSimplex(half, share / 2);
    }
  }

  DomainRule Rule() const {
    DomainRule rule{Eigen::Matrix3Xd(3, lumps_.size()), Eigen::VectorXd(lumps_.size()), sides_.maxCoeff()};
    int node = 0;
    for (const auto& [place, lump] : lumps_) {
      rule.nodes.col(node) = box_.min + lump.moment / lump.share;
      rule.weights[node++] = lump.share;
    }
    return rule;
  }

  const Mesh& mesh_;
  const Bounds3 box_;
  const double measure_;
  const double greatest_piece_;
  Eigen::Vector3d sides_ = Eigen::Vector3d::Zero();
  std::map<std::array<int64_t, 3>, Lump> lumps_;
};

}  // namespace

absl::StatusOr<DomainRule> MakeDomainRule(const Mesh& mesh, int most_nodes, const Interrupt& interrupt) {
  return Lumper(mesh, 1.0 / (kPiecesPerNode * most_nodes)).Run(most_nodes, interrupt);
}

}  // namespace leeway
