// Sizes, positions and connectedness of a mesh and its cells.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "core/mesh/mesh.h"

namespace leeway {

// The normal of the triangle of three vertices by the right-hand rule, with the triangle's area as its length.
Eigen::Vector3d AreaVector(const Mesh& mesh, int32_t a, int32_t b, int32_t c);

// Points to either side, and has the facet's measure as its length.
Eigen::Vector3d FacetNormal(const Mesh& mesh, int64_t facet);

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

// Whether the cell is flat, as far as the digits of its coordinates can tell.
bool IsDegenerate(const Mesh& mesh, int64_t cell);

struct Bounds3 {
  Eigen::Vector3d min, max;
};

Bounds3 BoundingBox(const Mesh& mesh);

// Along each axis, how far rounding can set apart coordinates in the box that are meant to be equal.
Eigen::Vector3d RoundingIn(const Bounds3& box);

// Each vertex's piece, numbered from 0 in the order of the vertices. Cells that share a vertex are in one piece.
std::vector<int32_t> ConnectedPieces(const Mesh& mesh);

}  // namespace leeway
