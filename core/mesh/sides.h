// The edges or the faces of a mesh, each counted once.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"

namespace leeway {

// Up to four vertices in rising order, with the last repeated to fill the array: the same however they were listed.
std::array<int32_t, 4> SortedCorners(std::span<const int32_t> corners);

struct Side {
  // Rising. An edge repeats its second vertex.
  std::array<int32_t, 3> vertices;
  // The first cell that has this side, and how many do.
  int32_t cell;
  int32_t cell_count;
};

// Numbers the sides in the order of their vertices.
class SideTable {
 public:
  // Edges have 2 corners, and faces 3. Reads only the mesh's cells.
  static absl::StatusOr<SideTable> Create(const Mesh& mesh, int corners, const Interrupt& interrupt);

  int32_t size() const { return static_cast<int32_t>(sides_.size()); }
  const Side& operator[](int32_t index) const { return sides_[index]; }

  // The side with these vertices of the mesh, in any order.
  std::optional<int32_t> Find(std::span<const int32_t> vertices) const;

 private:
  std::vector<Side> sides_;
  // The sides whose lowest vertex is v are those from starts_[v] up to starts_[v + 1].
  std::vector<int32_t> starts_;
};

}  // namespace leeway
