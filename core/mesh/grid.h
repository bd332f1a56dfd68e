// Evenly divided rectangles and boxes.
#pragma once

#include <array>
#include <cstdint>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"

namespace leeway {

// The entries for z count only in three dimensions.
struct GridShape {
  int dimension = 2;
  std::array<int32_t, 3> divisions = {1, 1, 1};
  std::array<double, 3> min = {0, 0, 0};
  std::array<double, 3> max = {1, 1, 1};

  int64_t vertex_count() const;
  int64_t cell_count() const;
};

// Vertices are numbered with x running fastest. So are the squares or cubes, each of which gives two triangles, the
// lower one first, or six tetrahedra. Every cell is positively oriented. Fails only when interrupted.
absl::StatusOr<Mesh> MakeGrid(const GridShape& shape, const Interrupt& interrupt = Interrupt::Never());

}  // namespace leeway
