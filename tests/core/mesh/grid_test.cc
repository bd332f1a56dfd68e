// Rectangles and boxes, the errors of the `mesh` key, and the geometry helpers.
#include <random>

#include "core/mesh/build_mesh.h"
#include "core/mesh/geometry.h"
#include "core/mesh/groups.h"
#include "core/mesh/mesh_limits.h"
#include "core/mesh/nearest.h"
#include "tests/core/mesh/mesh_checks.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

TEST(Grid, CutsEachSquareAlongItsRisingDiagonal) {
  const Mesh mesh = Value(MeshFrom(MeshSpec("rectangle {cells: [2, 1] min: [1, -1] max: [5, 2]}")));
  EXPECT_THAT(mesh.cells, ElementsAre(0, 1, 4, 0, 4, 3, 1, 2, 5, 1, 5, 4));
  EXPECT_EQ(mesh.vertices.col(4), Eigen::Vector3d(3, 2, 0));
  EXPECT_EQ(Centroid(mesh, 1), Eigen::Vector3d(5.0 / 3, 1, 0));
  EXPECT_EQ(Measure(mesh), 12);
  EXPECT_DOUBLE_EQ(LongestEdge(mesh), std::sqrt(13));
  EXPECT_THAT(FacetGroupNames(mesh), ElementsAre("all", "left", "right", "bottom", "top"));
  ExpectWellFormed(mesh);
}

TEST(Grid, CutsEachCubeIntoSixPositiveTetrahedraAroundItsDiagonal) {
  const Mesh mesh = Value(MeshFrom(MeshSpec("box {cells: [1, 1, 1]}")));
  ASSERT_EQ(CellsByPosition(mesh).size(), 6);
  for (int cell = 0; cell < 6; ++cell) {
    const std::span<const int32_t> v = mesh.cell(cell);
    EXPECT_THAT(std::vector(v.begin(), v.end()), testing::IsSupersetOf({0, 7}));
    EXPECT_EQ(AreaVector(mesh, v[0], v[1], v[2]).dot(mesh.vertices.col(v[3]) - mesh.vertices.col(v[0])), 0.5);
    EXPECT_DOUBLE_EQ(CellMeasure(mesh, cell), 1.0 / 6);
  }
}

TEST(Grid, NamesEachSideOfABox) {
  const Mesh mesh = Value(MeshFrom(MeshSpec("box {cells: [3, 1, 2] max: [1, 2, 3]}")));
  ExpectWellFormed(mesh);
  EXPECT_NEAR(BoundaryMeasure(mesh, "all"), 22, 1e-13);
  const std::tuple<const char*, int, double> sides[] = {{"left", 0, 0}, {"right", 0, 1}, {"bottom", 1, 0},
                                                        {"top", 1, 2},  {"front", 2, 0}, {"back", 2, 3}};
  for (const auto& [name, axis, level] : sides) {
    EXPECT_NEAR(BoundaryMeasure(mesh, name), 6.0 / (axis + 1), 1e-13) << name;
    for (const int facet : mesh.facet_groups[Value(FindFacetGroup(mesh, name))].members) {
      for (const int vertex : mesh.facet(facet)) EXPECT_EQ(mesh.vertices(axis, vertex), level) << name;
    }
  }
}

TEST(Grid, FindsItsSidesAtAnyScaleAndPlace) {
  for (const char* corners :
       {"max: [1e-9, 1e-9]", "max: [1e6, 1e-6]", "min: [5e6, -3e6] max: [5000000.001, -2999999]"}) {
    const Mesh mesh = Value(MeshFrom(MeshSpec(absl::StrCat("rectangle {cells: [7, 3] ", corners, "}"))));
    std::vector<size_t> sizes;
    sizes.reserve(mesh.facet_groups.size());
    for (const MeshGroup& group : mesh.facet_groups) sizes.push_back(group.members.size());
    EXPECT_THAT(sizes, ElementsAre(20, 3, 3, 7, 7)) << corners;
  }
}

TEST(Grid, EndsExactlyAtItsCorners) {
  const Bounds3 box =
      BoundingBox(Value(MeshFrom(MeshSpec("rectangle {cells: [3, 3] min: [-0.1, 0] max: [0.2, 0.1]}"))));
  EXPECT_EQ(box.min, Eigen::Vector3d(-0.1, 0, 0));
  EXPECT_EQ(box.max, Eigen::Vector3d(0.2, 0.1, 0));
}

