#include "core/fem/vertex_pairs.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace leeway {

VertexCorners::VertexCorners(const Mesh& mesh) : starts_(mesh.vertex_count() + 1), corners_(mesh.cells.size()) {
  for (const int32_t vertex : mesh.cells) ++starts_[vertex];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (auto corner = static_cast<int32_t>(mesh.cells.size()); corner-- > 0;) {
    corners_[--starts_[mesh.cells[corner]]] = corner;
  }
}

VertexPairs::VertexPairs(const Mesh& mesh) : starts_(mesh.vertex_count() + 1) {
  const VertexCorners corners(mesh);
  std::vector<int32_t> seen_by(mesh.vertex_count(), -1);
  for (int32_t row = 0; row < mesh.vertex_count(); ++row) {
    for (const int32_t corner : corners.At(row)) {
      for (const int32_t vertex : mesh.cell(corner / (mesh.dimension + 1))) {
        if (std::exchange(seen_by[vertex], row) != row) columns_.push_back(vertex);
      }
    }
    std::sort(columns_.begin() + starts_[row], columns_.end());
    starts_[row + 1] = size();
  }
}

int32_t VertexPairs::Find(int32_t row, int32_t column) const {
  const int32_t* all = columns_.data();
  return static_cast<int32_t>(std::lower_bound(all + starts_[row], all + starts_[row + 1], column) - all);
}

}  // namespace leeway
