#include "tests/core/mesh/mesh_checks.h"

#include <google/protobuf/text_format.h>

#include <algorithm>
#include <fstream>
#include <functional>
#include <iterator>
#include <map>

#include "core/mesh/build_mesh.h"
#include "core/mesh/geometry.h"
#include "core/mesh/groups.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

using VertexSet = std::set<int32_t>;

VertexSet SetOf(std::span<const int32_t> vertices) { return {vertices.begin(), vertices.end()}; }

std::multiset<VertexSet> UnsharedSides(const Mesh& mesh) {
  std::map<VertexSet, int> counts;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const int32_t opposite : mesh.cell(cell)) {
      VertexSet side = SetOf(mesh.cell(cell));
      side.erase(opposite);
      ++counts[side];
    }
  }
  std::multiset<VertexSet> unshared;
  for (const auto& [side, count] : counts) {
    EXPECT_LE(count, 2);
    if (count == 1) unshared.insert(side);
  }
  return unshared;
}

void ExpectRisingMembers(const std::vector<MeshGroup>& groups) {
  for (const MeshGroup& group : groups) {
    EXPECT_TRUE(std::ranges::adjacent_find(group.members, std::greater_equal()) == group.members.end()) << group.name;
  }
}

}  // namespace

v1::Mesh MeshSpec(const std::string& text) {
  v1::Mesh spec;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &spec)) << text;
  return spec;
}

v1::Mesh FileSpec(const std::string& content, int refine) {
  v1::Mesh spec;
  spec.set_file("part.msh");
  spec.set_content(content);
  spec.set_refine(refine);
  return spec;
}

std::string PlateFile() {
  std::ifstream file("examples/plate.msh", std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

absl::StatusOr<Mesh> MeshFrom(const v1::Mesh& spec) {
  std::vector<std::string> warnings;
  return BuildMesh(spec, Interrupt::Never(), warnings);
}

double BoundaryMeasure(const Mesh& mesh, const std::string& where) {
  double sum = 0;
  for (const int facet : mesh.facet_groups[Value(FindFacetGroup(mesh, where))].members)
    sum += FacetMeasure(mesh, facet);
  return sum;
}

double RegionMeasure(const Mesh& mesh, const std::string& name) {
  double sum = 0;
  for (const int cell : mesh.regions[Value(FindRegion(mesh, name))].members) sum += CellMeasure(mesh, cell);
  return sum;
}

std::set<std::set<std::vector<double>>> CellsByPosition(const Mesh& mesh) {
  std::set<std::set<std::vector<double>>> cells;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    std::set<std::vector<double>> corners;
    for (const int v : mesh.cell(cell)) corners.insert({mesh.vertices(0, v), mesh.vertices(1, v), mesh.vertices(2, v)});
    cells.insert(corners);
  }
  return cells;
}

void ExpectWellFormed(const Mesh& mesh) {
  EXPECT_EQ(SetOf(mesh.cells).size(), mesh.vertex_count());
  ASSERT_EQ(mesh.facet_cells.size(), mesh.facet_count());
  for (int facet = 0; facet < mesh.facet_count(); ++facet) {
    EXPECT_THAT(SetOf(mesh.facet(facet)), testing::IsSubsetOf(SetOf(mesh.cell(mesh.facet_cells[facet]))));
  }
  std::multiset<VertexSet> boundary;
  const MeshGroup& all = mesh.facet_groups[mesh.facet_groups.size() - 1 - 2 * mesh.dimension];
  for (const int facet : all.members) boundary.insert(SetOf(mesh.facet(facet)));
  EXPECT_EQ(boundary, UnsharedSides(mesh));
  ExpectRisingMembers(mesh.regions);
  ExpectRisingMembers(mesh.facet_groups);
}

}  // namespace leeway
