// Reads a Gmsh file and refines its mesh, and checks each against what mesh.h promises.
#include <algorithm>
#include <cmath>
#include <functional>

#include "core/mesh/geometry.h"
#include "core/mesh/gmsh.h"
#include "core/mesh/refine.h"
#include "tests/fuzz/require.h"

namespace leeway {
namespace {

void CheckGroups(const std::vector<MeshGroup>& groups, int32_t count) {
  for (const MeshGroup& group : groups) {
    RequireUtf8(group.name);
    const std::vector<int32_t>& members = group.members;
    Require(std::ranges::adjacent_find(members, std::greater_equal()) == members.end(), "a group's members rise");
    Require(members.empty() || (members.front() >= 0 && members.back() < count), "a group's members exist");
  }
}

void CheckMesh(const Mesh& mesh) {
  Require(mesh.cell_count() > 0 && mesh.vertices.allFinite(), "there are cells, with finite corners");
  std::vector<int> uses(mesh.vertex_count());
  for (const int32_t vertex : mesh.cells) ++uses.at(vertex);
  Require(std::ranges::count(uses, 0) == 0, "every vertex belongs to a cell");
  for (int cell = 0; cell < mesh.cell_count(); ++cell) Require(CellMeasure(mesh, cell) > 0, "no cell is flat");
  Require(mesh.facet_cells.size() == mesh.facet_count(), "every facet has a cell");
  for (int facet = 0; facet < mesh.facet_count(); ++facet) {
    for (const int32_t vertex : mesh.facet(facet)) {
      Require(std::ranges::count(mesh.cell(mesh.facet_cells[facet]), vertex) == 1, "a facet bounds its cell");
    }
  }
  CheckGroups(mesh.regions, mesh.cell_count());
  CheckGroups(mesh.facet_groups, mesh.facet_count());
}

void CheckRefinement(const Mesh& mesh, const absl::StatusOr<Refinement>& finer) {
  if (!Accepted(finer)) return;
  CheckMesh(finer->mesh);
  Require(finer->mesh.cell_count() == mesh.cell_count() << mesh.dimension, "every cell is cut");
  // Midpoints are rounded, and a cell may be only a few digits wide.
  Require(std::abs(Measure(finer->mesh) / Measure(mesh) - 1) < 0.1, "refining keeps the measure");
}

}  // namespace

extern "C" int FuzzGmsh(const uint8_t* data, size_t size) {
  std::vector<std::string> warnings;
  absl::StatusOr<Mesh> mesh = ReadGmsh(AsText(data, size), Interrupt::Never(), warnings);
  if (!Accepted(mesh)) return 0;
  for (const std::string& warning : warnings) RequireUtf8(warning);
  CheckMesh(*mesh);
  if (mesh->dimension == 2) CheckRefinement(*mesh, Bisect(*mesh));
  PreferShortDiagonals(*mesh);
  CheckRefinement(*mesh, RefineUniformly(*mesh));
  return 0;
}

}  // namespace leeway
