#include "core/mesh/gmsh.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/names.h"
#include "base/status.h"
#include "core/mesh/boundary_parts.h"
#include "core/mesh/geometry.h"
#include "core/mesh/gmsh_file.h"
#include "core/mesh/gmsh_groups.h"
#include "core/mesh/mesh_limits.h"
#include "core/mesh/sides.h"

namespace leeway {
namespace {

// How far a flat mesh may stray from its plane, relative to its size.
constexpr double kFlatness = 1e-5;
// A quadrangle is cut from its first corner, unless that leaves a triangle this much smaller than the other cut does.
constexpr double kWorstCut = 0.1;

using Corners = std::array<int32_t, 4>;

template <class... Parts>
absl::Status BadMesh(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

std::string PlaceOf(const Eigen::Vector3d& point, int dimension) {
  return dimension == 2 ? absl::StrFormat("(%g, %g)", point.x(), point.y())
                        : absl::StrFormat("(%g, %g, %g)", point.x(), point.y(), point.z());
}

absl::StatusOr<int> DimensionOf(const GmshFile& file) {
  for (int dimension = 3; dimension >= 0; --dimension) {
    for (const GmshElement& element : file.elements[dimension]) {
      if (!element.type->usable()) return BadMesh(RefusalOfGmshType(element.type->number));
    }
  }
  if (!file.elements[3].empty()) return 3;
  if (!file.elements[2].empty()) return 2;
  return BadMesh(
      "has no cells: no triangles or tetrahedra. Mesh it with gmsh -2 or -3; if it has any physical group, it needs a "
      "Physical Surface or Physical Volume too, or Gmsh leaves the cells out");
}

// Whether the vertices lie in the plane of the largest of these triangles.
bool IsPlane(const Mesh& mesh, double tolerance) {
  Eigen::Vector3d normal = Eigen::Vector3d::Zero();
  for (int32_t cell = 0; cell < mesh.cell_count(); ++cell) {
    const Eigen::Vector3d area = AreaVector(mesh, mesh.cell(cell)[0], mesh.cell(cell)[1], mesh.cell(cell)[2]);
    if (area.squaredNorm() > normal.squaredNorm()) normal = area;
  }
  for (const auto& vertex : mesh.vertices.colwise()) {
    if (std::abs(normal.dot(vertex - mesh.vertices.col(0))) > tolerance * normal.norm()) return false;
  }
  return true;
}

// Moves a mesh of triangles with constant z to z = 0.
absl::Status Flatten(Mesh& mesh) {
  const Bounds3 box = BoundingBox(mesh);
  const double tolerance = kFlatness * (box.max - box.min).maxCoeff() + RoundingIn(box).z();
  if (box.max.z() - box.min.z() <= tolerance) {
    mesh.vertices.row(2).setZero();
    return absl::OkStatus();
  }
  const std::string range = absl::StrFormat("z runs from %g to %g", box.min.z(), box.max.z());
  if (IsPlane(mesh, tolerance)) {
    return BadMesh("is a flat surface, but not in the xy plane (", range, "); rotate it so that z is constant");
  }
  return BadMesh("is a curved surface (", range,
                 "), but triangles must lie flat in the xy plane. For a solid, mesh it with gmsh -3, and give it a "
                 "Physical Volume if it has any physical group");
}

// Vertices of the boundary that lie on another one: the mark of parts that touch but were meshed apart.
int64_t CountDoubledVertices(const Mesh& mesh) {
  const absl::flat_hash_set<int32_t> vertices(mesh.facets.begin(), mesh.facets.end());
  absl::flat_hash_set<std::array<double, 3>> places;
  for (const int32_t v : vertices) places.insert({mesh.vertices(0, v), mesh.vertices(1, v), mesh.vertices(2, v)});
  return std::ssize(vertices) - std::ssize(places);
}

class GmshMeshBuilder {
 public:
  GmshMeshBuilder(const GmshFile& file, const Interrupt& interrupt, std::vector<std::string>& warnings)
      : file_(file), interrupt_(interrupt), warnings_(warnings) {}

  absl::StatusOr<Mesh> Build() && {
    ASSIGN_OR_RETURN(mesh_.dimension, DimensionOf(file_));
    RETURN_IF_ERROR(IndexNodes());
    RETURN_IF_ERROR(AddVertices());
    RETURN_IF_ERROR(AddCells());
    if (mesh_.dimension == 2) RETURN_IF_ERROR(Flatten(mesh_));
    RETURN_IF_ERROR(CheckCells());
    WarnOfSimplifications();

    ASSIGN_OR_RETURN(const SideTable sides, SideTable::Create(mesh_, mesh_.dimension, interrupt_));
    RETURN_IF_ERROR(AddBoundary(sides));
    const int32_t boundary_facets = mesh_.facet_count();
    RETURN_IF_ERROR(AddFacetGroups(sides));
    AddBoundaryParts(boundary_facets, mesh_);
    mesh_.other_groups = GroupsBelow(file_, mesh_.dimension - 1);
    return std::move(mesh_);
  }

 private:
  static constexpr int32_t kNone = -1;

  const std::vector<GmshElement>& cell_elements() const { return file_.elements[mesh_.dimension]; }

  absl::Status IndexNodes() {
    node_of_tag_.reserve(file_.nodes.size());
    for (size_t node = 0; node < file_.nodes.size(); ++node) {
      RETURN_IF_ERROR(interrupt_.Check());
      const auto& [tag, position] = file_.nodes[node];
      const auto [first, is_new] = node_of_tag_.try_emplace(tag, node);
      if (!is_new && file_.nodes[first->second].position != position) {
        return BadMesh("has node ", tag, " twice, in different places; save it again from Gmsh");
      }
    }
    return absl::OkStatus();
  }

  // Indices into the file's nodes.
  absl::StatusOr<Corners> NodesOf(const GmshElement& element) const {
    RETURN_IF_ERROR(interrupt_.Check());
    Corners nodes{};
    for (int i = 0; i < element.type->shape.corners; ++i) {
      const auto found = node_of_tag_.find(element.nodes[i]);
      if (found == node_of_tag_.end()) {
        return BadMesh("has no node ", element.nodes[i], ", which element ", element.tag,
                       " uses; save it again from Gmsh");
      }
      nodes[i] = found->second;
    }
    return nodes;
  }

  // A node that no cell uses gives kNone.
  absl::StatusOr<Corners> VerticesOf(const GmshElement& element) const {
    ASSIGN_OR_RETURN(Corners corners, NodesOf(element));
    for (int i = 0; i < element.type->shape.corners; ++i) corners[i] = vertex_of_node_[corners[i]];
    return corners;
  }

  absl::Status AddVertices() {
    std::vector<bool> used(file_.nodes.size());
    for (const GmshElement& element : cell_elements()) {
      ASSIGN_OR_RETURN(const Corners nodes, NodesOf(element));
      for (int i = 0; i < element.type->shape.corners; ++i) used[nodes[i]] = true;
    }
    mesh_.vertices.resize(3, std::count(used.begin(), used.end(), true));
    vertex_of_node_.assign(used.size(), kNone);
    for (int32_t node = 0, vertex = 0; node < used.size(); ++node) {
      if (!used[node]) continue;
      const auto& [tag, position] = file_.nodes[node];
      if (!(position.array().abs() <= kLargestCoordinate).all()) {
        return BadMesh("has node ", tag, " at ", PlaceOf(position, 3), "; coordinates must be finite, and at most ",
                       kLargestCoordinate);
      }
      mesh_.vertices.col(vertex) = position;
      vertex_of_node_[node] = vertex++;
    }
    return absl::OkStatus();
  }

  void AddCell(std::span<const int32_t> corners, int64_t tag) {
    mesh_.cells.insert(mesh_.cells.end(), corners.begin(), corners.end());
    cell_tags_.push_back(tag);
  }

  // The smaller triangle of the cut from corner `from`: negative if that cut runs outside the quadrangle.
  double SmallerHalf(const Corners& q, int from) const {
    const double first = AreaVector(mesh_, q[from], q[from + 1], q[from + 2]).z();
    const double second = AreaVector(mesh_, q[from], q[from + 2], q[(from + 3) % 4]).z();
    return first + second > 0 ? std::min(first, second) : -std::max(first, second);
  }

  void AddQuadrangle(const Corners& q, int64_t tag) {
    const int from = SmallerHalf(q, 0) < kWorstCut * SmallerHalf(q, 1) ? 1 : 0;
    if (SmallerHalf(q, from) < 0 && !twisted_tag_) twisted_tag_ = tag;
    AddCell(std::array{q[from], q[from + 1], q[from + 2]}, tag);
    AddCell(std::array{q[from], q[from + 2], q[(from + 3) % 4]}, tag);
  }

  // Format 2.2 lists a cell once for each of its groups.
  absl::Status AddCells() {
    absl::flat_hash_map<std::pair<Corners, int>, int32_t> first_cells(cell_elements().size());
    std::vector<EntityMember> members;
    for (const GmshElement& element : cell_elements()) {
      ASSIGN_OR_RETURN(const Corners vertices, VerticesOf(element));
      const std::span<const int32_t> corners(vertices.data(), element.type->shape.corners);
      const auto [first, is_new] = first_cells.try_emplace({SortedCorners(corners), corners.size()}, cell_tags_.size());
      members.push_back({element.entity, first->second});
      if (element.type->is_quadrangle()) {
        members.push_back({element.entity, first->second + 1});
        if (is_new) AddQuadrangle(vertices, element.tag);
      } else if (is_new) {
        AddCell(corners, element.tag);
      }
    }
    ASSIGN_OR_RETURN(mesh_.regions, CollectGroups(file_, mesh_.dimension, members));
    return absl::OkStatus();
  }

  std::string Describe(int32_t cell) const {
    return absl::StrCat("element ", cell_tags_[cell], " at ", PlaceOf(Centroid(mesh_, cell), mesh_.dimension));
  }

  absl::Status CheckCells() const {
    if (mesh_.cell_count() > kMostCells) {
      return BadMesh("has ", mesh_.cell_count(), " cells, and the limit is ", kMostCells, "; use a coarser mesh");
    }
    for (int32_t cell = 0; cell < mesh_.cell_count(); ++cell) {
      RETURN_IF_ERROR(interrupt_.Check());
      if (!IsDegenerate(mesh_, cell)) continue;
      return BadMesh("has a degenerate cell: ", Describe(cell), " has no ", mesh_.dimension == 2 ? "area" : "volume",
                     "; mesh it again, and look for doubled points there");
    }
    if (twisted_tag_) return BadMesh("has a quadrangle whose sides cross: element ", *twisted_tag_, "; mesh it again");
    return absl::OkStatus();
  }

  void WarnOfSimplifications() {
    if (std::ranges::any_of(cell_elements(), [](const GmshElement& cell) { return cell.type->order == 2; })) {
      warnings_.emplace_back("has second-order cells; only their corners are used, so curved sides become straight");
    }
    if (std::ranges::any_of(cell_elements(), [](const GmshElement& cell) { return cell.type->is_quadrangle(); })) {
      warnings_.emplace_back("has quadrangles; each is cut into two triangles");
    }
    if (file_.periodic) {
      warnings_.emplace_back("has a $Periodic section, which is ignored; its periodic sides are ordinary boundaries");
    }
  }

  int32_t FacetOf(const SideTable& sides, int32_t side) {
    if (facet_of_side_[side] == kNone) {
      facet_of_side_[side] = mesh_.facet_count();
      mesh_.facets.insert(mesh_.facets.end(), sides[side].vertices.begin(),
                          sides[side].vertices.begin() + mesh_.dimension);
      mesh_.facet_cells.push_back(sides[side].cell);
    }
    return facet_of_side_[side];
  }

  absl::Status AddBoundary(const SideTable& sides) {
    facet_of_side_.assign(sides.size(), kNone);
    for (int32_t side = 0; side < sides.size(); ++side) {
      if (sides[side].cell_count == 1) FacetOf(sides, side);
      if (sides[side].cell_count > 2) {
        return BadMesh("has cells that overlap: ", sides[side].cell_count, " share one side of ",
                       Describe(sides[side].cell), "; remove the doubled part of the geometry and mesh it again");
      }
    }
    if (const int64_t doubled = CountDoubledVertices(mesh_); doubled > 0) {
      warnings_.push_back(absl::StrCat("has separate nodes in the same place (", doubled,
                                       " of them), and nothing flows between their cells; unless that gap is meant, "
                                       "join the parts with Coherence or BooleanFragments in Gmsh"));
    } else if (const int32_t pieces = std::ranges::max(ConnectedPieces(mesh_)) + 1; pieces > 1) {
      warnings_.push_back(absl::StrCat("has ", pieces,
                                       " separate pieces, and nothing flows between them; if they "
                                       "touch or overlap, join them with BooleanFragments in Gmsh"));
    }
    const Bounds3 box = BoundingBox(mesh_);
    const Eigen::Vector3d extents = box.max - box.min;
    if (Measure(mesh_) > (1 + 1e-6) * extents.x() * extents.y() * (mesh_.dimension == 3 ? extents.z() : 1)) {
      warnings_.emplace_back("has cells that overlap, since together they are larger than the box around them");
    }
    return absl::OkStatus();
  }

  absl::Status AddFacetGroups(const SideTable& sides) {
    const int dimension = mesh_.dimension - 1;
    std::vector<EntityMember> members;
    absl::flat_hash_set<int> stray_entities;
    for (const GmshElement& element : file_.elements[dimension]) {
      if (!file_.entity_groups.contains({dimension, element.entity})) continue;
      ASSIGN_OR_RETURN(const Corners vertices, VerticesOf(element));
      const std::span<const int32_t> corners(vertices.data(), element.type->shape.corners);
      const bool may_be_side = corners.size() == mesh_.dimension && std::ranges::min(corners) != kNone;
      if (const std::optional<int32_t> side = may_be_side ? sides.Find(corners) : std::nullopt) {
        members.push_back({element.entity, FacetOf(sides, *side)});
      } else {
        stray_entities.insert(element.entity);
      }
    }
    WarnOfStrayFacets(stray_entities);
    ASSIGN_OR_RETURN(mesh_.facet_groups, CollectGroups(file_, dimension, members));
    return absl::OkStatus();
  }

  void WarnOfStrayFacets(const absl::flat_hash_set<int>& entities) {
    std::map<int, std::string> groups;
    for (const int entity : entities) {
      for (const int tag : file_.entity_groups.at({mesh_.dimension - 1, entity})) {
        const std::string& name = file_.group_names.at({mesh_.dimension - 1, tag});
        groups.try_emplace(tag, name.empty() ? absl::StrCat(tag) : Quote(name));
      }
    }
    if (groups.empty()) return;
    std::vector<std::string> names;
    names.reserve(groups.size());
    for (auto& [tag, name] : groups) names.push_back(std::move(name));
    warnings_.push_back(absl::StrCat("has elements that are not sides of any cell, and are left out of their groups: ",
                                     ListNames(names), "; embed them in the domain in Gmsh if they are needed"));
  }

  const GmshFile& file_;
  const Interrupt& interrupt_;
  std::vector<std::string>& warnings_;
  Mesh mesh_;
  absl::flat_hash_map<int64_t, int32_t> node_of_tag_;
  std::vector<int32_t> vertex_of_node_;
  std::vector<int32_t> facet_of_side_;
  // For messages: each cell's element, and the first quadrangle that has no proper cut.
  std::vector<int64_t> cell_tags_;
  std::optional<int64_t> twisted_tag_;
};

}  // namespace

absl::StatusOr<Mesh> ReadGmsh(absl::string_view bytes, const Interrupt& interrupt, std::vector<std::string>& warnings) {
  ASSIGN_OR_RETURN(const GmshFile file, ParseGmshFile(bytes, interrupt));
  return GmshMeshBuilder(file, interrupt, warnings).Build();
}

}  // namespace leeway
