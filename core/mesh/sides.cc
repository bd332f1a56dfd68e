#include "core/mesh/sides.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "base/status.h"

namespace leeway {
namespace {

using SideKey = std::array<int32_t, 3>;

// Calls visit(side) for every side of every cell.
template <class Visit>
absl::Status ForEachSide(const Mesh& mesh, int corners, const Interrupt& interrupt, Visit visit) {
  for (int32_t cell = 0, count = mesh.cell_count(); cell < count; ++cell) {
    RETURN_IF_ERROR(interrupt.Check());
    const std::array<int32_t, 4> sorted = SortedCorners(mesh.cell(cell));
    for (int i = 0; i <= mesh.dimension; ++i) {
      for (int j = i + 1; j <= mesh.dimension; ++j) {
        if (corners == 2) visit(Side{{sorted[i], sorted[j], sorted[j]}, cell, 1});
        for (int k = j + 1; corners == 3 && k <= mesh.dimension; ++k) {
          visit(Side{{sorted[i], sorted[j], sorted[k]}, cell, 1});
        }
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

std::array<int32_t, 4> SortedCorners(std::span<const int32_t> corners) {
  std::array<int32_t, 4> sorted;
  sorted.fill(std::ranges::max(corners));
  std::ranges::copy(corners, sorted.begin());
  std::ranges::sort(sorted);
  return sorted;
}

absl::StatusOr<SideTable> SideTable::Create(const Mesh& mesh, int corners, const Interrupt& interrupt) {
  // A counting sort by the lowest vertex, after which ends[v] is where the sides of v end.
  std::vector<int32_t> ends(mesh.vertex_count() + 1);
  RETURN_IF_ERROR(ForEachSide(mesh, corners, interrupt, [&](const Side& side) { ++ends[side.vertices[0] + 1]; }));
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Side> listed(ends.back());
  RETURN_IF_ERROR(
      ForEachSide(mesh, corners, interrupt, [&](const Side& side) { listed[ends[side.vertices[0]]++] = side; }));

  // Each vertex's few sides are sorted, and repeats are merged in place.
  SideTable table;
  table.starts_.push_back(0);
  int32_t kept = 0;
  for (int32_t vertex = 0, next = 0; vertex < mesh.vertex_count(); ++vertex) {
    RETURN_IF_ERROR(interrupt.Check());
    std::sort(listed.begin() + next, listed.begin() + ends[vertex], [](const Side& a, const Side& b) {
      return std::tie(a.vertices[1], a.vertices[2], a.cell) < std::tie(b.vertices[1], b.vertices[2], b.cell);
    });
    for (; next < ends[vertex]; ++next) {
      if (kept > 0 && listed[kept - 1].vertices == listed[next].vertices) {
        ++listed[kept - 1].cell_count;
      } else {
        listed[kept++] = listed[next];
      }
    }
    table.starts_.push_back(kept);
  }
  table.sides_.assign(listed.begin(), listed.begin() + kept);
  return table;
}

std::optional<int32_t> SideTable::Find(std::span<const int32_t> vertices) const {
  const std::array<int32_t, 4> sorted = SortedCorners(vertices);
  const SideKey key = {sorted[0], sorted[1], sorted[2]};
  const auto end = sides_.begin() + starts_[key[0] + 1];
  const auto found = std::ranges::lower_bound(sides_.begin() + starts_[key[0]], end, key, {}, &Side::vertices);
  if (found == end || found->vertices != key) return std::nullopt;
  return found - sides_.begin();
}

}  // namespace leeway
