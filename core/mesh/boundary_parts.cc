#include "core/mesh/boundary_parts.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/mesh/geometry.h"

namespace leeway {
namespace {

constexpr const char* kSideNames[3][2] = {{"left", "right"}, {"bottom", "top"}, {"front", "back"}};

// Relative to the mesh's extent. It allows for coordinates that have been through single precision.
constexpr double kSideTolerance = 1e-6;
// The least cosine between a side's normal and a facet's. It keeps out the tiny facets around a graded corner.
constexpr double kLeastAlignment = 0.99;

bool LiesInPlane(const Mesh& mesh, int32_t facet, int axis, double level, double tolerance) {
  const auto is_near = [&](int32_t vertex) { return std::abs(mesh.vertices(axis, vertex) - level) <= tolerance; };
  if (!std::ranges::all_of(mesh.facet(facet), is_near)) return false;
  const Eigen::Vector3d normal = FacetNormal(mesh, facet);
  return std::abs(normal[axis]) >= kLeastAlignment * normal.norm();
}

}  // namespace

void AddBoundaryParts(int32_t boundary_facets, Mesh& mesh) {
  MeshGroup all{.name = "all", .members = std::vector<int32_t>(boundary_facets)};
  std::iota(all.members.begin(), all.members.end(), 0);
  mesh.facet_groups.push_back(std::move(all));

  const Bounds3 box = BoundingBox(mesh);
  const Eigen::Vector3d tolerance = kSideTolerance * (box.max - box.min) + RoundingIn(box);
  for (int axis = 0; axis < mesh.dimension; ++axis) {
    for (const bool upper : {false, true}) {
      MeshGroup side{.name = kSideNames[axis][upper]};
      const double level = upper ? box.max[axis] : box.min[axis];
      for (int32_t facet = 0; facet < boundary_facets; ++facet) {
        if (LiesInPlane(mesh, facet, axis, level, tolerance[axis])) side.members.push_back(facet);
      }
      mesh.facet_groups.push_back(std::move(side));
    }
  }
}

}  // namespace leeway
