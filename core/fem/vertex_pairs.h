// What lies around each vertex of a mesh.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/mesh/mesh.h"

namespace leeway {

// The corners of cells at each vertex, as indices into Mesh::cells, rising.
class VertexCorners {
 public:
  explicit VertexCorners(const Mesh& mesh);

  std::span<const int32_t> At(int32_t vertex) const {
    return {corners_.data() + starts_[vertex], corners_.data() + starts_[vertex + 1]};
  }

 private:
  std::vector<int32_t> starts_;
  std::vector<int32_t> corners_;
};

// The pairs of vertices that share a cell, each vertex with itself too. Each pair is a slot of the matrix.
class VertexPairs {
 public:
  explicit VertexPairs(const Mesh& mesh);

  int32_t size() const { return static_cast<int32_t>(columns_.size()); }
  // The slots of a row run from first(row) to first(row + 1) - 1.
  int32_t first(int32_t row) const { return starts_[row]; }
  int32_t column(int32_t slot) const { return columns_[slot]; }
  int32_t Find(int32_t row, int32_t column) const;

 private:
  std::vector<int32_t> starts_;
  std::vector<int32_t> columns_;
};

}  // namespace leeway
