// Sites on a mesh, with the weights that integrate over them.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/expr/sites.h"
#include "core/fem/formulas.h"
#include "core/fem/sparse_map.h"
#include "core/mesh/mesh.h"

namespace leeway {

// The same few points in each of some simplices, called elements. Site e * points() + q is point q of element e. The
// mesh must outlive it.
class MeshQuadrature {
 public:
  static MeshQuadrature AtCentroids(const Mesh& mesh);
  // The degree-2 rules with one interior point near each corner.
  static MeshQuadrature OnCells(const Mesh& mesh);
  static MeshQuadrature OnFacets(const Mesh& mesh, std::span<const int32_t> facets);
  // Each of these vertices, counted as lying in the given cell. The weights are 1.
  static MeshQuadrature AtVertices(const Mesh& mesh, std::vector<int32_t> vertices, std::vector<int32_t> cells);
  // All vertices. Where regions meet, a vertex lies in each by the share of the cells around it.
  static MeshQuadrature AtVertices(const Mesh& mesh);

  const Mesh& mesh() const { return *mesh_; }
  int32_t elements() const { return static_cast<int32_t>(measures_.size()); }
  int corners() const { return corners_; }
  int points() const { return points_; }
  int32_t size() const { return elements() * points_; }

  std::span<const int32_t> element(int64_t index) const {
    return std::span(vertices_).subspan(index * corners_, corners_);
  }
  // The value at point q of the linear function that is 1 at that corner.
  double shape(int q, int corner) const { return q == corner ? near_ : far_; }
  double weight(int32_t site) const { return measures_[site / points_] / points_; }
  std::vector<double> weights() const;
  Eigen::Vector3d position(int32_t site) const;
  Eigen::Matrix3Xd positions() const;
  // "(0.25, 0.5)".
  std::string DescribePosition(int32_t site) const;

  // From values at the vertices to values at the sites. Vertex v is column numbering[v], or v if that is empty.
  SparseMap Interpolation(std::span<const int32_t> numbering = {}) const;

  // The same map and its transpose, by vertex, without the memory that storing it takes.
  std::vector<double> AtSites(std::span<const double> at_vertices) const;
  std::vector<double> SumAtVertices(std::span<const double> at_sites) const;

  // For compiling expressions. It refers to this object and to `formulas`. Once their interrupt is requested, the modes
  // of a field are left unfinished, so the caller checks it before using what was compiled.
  Sites MakeSites(const Formulas& formulas) const;

 private:
  MeshQuadrature(const Mesh& mesh, int corners, int points);

  std::vector<double> RegionIndicator(int region) const;

  const Mesh* mesh_;
  int corners_;
  int points_;
  double near_;
  double far_;
  std::vector<int32_t> vertices_;
  // The cell that each element lies in or on. Empty for all vertices.
  std::vector<int32_t> cells_;
  std::vector<double> measures_;
};

// The mean over the cells around each vertex, weighted by their measures.
std::vector<double> AverageAtVertices(const Mesh& mesh, std::span<const double> cell_values);

// The integral of each vertex's hat function.
std::vector<double> VertexWeights(const Mesh& mesh);

}  // namespace leeway
