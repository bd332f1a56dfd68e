#include "core/mesh/geometry.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "core/mesh/mesh_limits.h"

namespace leeway {
namespace {

// What rounding can do to a coordinate or a determinant, relative to its size.
constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();
// A cell's least height over its diameter. Boundary layers stay far above this.
constexpr double kFlattestCell = 1e-12;

// Eigen's own is in its Geometry module, which is slow to compile.
Eigen::Vector3d Cross(const Eigen::Vector3d& a, const Eigen::Vector3d& b) {
  return {a.y() * b.z() - a.z() * b.y(), a.z() * b.x() - a.x() * b.z(), a.x() * b.y() - a.y() * b.x()};
}

Eigen::Vector3d EdgeVector(const Mesh& mesh, int32_t from, int32_t to) {
  return mesh.vertices.col(to) - mesh.vertices.col(from);
}

double LargestFace(const Mesh& mesh, std::span<const int32_t> tetrahedron) {
  double largest = 0;
  for (int i = 0; i < 4; ++i) {
    const Eigen::Vector3d area = AreaVector(mesh, tetrahedron[i], tetrahedron[(i + 1) % 4], tetrahedron[(i + 2) % 4]);
    largest = std::max(largest, area.norm());
  }
  return largest;
}

}  // namespace

Eigen::Vector3d AreaVector(const Mesh& mesh, int32_t a, int32_t b, int32_t c) {
  return Cross(EdgeVector(mesh, a, b), EdgeVector(mesh, a, c)) / 2;
}

Eigen::Vector3d FacetNormal(const Mesh& mesh, int64_t facet) {
  const std::span<const int32_t> corners = mesh.facet(facet);
  if (mesh.dimension == 3) return AreaVector(mesh, corners[0], corners[1], corners[2]);
  return Cross(EdgeVector(mesh, corners[0], corners[1]), Eigen::Vector3d::UnitZ());
}

Eigen::Vector3d Centroid(const Mesh& mesh, int64_t cell) {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (const int32_t vertex : mesh.cell(cell)) sum += mesh.vertices.col(vertex);
  return sum / (mesh.dimension + 1);
}

double CellMeasure(const Mesh& mesh, int64_t cell) {
  const std::span<const int32_t> corners = mesh.cell(cell);
  const Eigen::Vector3d base = AreaVector(mesh, corners[0], corners[1], corners[2]);
  return std::abs(mesh.dimension == 2 ? base.z() : base.dot(EdgeVector(mesh, corners[0], corners[3])) / 3);
}

double FacetMeasure(const Mesh& mesh, int64_t facet) { return FacetNormal(mesh, facet).norm(); }

double Measure(const Mesh& mesh) {
  // The extra digits keep the sum of millions of cells exact to rounding.
  long double sum = 0;
  for (int32_t cell = 0, count = mesh.cell_count(); cell < count; ++cell) sum += CellMeasure(mesh, cell);
  return static_cast<double>(sum);
}

double CellDiameter(const Mesh& mesh, int64_t cell) {
  const std::span<const int32_t> corners = mesh.cell(cell);
  double squared = 0;
  for (size_t i = 0; i < corners.size(); ++i) {
    for (size_t j = 0; j < i; ++j) squared = std::max(squared, EdgeVector(mesh, corners[i], corners[j]).squaredNorm());
  }
  return std::sqrt(squared);
}

double LongestEdge(const Mesh& mesh) {
  double longest = 0;
  for (int32_t cell = 0, count = mesh.cell_count(); cell < count; ++cell) {
    longest = std::max(longest, CellDiameter(mesh, cell));
  }
  return longest;
}

bool IsDegenerate(const Mesh& mesh, int64_t cell) {
  const std::span<const int32_t> corners = mesh.cell(cell);
  const double diameter = CellDiameter(mesh, cell);
  const double measure = CellMeasure(mesh, cell);
  if (!(measure > kRounding * diameter * diameter * (mesh.dimension == 3 ? diameter : 1))) return true;

  const double height = mesh.dimension * measure / (mesh.dimension == 3 ? LargestFace(mesh, corners) : diameter);
  const double position = mesh.vertices.col(corners[0]).cwiseAbs().maxCoeff();
  return !(height > kFlattestCell * diameter + kRounding * position + kShortestLength);
}

Bounds3 BoundingBox(const Mesh& mesh) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  Bounds3 box{Eigen::Vector3d::Constant(kInfinity), Eigen::Vector3d::Constant(-kInfinity)};
  for (const auto& vertex : mesh.vertices.colwise()) {
    box.min = box.min.cwiseMin(vertex);
    box.max = box.max.cwiseMax(vertex);
  }
  return box;
}

Eigen::Vector3d RoundingIn(const Bounds3& box) { return kRounding * box.min.cwiseAbs().cwiseMax(box.max.cwiseAbs()); }

std::vector<int32_t> ConnectedPieces(const Mesh& mesh) {
  // Union-find, in which a piece's root is its first vertex.
  std::vector<int32_t> link(mesh.vertex_count());
  std::iota(link.begin(), link.end(), 0);
  const auto root = [&link](int32_t vertex) {
    while (link[vertex] != vertex) vertex = link[vertex] = link[link[vertex]];
    return vertex;
  };
  for (int32_t cell = 0, count = mesh.cell_count(); cell < count; ++cell) {
    for (const int32_t vertex : mesh.cell(cell).subspan(1)) {
      const int32_t a = root(mesh.cell(cell)[0]);
      const int32_t b = root(vertex);
      link[std::max(a, b)] = std::min(a, b);
    }
  }

  std::vector<int32_t> pieces(link.size());
  int32_t piece_count = 0;
  for (int32_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    pieces[vertex] = link[vertex] == vertex ? piece_count++ : pieces[link[vertex]];
  }
  return pieces;
}

}  // namespace leeway
