// Sizes, positions and connectedness of a mesh and its cells.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "core/mesh/mesh.h"

namespace leeway {

Eigen::Vector3d Centroid(const Mesh& mesh, int64_t cell);

// Area or volume, positive in either orientation.
double CellMeasure(const Mesh& mesh, int64_t cell);

// Length or area.
double FacetMeasure(const Mesh& mesh, int64_t facet);

// The area or volume of the whole mesh.
double Measure(const Mesh& mesh);

// The cell's longest edge.
double CellDiameter(const Mesh& mesh, int64_t cell);

double LongestEdge(const Mesh& mesh);

struct Bounds3 {
  Eigen::Vector3d min, max;
};

Bounds3 BoundingBox(const Mesh& mesh);

// Each vertex's piece, numbered from 0 in the order of the vertices. Cells that share a vertex are in one piece.
std::vector<int32_t> ConnectedPieces(const Mesh& mesh);

}  // namespace leeway