TEST(BuildMesh, NamesTheKeyOfBadInput) {
  const char* const cases[][3] = {
      {"", "mesh", "one of rectangle, box and file"},
      {"rectangle {cells: [1, 1]} file: 'a.msh'", "mesh", "rectangle and file"},
      {"rectangle {}", "mesh.rectangle.cells", "needs 2"},
      {"box {cells: [4, 4]}", "mesh.box.cells", "needs 3"},
      {"rectangle {cells: [4, 0]}", "mesh.rectangle.cells", "[4, 0]"},
      {"rectangle {cells: [-4, -4]}", "mesh.rectangle.cells", "at least 1"},
      {"rectangle {cells: [5000, 5001]}", "mesh.rectangle.cells", "50010000 cells"},
      {"box {cells: [2147483647, 2147483647, 2147483647]}", "mesh.box.cells", "limit"},
      {"rectangle {cells: [1, 1] min: [0]}", "mesh.rectangle.min", "1 entry"},
      {"rectangle {cells: [1, 1] min: [0, nan]}", "mesh.rectangle.min", "y = nan"},
      {"rectangle {cells: [1, 1] max: [inf, 1]}", "mesh.rectangle.max", "finite"},
      {"rectangle {cells: [1, 1] max: [1, 0]}", "mesh.rectangle.max", "greater than min"},
      {"rectangle {cells: [1, 1] min: [2, 0]}", "mesh.rectangle.min", "x runs from 2 to 1"},
      {"rectangle {cells: [999, 1] min: [1e15, 0] max: [1.000000000001e15, 1]}", "mesh.rectangle.max", "rounding"},
      {"rectangle {cells: [1, 1]} refine: -1", "mesh.refine", "0 or more"},
      {"rectangle {cells: [32, 32]} refine: 8", "mesh.refine", "at most 7"},
      {"box {cells: [1, 1, 1]} refine: 2147483647", "mesh.refine", "at most 7"},
      {"file: 'a.msh'", "mesh.file", "\"a.msh\" is empty"}};
  for (const auto& [spec, key, words] : cases) {
    const absl::Status status = MeshFrom(MeshSpec(spec)).status();
    EXPECT_EQ(KeyOf(status), key) << spec;
    EXPECT_THAT(ErrorOf(status), HasSubstr(words));
    EXPECT_EQ(EstimateMeshSize(MeshSpec(spec)).status(), status);
  }
}

TEST(BuildMesh, EstimatesAGridAtTheLimitWithoutBuildingIt) {
  const MeshSize size = Value(EstimateMeshSize(MeshSpec("rectangle {cells: [1250, 1250]} refine: 2")));
  EXPECT_EQ(size.cells, kMostCells);
  EXPECT_EQ(size.vertices, 5001 * 5001);
}

TEST(BuildMesh, StopsWhenInterrupted) {
  Interrupt interrupt;
  interrupt.Request();
  std::vector<std::string> warnings;
  EXPECT_TRUE(absl::IsCancelled(BuildMesh(MeshSpec("box {cells: [9, 9, 9]}"), interrupt, warnings).status()));
  EXPECT_TRUE(absl::IsCancelled(BuildMesh(FileSpec(PlateFile()), interrupt, warnings).status()));
}

TEST(Groups, SuggestsTheNearestNameAndListsTheOthers) {
  const Mesh mesh = Value(MeshFrom(MeshSpec("rectangle {cells: [1, 1]}")));
  EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, "lfet")),
              AllOf(HasSubstr("did you mean \"left\""), HasSubstr("all, left, right, bottom, top")));
  for (const char* where : {"front", "0", ""}) EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, where)), HasSubstr("unknown"));
  EXPECT_THAT(ErrorOf(FindRegion(mesh, "steel")), HasSubstr("has no regions"));
}

TEST(ConnectedPieces, JoinsCellsThatShareAVertex) {
  const Mesh mesh{.vertices = Eigen::Matrix3Xd::Zero(3, 10), .cells = {7, 8, 9, 1, 3, 5, 0, 2, 4, 9, 6, 4}};
  EXPECT_THAT(ConnectedPieces(mesh), ElementsAre(0, 1, 0, 1, 0, 1, 0, 0, 0, 0));
}

TEST(NearestPoints, AgreesWithASearchOfAllPoints) {
  // Whole numbers from a small range give many repeats and ties.
  std::seed_seq seed = {1};
  std::mt19937 random(seed);
  for (const int count : {1, 13, 400}) {
    Eigen::Matrix3Xd from(3, count), queries(3, 60);
    for (double& x : from.reshaped()) x = static_cast<double>(random() % 6);
    for (double& x : queries.reshaped()) x = static_cast<double>(random() % 20) / 2 - 2;
    const std::vector<int32_t> nearest = NearestPoints(from, queries);
    for (int i = 0; i < queries.cols(); ++i) {
      const Eigen::VectorXd distances = (from.colwise() - queries.col(i)).colwise().squaredNorm();
      EXPECT_EQ(nearest[i], std::min_element(distances.begin(), distances.end()) - distances.begin());
    }
  }
}

}  // namespace
}  // namespace leeway
