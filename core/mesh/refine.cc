#include "core/mesh/refine.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/mesh/mesh_limits.h"
#include "core/mesh/sides.h"

namespace leeway {
namespace {

// The points of a simplex: its corners, and the midpoints of its edges.
enum Point { k0, k1, k2, k3, k01, k02, k12, k03, k13, k23, kPointCount };
using Points = std::array<int32_t, kPointCount>;

// The corners of a simplex's children, one child after another. Each child has its parent's orientation.
using Pattern = std::span<const Point>;

// clang-format off
constexpr Point kHalvedEdge[] = {k0, k01,  k01, k1};
constexpr Point kQuarteredTriangle[] = {k0, k01, k02,  k01, k1, k12,  k02, k12, k2,  k12, k02, k01};
// Corner 0 is the newest. The first sweep joins it to point 12, and the second joins that to 01 and 02.
constexpr Point kBisectedTriangle[] = {k01, k12, k0,  k01, k1, k12,  k02, k12, k2,  k02, k0, k12};
// Four corners, then the octahedron around its diagonal from 02 to 13. The order within each child is what keeps the
// shapes from getting worse; it may only be rotated or reversed.
constexpr Point kCutTetrahedron[] = {
    k0,  k01, k02, k03,   k01, k1,  k12, k13,   k02, k12, k2,  k23,   k03, k13, k23, k3,
    k01, k02, k03, k13,   k12, k02, k01, k13,   k02, k03, k13, k23,   k13, k12, k02, k23};
// clang-format on

// The midpoint of edge e is vertex `first_midpoint + e`.
Points PointsOf(std::span<const int32_t> corners, const SideTable& edges, int32_t first_midpoint) {
  Points points{};
  int midpoint = k01;
  for (size_t j = 0; j < corners.size(); ++j) {
    points[j] = corners[j];
    for (size_t i = 0; i < j; ++i)
      points[midpoint++] = first_midpoint + *edges.Find(std::array{corners[i], corners[j]});
  }
  return points;
}

void AddMidpoints(const Mesh& coarse, const SideTable& edges, Refinement& fine) {
  fine.parent_vertices.reserve(coarse.vertex_count() + edges.size());
  for (int32_t vertex = 0; vertex < coarse.vertex_count(); ++vertex) fine.parent_vertices.push_back({vertex, vertex});
  for (int32_t edge = 0; edge < edges.size(); ++edge) {
    fine.parent_vertices.push_back({edges[edge].vertices[0], edges[edge].vertices[1]});
  }
  fine.mesh.vertices.resize(3, std::ssize(fine.parent_vertices));
  for (int32_t vertex = 0; vertex < fine.mesh.vertex_count(); ++vertex) {
    const auto [a, b] = fine.parent_vertices[vertex];
    fine.mesh.vertices.col(vertex) = (coarse.vertices.col(a) + coarse.vertices.col(b)) / 2;
  }
}

// The one that has all of `facet` among the cells from `first` on.
int32_t CellWith(const Mesh& mesh, std::span<const int32_t> facet, int32_t first) {
  for (int32_t cell = first;; ++cell) {
    const auto is_corner = [&](int32_t vertex) { return std::ranges::count(mesh.cell(cell), vertex) > 0; };
    if (std::ranges::all_of(facet, is_corner)) return cell;
  }
}

// The children of member m are numbered from m * children.
std::vector<MeshGroup> InheritedGroups(const std::vector<MeshGroup>& groups, int children) {
  std::vector<MeshGroup> inherited;
  for (const MeshGroup& group : groups) {
    MeshGroup& heir = inherited.emplace_back(MeshGroup{.tag = group.tag, .name = group.name});
    heir.members.reserve(group.members.size() * children);
    for (const int32_t member : group.members) {
      for (int child = 0; child < children; ++child) heir.members.push_back(member * children + child);
    }
  }
  return inherited;
}

absl::StatusOr<Refinement> Subdivide(const Mesh& coarse, Pattern cell_pattern, const Interrupt& interrupt) {
  const int children = 1 << coarse.dimension;
  const int64_t cell_count = int64_t{coarse.cell_count()} * children;
  if (cell_count > kMostCells) {
    return absl::InvalidArgumentError(
        absl::StrCat("refining the mesh would give ", cell_count, " cells, and the limit is ", kMostCells));
  }
  ASSIGN_OR_RETURN(const SideTable edges, SideTable::Create(coarse, 2, interrupt));
  Refinement fine;
  Mesh& mesh = fine.mesh;
  mesh.dimension = coarse.dimension;
  AddMidpoints(coarse, edges, fine);

  mesh.cells.reserve(coarse.cells.size() * children);
  fine.parent_cells.reserve(cell_count);
  for (int32_t cell = 0; cell < coarse.cell_count(); ++cell) {
    RETURN_IF_ERROR(interrupt.Check());
    const Points points = PointsOf(coarse.cell(cell), edges, coarse.vertex_count());
    for (const Point point : cell_pattern) mesh.cells.push_back(points[point]);
    fine.parent_cells.insert(fine.parent_cells.end(), children, cell);
  }

  const Pattern facet_pattern = coarse.dimension == 2 ? Pattern(kHalvedEdge) : kQuarteredTriangle;
  for (int32_t facet = 0; facet < coarse.facet_count(); ++facet) {
    const Points points = PointsOf(coarse.facet(facet), edges, coarse.vertex_count());
    for (const Point point : facet_pattern) mesh.facets.push_back(points[point]);
    for (int32_t child = std::ssize(mesh.facet_cells); child < mesh.facet_count(); ++child) {
      mesh.facet_cells.push_back(CellWith(mesh, mesh.facet(child), coarse.facet_cells[facet] * children));
    }
  }

  mesh.regions = InheritedGroups(coarse.regions, children);
  mesh.facet_groups = InheritedGroups(coarse.facet_groups, children / 2);
  mesh.other_groups = coarse.other_groups;
  return fine;
}

// Rotates the three vertices at `corners` until the first has the least cost(first, second, third).
template <class Cost>
void RotateToLeast(std::vector<int32_t>::iterator corners, Cost cost) {
  std::array<double, 3> costs{};
  for (int i = 0; i < 3; ++i) costs[i] = cost(corners[i], corners[(i + 1) % 3], corners[(i + 2) % 3]);
  std::rotate(corners, corners + (std::ranges::min_element(costs) - costs.begin()), corners + 3);
}

Mesh WithLongestEdgesOppositeFirstCorners(Mesh mesh) {
  for (auto cell = mesh.cells.begin(); cell != mesh.cells.end(); cell += 3) {
    RotateToLeast(cell, [&mesh](int32_t, int32_t b, int32_t c) {
      return -(mesh.vertices.col(b) - mesh.vertices.col(c)).squaredNorm();
    });
  }
  return mesh;
}

}  // namespace

absl::StatusOr<Refinement> RefineUniformly(const Mesh& mesh, const Interrupt& interrupt) {
  return Subdivide(mesh, mesh.dimension == 2 ? Pattern(kQuarteredTriangle) : kCutTetrahedron, interrupt);
}

void PreferShortDiagonals(Mesh& mesh) {
  if (mesh.dimension != 3) return;
  const Eigen::Matrix3Xd& x = mesh.vertices;
  for (auto cell = mesh.cells.begin(); cell != mesh.cells.end(); cell += 4) {
    RotateToLeast(cell, [&x, last = cell[3]](int32_t a, int32_t b, int32_t c) {
      return ((x.col(a) - x.col(b)) + (x.col(c) - x.col(last))).squaredNorm();
    });
  }
}

absl::StatusOr<Refinement> Bisect(const Mesh& mesh, const Interrupt& interrupt) {
  if (mesh.dimension != 2) {
    return absl::InvalidArgumentError("newest vertex bisection needs a mesh of triangles, and this one has tetrahedra");
  }
  absl::StatusOr<Refinement> fine =
      mesh.bisected ? Subdivide(mesh, kBisectedTriangle, interrupt)
                    : Subdivide(WithLongestEdgesOppositeFirstCorners(mesh), kBisectedTriangle, interrupt);
  if (fine.ok()) fine->mesh.bisected = true;
  return fine;
}

}  // namespace leeway
