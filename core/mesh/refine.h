// Finer meshes nested in a given one.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"

namespace leeway {

// The old vertices keep their numbers, and every group keeps its index.
struct Refinement {
  Mesh mesh;
  // For each new cell, the old cell that holds it.
  std::vector<int32_t> parent_cells;
  // For each vertex of the new mesh: the ends of the old edge that it halves, or the old vertex twice.
  std::vector<std::array<int32_t, 2>> parent_vertices;
};

// Halves every edge, and cuts each triangle into four and each tetrahedron into eight. A rectangle or box becomes the
// one with twice the divisions, though numbered differently. However often it is repeated, the descendants of a
// tetrahedron have at most three shapes (Bey, "Tetrahedral grid refinement").
absl::StatusOr<Refinement> RefineUniformly(const Mesh& mesh, const Interrupt& interrupt = Interrupt::Never());

// Reorders each tetrahedron's vertices so that RefineUniformly cuts its middle along the shortest diagonal. It gives
// better shapes when it is done once, before the first refinement of an unstructured mesh.
void PreferShortDiagonals(Mesh& mesh);

// Two sweeps of newest vertex bisection, for triangles only. They halve every edge, so the result is conforming.
// The first call starts from each cell's longest edge, and further calls continue the same bisection.
absl::StatusOr<Refinement> Bisect(const Mesh& mesh, const Interrupt& interrupt = Interrupt::Never());

}  // namespace leeway
