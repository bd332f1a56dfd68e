#include "core/fem/boundary.h"

#include <algorithm>

namespace leeway {
namespace {

// Takes those vertices of the facets that are not yet taken.
MeshQuadrature TakeVertices(const Mesh& mesh, const std::vector<int32_t>& facets, std::vector<bool>& taken) {
  std::vector<int32_t> vertices;
  std::vector<int32_t> cells;
  for (const int32_t facet : facets) {
    for (const int32_t vertex : mesh.facet(facet)) {
      if (taken[vertex]) continue;
      taken[vertex] = true;
      vertices.push_back(vertex);
      cells.push_back(mesh.facet_cells[facet]);
    }
  }
  return MeshQuadrature::AtVertices(mesh, std::move(vertices), std::move(cells));
}

}  // namespace

BoundaryLayout LayOutBoundary(const Mesh& mesh, const std::vector<BoundaryCondition>& conditions) {
  BoundaryLayout layout{.is_dirichlet = std::vector<bool>(mesh.vertex_count())};
  std::vector<bool> facet_taken(mesh.facet_count());
  for (auto condition = conditions.rbegin(); condition != conditions.rend(); ++condition) {
    std::vector<int32_t> facets;
    for (const int32_t facet : mesh.facet_groups[condition->facet_group].members) {
      if (!facet_taken[facet]) facets.push_back(facet);
      facet_taken[facet] = true;
    }
    if (facets.empty()) layout.covered.push_back(static_cast<int>(conditions.rend() - condition - 1));
    auto quadrature =
        std::make_shared<const MeshQuadrature>(condition->dirichlet ? TakeVertices(mesh, facets, layout.is_dirichlet)
                                                                    : MeshQuadrature::OnFacets(mesh, facets));
    if (quadrature->size() > 0) layout.parts.push_back({&*condition, std::move(quadrature)});
  }
  std::ranges::reverse(layout.covered);
  return layout;
}

}  // namespace leeway
