#include "core/mesh/grid.h"

#include <span>
#include <vector>

#include "base/status.h"
#include "core/mesh/boundary_parts.h"

namespace leeway {
namespace {

// The cells of a square and of a cube. Bits 0, 1 and 2 of a corner are its x, y and z. Each tetrahedron is a path
// along the cube's edges from corner 0 to corner 7, as uniform refinement needs. In three of them the first and
// third corners change places, which mends the orientation and is the same to the refinement.
constexpr int kSquareCells[] = {0, 1, 3, /**/ 0, 3, 2};
constexpr int kCubeCells[] = {0, 1, 3, 7, /**/ 5, 1, 0, 7, /**/ 3, 2, 0, 7,
                              0, 2, 6, 7, /**/ 0, 4, 5, 7, /**/ 6, 4, 0, 7};

std::vector<double> Ticks(const GridShape& shape, int axis) {
  if (axis >= shape.dimension) return {0};
  const int32_t n = shape.divisions[axis];
  // The formula could round the last one to just outside the domain.
  std::vector<double> ticks(n + 1, shape.max[axis]);
  for (int32_t i = 0; i < n; ++i) ticks[i] = shape.min[axis] + (shape.max[axis] - shape.min[axis]) * i / n;
  return ticks;
}

// Returns for each vertex the sides that it lies on: bit 2 * axis for the lower, and the next bit for the upper.
absl::StatusOr<std::vector<uint8_t>> PlaceVertices(const GridShape& shape, const Interrupt& interrupt, Mesh& mesh) {
  const std::vector<double> x = Ticks(shape, 0), y = Ticks(shape, 1), z = Ticks(shape, 2);
  const auto sides_at = [&shape](int axis, size_t i) {
    return axis < shape.dimension ? ((i == 0 ? 1 : 0) | (i == shape.divisions[axis] ? 2 : 0)) << (2 * axis) : 0;
  };
  mesh.vertices.resize(3, shape.vertex_count());
  std::vector<uint8_t> sides(shape.vertex_count());
  int32_t vertex = 0;
  for (size_t k = 0; k < z.size(); ++k) {
    for (size_t j = 0; j < y.size(); ++j) {
      RETURN_IF_ERROR(interrupt.Check());
      for (size_t i = 0; i < x.size(); ++i, ++vertex) {
        mesh.vertices.col(vertex) = Eigen::Vector3d(x[i], y[j], z[k]);
        sides[vertex] = sides_at(0, i) | sides_at(1, j) | sides_at(2, k);
      }
    }
  }
  return sides;
}

absl::Status ConnectCells(const GridShape& shape, const Interrupt& interrupt, Mesh& mesh) {
  const int32_t row = shape.divisions[0] + 1;
  const int32_t layer = row * (shape.divisions[1] + 1);
  std::vector<int32_t> offsets;
  for (const int corner : shape.dimension == 2 ? std::span<const int>(kSquareCells) : kCubeCells) {
    offsets.push_back((corner & 1) + (corner >> 1 & 1) * row + (corner >> 2) * layer);
  }

  mesh.cells.reserve(shape.cell_count() * (shape.dimension + 1));
  for (int32_t k = 0; k < (shape.dimension == 3 ? shape.divisions[2] : 1); ++k) {
    for (int32_t j = 0; j < shape.divisions[1]; ++j) {
      RETURN_IF_ERROR(interrupt.Check());
      for (int32_t i = 0; i < shape.divisions[0]; ++i) {
        for (const int32_t offset : offsets) mesh.cells.push_back(i + j * row + k * layer + offset);
      }
    }
  }
  return absl::OkStatus();
}

// A facet is on the boundary when its vertices have a side in common.
void AddOuterFacets(int32_t cell, const std::vector<uint8_t>& sides, Mesh& mesh) {
  const std::span<const int32_t> corners = mesh.cell(cell);
  for (const int32_t opposite : corners) {
    uint8_t common = 0xFF;
    for (const int32_t vertex : corners) common &= vertex == opposite ? 0xFF : sides[vertex];
    if (common == 0) continue;
    for (const int32_t vertex : corners) {
      if (vertex != opposite) mesh.facets.push_back(vertex);
    }
    mesh.facet_cells.push_back(cell);
  }
}

}  // namespace

int64_t GridShape::vertex_count() const {
  int64_t count = 1;
  for (int axis = 0; axis < dimension; ++axis) count *= divisions[axis] + 1;
  return count;
}

int64_t GridShape::cell_count() const {
  int64_t count = dimension == 2 ? 2 : 6;
  for (int axis = 0; axis < dimension; ++axis) count *= divisions[axis];
  return count;
}

absl::StatusOr<Mesh> MakeGrid(const GridShape& shape, const Interrupt& interrupt) {
  Mesh mesh;
  mesh.dimension = shape.dimension;
  ASSIGN_OR_RETURN(const std::vector<uint8_t> sides, PlaceVertices(shape, interrupt, mesh));
  RETURN_IF_ERROR(ConnectCells(shape, interrupt, mesh));
  for (int32_t cell = 0, count = mesh.cell_count(); cell < count; ++cell) {
    RETURN_IF_ERROR(interrupt.Check());
    AddOuterFacets(cell, sides, mesh);
  }
  AddBoundaryParts(mesh.facet_count(), mesh);
  return mesh;
}

}  // namespace leeway
