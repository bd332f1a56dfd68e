#include "core/fem/mesh_quadrature.h"

#include <cmath>
#include <map>
#include <numeric>

#include "absl/strings/str_format.h"
#include "core/mesh/geometry.h"

namespace leeway {
namespace {

std::vector<int32_t> CountTo(int32_t count) {
  std::vector<int32_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

// The integral over each vertex's hat function of a function that is constant on cells.
template <class CellValue>
std::vector<double> IntegrateAtVertices(const Mesh& mesh, const CellValue& value) {
  std::vector<double> sums(mesh.vertex_count());
  for (int32_t cell = 0; cell < mesh.cell_count(); ++cell) {
    const double share = value(cell) * CellMeasure(mesh, cell) / (mesh.dimension + 1);
    for (const int32_t vertex : mesh.cell(cell)) sums[vertex] += share;
  }
  return sums;
}

Eigen::MatrixXd TabulateModes(const Formulas& formulas, const std::string& field, const Eigen::Matrix3Xd& points) {
  constexpr Eigen::Index kPointsBetweenChecks = 1024;
  Eigen::MatrixXd modes;
  for (Eigen::Index first = 0; first == 0 || first < points.cols(); first += kPointsBetweenChecks) {
    const Eigen::Index count = std::min(kPointsBetweenChecks, points.cols() - first);
    const Eigen::MatrixXd part = formulas.inputs->FieldModes(field, points.middleCols(first, count));
    if (first == 0) modes.setZero(part.rows(), points.cols());
    modes.middleCols(first, count) = part;
    if (formulas.interrupt->requested()) break;
  }
  return modes;
}

}  // namespace

// With n corners, the rule of degree 2 has barycentric coordinates (1 - 1/sqrt(n + 1)) / n for all corners but one:
// two-point Gauss on an edge, 1/6 on a triangle and 0.138 on a tetrahedron.
MeshQuadrature::MeshQuadrature(const Mesh& mesh, int corners, int points)
    : mesh_(&mesh), corners_(corners), points_(points), near_(1.0 / corners), far_(1.0 / corners) {
  if (points == 1) return;
  far_ = (1 - 1 / std::sqrt(corners + 1.0)) / corners;
  near_ = 1 - (corners - 1) * far_;
}

MeshQuadrature MeshQuadrature::AtCentroids(const Mesh& mesh) {
  MeshQuadrature rule(mesh, mesh.dimension + 1, 1);
  rule.vertices_ = mesh.cells;
  rule.cells_ = CountTo(mesh.cell_count());
  for (const int32_t cell : rule.cells_) rule.measures_.push_back(CellMeasure(mesh, cell));
  return rule;
}

MeshQuadrature MeshQuadrature::OnCells(const Mesh& mesh) {
  MeshQuadrature centroids = AtCentroids(mesh);
  MeshQuadrature rule(mesh, centroids.corners_, centroids.corners_);
  rule.vertices_ = std::move(centroids.vertices_);
  rule.cells_ = std::move(centroids.cells_);
  rule.measures_ = std::move(centroids.measures_);
  return rule;
}

MeshQuadrature MeshQuadrature::OnFacets(const Mesh& mesh, std::span<const int32_t> facets) {
  MeshQuadrature rule(mesh, mesh.dimension, mesh.dimension);
  for (const int32_t facet : facets) {
    rule.vertices_.insert(rule.vertices_.end(), mesh.facet(facet).begin(), mesh.facet(facet).end());
    rule.cells_.push_back(mesh.facet_cells[facet]);
    rule.measures_.push_back(FacetMeasure(mesh, facet));
  }
  return rule;
}

MeshQuadrature MeshQuadrature::AtVertices(const Mesh& mesh, std::vector<int32_t> vertices, std::vector<int32_t> cells) {
  MeshQuadrature rule(mesh, 1, 1);
  rule.measures_.assign(vertices.size(), 1);
  rule.vertices_ = std::move(vertices);
  rule.cells_ = std::move(cells);
  return rule;
}

MeshQuadrature MeshQuadrature::AtVertices(const Mesh& mesh) {
  return AtVertices(mesh, CountTo(mesh.vertex_count()), {});
}

std::vector<double> MeshQuadrature::weights() const {
  std::vector<double> all(size());
  for (int32_t site = 0; site < size(); ++site) all[site] = weight(site);
  return all;
}

Eigen::Vector3d MeshQuadrature::position(int32_t site) const {
  // Measured from one corner, so that a coordinate that all corners share comes out exactly.
  const std::span<const int32_t> corners = element(site / points_);
  const Eigen::Vector3d origin = mesh_->vertices.col(corners[site % points_]);
  Eigen::Vector3d offset = Eigen::Vector3d::Zero();
  for (const int32_t corner : corners) offset += mesh_->vertices.col(corner) - origin;
  return origin + far_ * offset;
}

Eigen::Matrix3Xd MeshQuadrature::positions() const {
  Eigen::Matrix3Xd all(3, size());
  for (int32_t site = 0; site < size(); ++site) all.col(site) = position(site);
  return all;
}

std::string MeshQuadrature::DescribePosition(int32_t site) const {
  const Eigen::Vector3d at = position(site);
  if (mesh_->dimension == 2) return absl::StrFormat("(%g, %g)", at.x(), at.y());
  return absl::StrFormat("(%g, %g, %g)", at.x(), at.y(), at.z());
}

SparseMap MeshQuadrature::Interpolation(std::span<const int32_t> numbering) const {
  SparseMap map(mesh_->vertex_count());
  std::vector<std::pair<int32_t, int>> columns(corners_);
  for (int32_t index = 0; index < elements(); ++index) {
    for (int corner = 0; corner < corners_; ++corner) {
      const int32_t vertex = element(index)[corner];
      columns[corner] = {numbering.empty() ? vertex : numbering[vertex], corner};
    }
    std::ranges::sort(columns);
    for (int q = 0; q < points_; ++q) {
      for (const auto& [column, corner] : columns) map.Append(column, shape(q, corner));
      map.EndRow();
    }
  }
  return map;
}

std::vector<double> MeshQuadrature::AtSites(std::span<const double> at_vertices) const {
  std::vector<double> values(size());
  for (int32_t index = 0; index < elements(); ++index) {
    for (int q = 0; q < points_; ++q) {
      double sum = 0;
      for (int corner = 0; corner < corners_; ++corner) sum += shape(q, corner) * at_vertices[element(index)[corner]];
      values[index * points_ + q] = sum;
    }
  }
  return values;
}

std::vector<double> MeshQuadrature::SumAtVertices(std::span<const double> at_sites) const {
  std::vector<double> sums(mesh_->vertex_count());
  for (int32_t index = 0; index < elements(); ++index) {
    for (int corner = 0; corner < corners_; ++corner) {
      double sum = 0;
      for (int q = 0; q < points_; ++q) sum += shape(q, corner) * at_sites[index * points_ + q];
      sums[element(index)[corner]] += sum;
    }
  }
  return sums;
}

std::vector<double> MeshQuadrature::RegionIndicator(int region) const {
  std::vector<double> in_cell(mesh_->cell_count());
  for (const int32_t cell : mesh_->regions[region].members) in_cell[cell] = 1;
  if (cells_.empty() && size() > 0) return AverageAtVertices(*mesh_, in_cell);
  std::vector<double> indicator(size());
  for (int32_t site = 0; site < size(); ++site) indicator[site] = in_cell[cells_[site / points_]];
  return indicator;
}

Sites MeshQuadrature::MakeSites(const Formulas& formulas) const {
  using Modes = std::shared_ptr<const Eigen::MatrixXd>;
  return {.points = positions(),
          .region_indicator = [this](int region) { return RegionIndicator(region); },
          .field_modes =
              [this, &formulas, known = std::map<std::string, Modes>()](const std::string& field) mutable {
                Modes& modes = known[field];
                if (!modes)
                  modes = std::make_shared<const Eigen::MatrixXd>(TabulateModes(formulas, field, positions()));
                return modes;
              },
          .field_waves = [&formulas](const std::string& field) { return formulas.inputs->FieldWaves(field); }};
}

std::vector<double> VertexWeights(const Mesh& mesh) {
  return IntegrateAtVertices(mesh, [](int32_t) { return 1.0; });
}

std::vector<double> AverageAtVertices(const Mesh& mesh, std::span<const double> cell_values) {
  std::vector<double> average = IntegrateAtVertices(mesh, [&](int32_t cell) { return cell_values[cell]; });
  const std::vector<double> weights = VertexWeights(mesh);
  for (size_t vertex = 0; vertex < average.size(); ++vertex) average[vertex] /= weights[vertex];
  return average;
}

}  // namespace leeway
