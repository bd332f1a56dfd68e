// The parts of the boundary that every mesh has names for.
#pragma once

#include <cstdint>

#include "core/mesh/mesh.h"

namespace leeway {

// Appends the facet groups all, left, right, bottom, top and, in three dimensions, front and back. The first
// `boundary_facets` facets are the boundary; a side has those of them that lie on that side of the bounding box.
void AddBoundaryParts(int32_t boundary_facets, Mesh& mesh);

}  // namespace leeway
