// A mesh of triangles or tetrahedra.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace leeway {

// A Gmsh physical group of cells or of facets, or a built-in part of the boundary.
struct MeshGroup {
  // 0 for a built-in part, and for the union of a file's groups that share a name.
  int tag = 0;
  // May be empty.
  std::string name;
  // Indices of cells or of facets, rising and without repeats.
  std::vector<int32_t> members;
};

// Every vertex belongs to a cell, and no cell is degenerate. Cells have either orientation.
struct Mesh {
  // 2 or 3.
  int dimension = 2;
  // One column per vertex. z is 0 in two dimensions.
  Eigen::Matrix3Xd vertices;
  // dimension + 1 vertices for each cell.
  std::vector<int32_t> cells;
  // `dimension` vertices for each facet: all those on the boundary, and the interior ones that are in a group.
  std::vector<int32_t> facets;
  // For each facet, a cell that it bounds.
  std::vector<int32_t> facet_cells;
  std::vector<MeshGroup> regions;
  // The file's groups first, then all, left, right, bottom, top and, in three dimensions, front and back.
  std::vector<MeshGroup> facet_groups;
  // The file's groups of points, and of curves in three dimensions, without members. They only serve error messages.
  std::vector<MeshGroup> other_groups;
  // Whether the mesh was made by bisection, which lists each cell's newest vertex first.
  bool bisected = false;

  int32_t vertex_count() const { return static_cast<int32_t>(vertices.cols()); }
  int32_t cell_count() const { return static_cast<int32_t>(cells.size() / (dimension + 1)); }
  int32_t facet_count() const { return static_cast<int32_t>(facets.size() / dimension); }
  std::span<const int32_t> cell(int64_t index) const {
    return std::span(cells).subspan(index * (dimension + 1), dimension + 1);
  }
  std::span<const int32_t> facet(int64_t index) const {
    return std::span(facets).subspan(index * dimension, dimension);
  }
};

}  // namespace leeway
