// Uniform refinement and newest vertex bisection.
#include "core/mesh/refine.h"

#include "core/mesh/geometry.h"
#include "core/mesh/groups.h"
#include "tests/core/mesh/mesh_checks.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

// The similarity classes among the cells, by their sorted and scaled edge lengths.
size_t CountShapes(const Mesh& mesh) {
  std::set<std::multiset<int64_t>> shapes;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const double diameter = CellDiameter(mesh, cell);
    std::multiset<int64_t> lengths;
    for (const int a : mesh.cell(cell)) {
      for (const int b : mesh.cell(cell)) {
        if (a < b) lengths.insert(std::llround(1e6 * (mesh.vertices.col(a) - mesh.vertices.col(b)).norm() / diameter));
      }
    }
    shapes.insert(lengths);
  }
  return shapes.size();
}

Mesh SkewSimplex(int dimension) {
  Mesh mesh{.dimension = dimension, .cells = {0, 1, 2, 3}};
  mesh.cells.resize(dimension + 1);
  mesh.vertices = Eigen::Matrix3Xd{{0, 1.1, 0.3, 0.9}, {0, 0.1, 0.8, 0.7}, {0, 0, 0, 0.6}}.leftCols(dimension + 1);
  return mesh;
}

// Each child's vertices come from its parent's, the children fill their parent, and the groups cover what they did.
void ExpectNested(const Mesh& coarse, const Refinement& fine) {
  ExpectWellFormed(fine.mesh);
  for (int vertex = 0; vertex < fine.mesh.vertex_count(); ++vertex) {
    const auto [a, b] = fine.parent_vertices.at(vertex);
    EXPECT_EQ(fine.mesh.vertices.col(vertex), (coarse.vertices.col(a) + coarse.vertices.col(b)) / 2);
  }
  ASSERT_EQ(fine.mesh.cell_count(), coarse.cell_count() << coarse.dimension);
  for (int cell = 0; cell < fine.mesh.cell_count(); ++cell) {
    const int parent = fine.parent_cells.at(cell);
    EXPECT_NEAR(CellMeasure(fine.mesh, cell) / CellMeasure(coarse, parent), 1.0 / (1 << coarse.dimension), 1e-12);
    for (const int vertex : fine.mesh.cell(cell)) {
      for (const int end : fine.parent_vertices[vertex]) EXPECT_EQ(std::ranges::count(coarse.cell(parent), end), 1);
    }
  }
  for (const std::string& name : FacetGroupNames(coarse)) {
    EXPECT_EQ(FindFacetGroup(fine.mesh, name), FindFacetGroup(coarse, name));
    EXPECT_NEAR(BoundaryMeasure(fine.mesh, name), BoundaryMeasure(coarse, name), 1e-12) << name;
  }
  for (const std::string& name : RegionNames(coarse)) {
    EXPECT_NEAR(RegionMeasure(fine.mesh, name), RegionMeasure(coarse, name), 1e-12) << name;
  }
}

TEST(RefineUniformly, TurnsAGridIntoTheOneWithTwiceTheDivisions) {
  for (const char* grid : {"rectangle {cells: [3, 2] max: [3, 1]}", "box {cells: [1, 2, 1] max: [4, 1, 1]}"}) {
    v1::Mesh spec = MeshSpec(grid);
    Mesh mesh = Value(MeshFrom(spec));
    for (int level = 1; level <= 2; ++level) {
      const Refinement fine = Value(RefineUniformly(mesh));
      ExpectNested(mesh, fine);
      mesh = fine.mesh;
      spec.set_refine(level);
      EXPECT_EQ(CellsByPosition(mesh), CellsByPosition(Value(MeshFrom(spec))));
    }
  }
}

TEST(RefineUniformly, KeepsTheGroupsOfAFile) {
  const Mesh plate = Value(MeshFrom(FileSpec(PlateFile())));
  ExpectNested(plate, Value(RefineUniformly(plate)));
}

TEST(RefineUniformly, GivesATetrahedronOnlyThreeShapesOfDescendant) {
  Mesh mesh = SkewSimplex(3);
  for (int level = 0; level < 4; ++level) mesh = Value(RefineUniformly(mesh)).mesh;
  EXPECT_EQ(CountShapes(mesh), 3);
}

TEST(RefineUniformly, CutsAlongTheShortestDiagonalHoweverTheCornersAreListed) {
  Mesh mesh = SkewSimplex(3);
  std::set<std::set<std::set<std::vector<double>>>> results;
  do {
    Mesh reordered = mesh;
    PreferShortDiagonals(reordered);
    const Mesh fine = Value(RefineUniformly(reordered)).mesh;
    results.insert(CellsByPosition(fine));
    EXPECT_LE(LongestEdge(fine), LongestEdge(Value(RefineUniformly(mesh)).mesh));
  } while (std::next_permutation(mesh.cells.begin(), mesh.cells.end()));
  EXPECT_EQ(results.size(), 1);
}

TEST(Bisect, HalvesTheLongestEdgeOfAGrid) {
  Mesh mesh = Value(MeshFrom(MeshSpec("rectangle {cells: [2, 2]}")));
  for (int level = 1; level <= 3; ++level) {
    const Refinement fine = Value(Bisect(mesh));
    ExpectNested(mesh, fine);
    mesh = fine.mesh;
    EXPECT_DOUBLE_EQ(LongestEdge(mesh), std::sqrt(0.5) / (1 << level));
  }
}

TEST(Bisect, CutsASquareAlongBothDiagonals) {
  const Mesh mesh = Value(Bisect(Value(MeshFrom(MeshSpec("rectangle {cells: [1, 1]}"))))).mesh;
  for (const auto& corners : CellsByPosition(mesh)) EXPECT_TRUE(corners.contains({0.5, 0.5, 0}));
}

TEST(Bisect, IsConformingOnAnUnstructuredMesh) {
  const Mesh plate = Value(MeshFrom(FileSpec(PlateFile())));
  ExpectNested(plate, Value(Bisect(plate)));
}

TEST(Bisect, ContinuesFromTheNewestVertices) {
  // Two sweeps by the definition: (n, a, b) becomes (m, n, a) and (m, b, n), where m halves the edge from a to b.
  Mesh mesh = SkewSimplex(2);
  std::vector<std::array<Eigen::Vector3d, 3>> triangles = {
      {mesh.vertices.col(2), mesh.vertices.col(0), mesh.vertices.col(1)}};
  for (int sweep = 1; sweep <= 6; ++sweep) {
    for (const auto& [n, a, b] : std::exchange(triangles, {})) {
      triangles.push_back({(a + b) / 2, n, a});
      triangles.push_back({(a + b) / 2, b, n});
    }
    if (sweep % 2 == 0) mesh = Value(Bisect(mesh)).mesh;
  }
  std::set<std::set<std::vector<double>>> expected;
  for (const auto& [n, a, b] : triangles) expected.insert({{n.x(), n.y(), 0}, {a.x(), a.y(), 0}, {b.x(), b.y(), 0}});
  EXPECT_EQ(CellsByPosition(mesh), expected);
}

TEST(Bisect, RefusesTetrahedra) { EXPECT_THAT(ErrorOf(Bisect(SkewSimplex(3))), testing::HasSubstr("triangles")); }

}  // namespace
}  // namespace leeway
