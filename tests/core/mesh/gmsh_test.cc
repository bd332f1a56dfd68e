// Reading Gmsh files: every encoding, the oddities of real files, and refusals.
#include <numbers>
#include <random>

#include "absl/strings/str_replace.h"
#include "core/mesh/build_mesh.h"
#include "core/mesh/geometry.h"
#include "core/mesh/groups.h"
#include "tests/core/mesh/gmsh_writer.h"
#include "tests/core/mesh/mesh_checks.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

// A 2 x 1 rectangle of two triangles, one of them clockwise and in no group, with an unused node.
Drawing TwoTriangles() {
  return {.names = {"1 1 \"hot wall\"", "1 2 \"seam\"", "2 1 \"steel\"", "0 1 \"probe\""},
          .nodes = {{70, {0, 0, 0}}, {5, {9, 9, 9}}, {3, {2, 0, 0}}, {1000, {2, 1, 0}}, {8, {0, 1, 0}}},
          .elements = {{0, 15, {70}, {1}},
                       {1, 1, {8, 70}, {1, 7}},
                       {1, 1, {1000, 70}, {-2}},
                       {2, 2, {70, 3, 1000}, {1, 4}},
                       {2, 2, {70, 8, 1000}, {}}}};
}

// The volumes are 1/6 and 1/3.
Drawing TwoTetrahedra() {
  return {.names = {"2 1 \"base\"", "3 1 \"tip\"", "1 1 \"rim\""},
          .nodes = {{1, {0, 0, 0}}, {2, {1, 0, 0}}, {3, {0, 1, 0}}, {4, {0, 0, 1}}, {5, {1, 1, 1}}},
          .elements = {{1, 1, {1, 2}, {1}},
                       {2, 2, {3, 2, 1}, {1}},
                       {2, 2, {2, 4, 3}, {2}},
                       {3, 4, {1, 2, 3, 4}, {2}},
                       {3, 4, {2, 3, 4, 5}, {1, 2}}}};
}

absl::StatusOr<Mesh> Read(const std::string& bytes) { return MeshFrom(FileSpec(bytes)); }
absl::StatusOr<Mesh> Read(const Drawing& drawing) { return Read(WriteGmsh(drawing)); }

std::vector<std::string> WarningsOf(const std::string& bytes) {
  std::vector<std::string> warnings;
  EXPECT_OK(BuildMesh(FileSpec(bytes), Interrupt::Never(), warnings));
  return warnings;
}

std::vector<FileStyle> EveryStyle() {
  std::vector<FileStyle> styles;
  for (const int version : {2, 4}) {
    styles.push_back({.version = version});
    styles.push_back({.version = version, .parametric = true});
    styles.push_back({.version = version, .binary = true});
    styles.push_back({.version = version, .binary = true, .big_endian = true, .parametric = true});
    styles.push_back({.version = version, .binary = true, .data_size = 4});
  }
  return styles;
}

class GmshEncoding : public testing::TestWithParam<FileStyle> {};
INSTANTIATE_TEST_SUITE_P(Every, GmshEncoding, testing::ValuesIn(EveryStyle()));

TEST_P(GmshEncoding, ReadsTrianglesWithTheirGroups) {
  const std::string bytes = WriteGmsh(TwoTriangles(), GetParam());
  const Mesh mesh = Value(Read(bytes));
  ExpectWellFormed(mesh);
  EXPECT_THAT(mesh.cells, ElementsAre(0, 1, 2, 0, 3, 2));
  EXPECT_EQ(Measure(mesh), 2);
  EXPECT_THAT(RegionNames(mesh), ElementsAre("steel", "4"));
  EXPECT_THAT(FacetGroupNames(mesh), ElementsAre("hot wall", "seam", "7", "all", "left", "right", "bottom", "top"));
  EXPECT_EQ(RegionMeasure(mesh, "1"), 1);
  EXPECT_EQ(BoundaryMeasure(mesh, "hot wall"), 1);
  EXPECT_EQ(BoundaryMeasure(mesh, "seam"), std::sqrt(5));
  EXPECT_EQ(BoundaryMeasure(mesh, "all"), 6);
  EXPECT_THAT(WarningsOf(bytes), ElementsAre());
}

TEST_P(GmshEncoding, ReadsTetrahedraWithTheirGroups) {
  const Mesh mesh = Value(Read(WriteGmsh(TwoTetrahedra(), GetParam())));
  ExpectWellFormed(mesh);
  EXPECT_DOUBLE_EQ(Measure(mesh), 0.5);
  EXPECT_DOUBLE_EQ(RegionMeasure(mesh, "tip"), 1.0 / 3);
  EXPECT_DOUBLE_EQ(RegionMeasure(mesh, "2"), 0.5);
  EXPECT_DOUBLE_EQ(BoundaryMeasure(mesh, "base"), 0.5);
  EXPECT_DOUBLE_EQ(BoundaryMeasure(mesh, "2"), std::sqrt(0.75));
}

TEST_P(GmshEncoding, SaysThatAFileIsCutOffWhereverItEnds) {
  const std::string bytes = WriteGmsh(TwoTriangles(), GetParam());
  for (size_t size = bytes.find('\n'); size < bytes.size() - 1; ++size) {
    ASSERT_THAT(ErrorOf(Read(bytes.substr(0, size))), HasSubstr("cut off")) << size;
  }
}

TEST_P(GmshEncoding, ReadsOrRefusesADamagedFile) {
  std::seed_seq seed = {1};
  std::mt19937 random(seed);
  for (int trial = 0; trial < 300; ++trial) {
    std::string bytes = WriteGmsh(trial % 2 == 0 ? TwoTriangles() : TwoTetrahedra(), GetParam());
    const size_t place = random() % bytes.size();
    bytes[place] = static_cast<char>(GetParam().binary ? random() : '0' + random() % 10);
    const absl::StatusOr<Mesh> mesh = Read(bytes);
    if (mesh.ok()) {
      ExpectWellFormed(*mesh);
    } else {
      EXPECT_EQ(KeyOf(mesh.status()), "mesh.file");
    }
  }
}

TEST(Gmsh, ReadsThePlate) {
  const Mesh mesh = Value(Read(PlateFile()));
  EXPECT_NEAR(RegionMeasure(mesh, "copper"), 0.8, 1e-12);
  EXPECT_NEAR(RegionMeasure(mesh, "steel"), 1.2 - 0.04 * std::numbers::pi, 2e-3);
  EXPECT_NEAR(BoundaryMeasure(mesh, "hole"), 0.4 * std::numbers::pi, 5e-3);
  EXPECT_NEAR(BoundaryMeasure(mesh, "all"), 6 + BoundaryMeasure(mesh, "12"), 1e-12);
  EXPECT_EQ(mesh.facet_groups[Value(FindFacetGroup(mesh, "left"))].members,
            mesh.facet_groups[Value(FindFacetGroup(mesh, "clamp"))].members);
}

TEST(Gmsh, PredictsTheSizeOfARefinedFile) {
  for (const Drawing& drawing : {TwoTriangles(), TwoTetrahedra()}) {
    for (int refine = 0; refine <= 3; ++refine) {
      const Mesh mesh = Value(MeshFrom(FileSpec(WriteGmsh(drawing), refine)));
      const MeshSize size = Value(EstimateMeshSize(FileSpec(WriteGmsh(drawing), refine)));
      ExpectWellFormed(mesh);
      EXPECT_EQ(size.vertices, mesh.vertex_count());
      EXPECT_EQ(size.cells, mesh.cell_count());
    }
    EXPECT_EQ(KeyOf(MeshFrom(FileSpec(WriteGmsh(drawing), 13)).status()), "mesh.refine");
  }
}

TEST(Gmsh, ReadsWindowsTextAndStepsOverOtherSections) {
  const std::string text = "$Comments\n$Nodes follow\n$EndComments\n" + WriteGmsh(TwoTriangles()) +
                           "$Periodic\n0\n$EndPeriodic\n$NodeData\n1\n\"t\"\n$EndNodeData";
  const std::string bytes = "\xEF\xBB\xBF" + absl::StrReplaceAll(text, {{"\n", "\r\n"}, {"steel", "St\xE4hle"}});
  EXPECT_EQ(RegionMeasure(Value(Read(bytes)), "Stähle"), 1);
  EXPECT_THAT(WarningsOf(bytes), ElementsAre(HasSubstr("$Periodic")));
}

TEST(Gmsh, ReadsUtf16AndLinesThatEndInCrAlone) {
  const std::string text = WriteGmsh(TwoTriangles());
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide += {c, '\0'};
  for (const std::string& bytes : {wide, absl::StrReplaceAll(text, {{"\n", "\r"}})}) {
    EXPECT_EQ(RegionMeasure(Value(Read(bytes)), "steel"), 1);
  }
  EXPECT_THAT(ErrorOf(Read(wide + "x")), HasSubstr("UTF-16 text, but is damaged"));
}

TEST(Gmsh, TakesGroupsFromPartitionsButNotFromTheCutsBetweenThem) {
  Drawing drawing = TwoTriangles();
  drawing.elements = {{1, 1, {1000, 70}, {}}, {2, 2, {70, 3, 1000}, {}}, {2, 2, {70, 8, 1000}, {}}};
  const std::string partitions =
      "$PartitionedEntities\n2\n1\n9 1\n0 1 2 0\n"
      "1 2 1 2 1 2 0 0 0 2 1 0 1 1 0\n"
      "2 2 1 1 1 0 0 0 2 1 0 1 1 0\n"
      "3 2 1 1 2 0 0 0 2 1 0 1 1 0\n$EndPartitionedEntities\n$Nodes";
  const Mesh mesh = Value(Read(absl::StrReplaceAll(WriteGmsh(drawing), {{"$Nodes", partitions}})));
  EXPECT_EQ(RegionMeasure(mesh, "steel"), 2);
  EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, "hot wall")), HasSubstr("is empty"));
}

TEST(Gmsh, ReadsSecondOrderCellsByTheirCorners) {
  const Drawing drawing = {.nodes = {{1, {0, 0}}, {2, {2, 0}}, {3, {0, 2}}, {4, {1, -0.2}}, {5, {1, 1}}, {6, {0, 1}}},
                           .elements = {{1, 8, {1, 2, 4}, {1}}, {2, 9, {1, 2, 3, 4, 5, 6}, {}}}};
  const Mesh mesh = Value(Read(drawing));
  EXPECT_EQ(mesh.vertex_count(), 3);
  EXPECT_EQ(BoundaryMeasure(mesh, "1"), 2);
  EXPECT_THAT(WarningsOf(WriteGmsh(drawing)), ElementsAre(HasSubstr("second-order")));
}

TEST(Gmsh, CutsAQuadrangleOnceAndOnTheInside) {
  Drawing dart = {.nodes = {{1, {0, 0}}, {2, {4, 0}}, {3, {1, 1}}, {4, {0, 4}}}};
  std::vector<int64_t> corners = {1, 2, 3, 4};
  for (int turn = 0; turn < 4; ++turn) {
    std::rotate(corners.begin(), corners.begin() + 1, corners.end());
    dart.elements = {{2, 3, corners, {1}}, {2, 3, {corners.rbegin(), corners.rend()}, {2}}};
    const Mesh mesh = Value(Read(dart));
    EXPECT_EQ(Measure(mesh), 4);
    EXPECT_EQ(RegionMeasure(mesh, "2"), 4);
  }
  EXPECT_THAT(WarningsOf(WriteGmsh(dart)), ElementsAre(HasSubstr("quadrangles")));
}

TEST(Gmsh, FlattensANearlyConstantZAndFindsTheSidesFarFromTheOrigin) {
  for (const double scale : {1e-3, 1e3}) {
    Drawing drawing = TwoTriangles();
    for (auto& [tag, x] : drawing.nodes) {
      const double noise = 1e-9 * static_cast<double>(tag % 7);
      x = {5e5 + scale * (x[0] + noise), scale * (x[1] - noise), 40 + scale * noise};
    }
    const Mesh mesh = Value(Read(drawing));
    EXPECT_TRUE(mesh.vertices.row(2).isZero(0));
    EXPECT_NEAR(BoundaryMeasure(mesh, "left") / scale, 1, 1e-6);
    EXPECT_NEAR(BoundaryMeasure(mesh, "top") / scale, 2, 1e-6);
  }
}

TEST(Gmsh, KeepsTinyFacetsAroundACornerOnTheirOwnSide) {
  const Mesh mesh = Value(Read(Drawing{.nodes = {{1, {0, 0}}, {2, {1e-8, 0}}, {3, {1, 0}}, {4, {0, 1}}},
                                       .elements = {{2, 2, {1, 2, 4}}, {2, 2, {2, 3, 4}}}}));
  EXPECT_EQ(BoundaryMeasure(mesh, "left"), 1);
  EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, "top")), HasSubstr("no part of the boundary lies flat"));
}

TEST(Gmsh, PutsTheFilesNamesBeforeNumbersAndBuiltInNames) {
  Drawing drawing = TwoTriangles();
  drawing.names = {"1 2 \"all\"", "1 7 \"2\"", "2 1 \"top\""};
  const Mesh mesh = Value(Read(drawing));
  EXPECT_EQ(BoundaryMeasure(mesh, "all"), std::sqrt(5));
  EXPECT_EQ(BoundaryMeasure(mesh, "2"), 1);
  EXPECT_EQ(BoundaryMeasure(mesh, "top"), 2);
}

TEST(Gmsh, UnitesGroupsThatShareAName) {
  Drawing drawing = TwoTriangles();
  drawing.names = {"1 1 \"top\"", "1 2 \"top\"", "1 7 \"top\""};
  const Mesh mesh = Value(Read(drawing));
  EXPECT_DOUBLE_EQ(BoundaryMeasure(mesh, "top"), 1 + std::sqrt(5));
  EXPECT_EQ(BoundaryMeasure(mesh, "1"), 1);
}

TEST(Gmsh, ExplainsANameOfAnotherDimension) {
  const Mesh mesh = Value(Read(TwoTetrahedra()));
  EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, "tip")), AllOf(HasSubstr("but a region"), HasSubstr("base, 2, all")));
  EXPECT_THAT(ErrorOf(FindRegion(mesh, "base")), HasSubstr("but a boundary"));
  EXPECT_THAT(ErrorOf(FindFacetGroup(mesh, "rim")), HasSubstr("points or curves"));
}

TEST(Gmsh, WarnsOfPartsThatLieOnEachOther) {
  Drawing drawing = {.nodes = {{1, {0, 0}}, {2, {4, 0}}, {3, {0, 4}}, {4, {1, 1}}, {5, {2, 1}}, {6, {1, 2}}},
                     .elements = {{2, 2, {1, 2, 3}, {}}, {2, 2, {4, 5, 6}, {}}}};
  EXPECT_THAT(WarningsOf(WriteGmsh(drawing)), ElementsAre(HasSubstr("2 separate pieces")));
  drawing.nodes = {{1, {0, 0}}, {2, {4, 0}}, {3, {0, 4}}, {4, {4, 4}}};
  drawing.elements = {{2, 2, {1, 2, 3}, {}}, {2, 2, {2, 3, 4}, {}}, {2, 2, {1, 2, 4}, {}}};
  EXPECT_THAT(WarningsOf(WriteGmsh(drawing)), ElementsAre(HasSubstr("cells that overlap")));
}

TEST(Gmsh, WarnsOfFacetsThatBoundNoCellAndOfPartsThatAreNotJoined) {
  Drawing drawing = TwoTriangles();
  drawing.nodes.push_back({9, {0, 0, 0}});
  drawing.elements.back().nodes[0] = 9;
  drawing.elements.push_back({1, 1, {5, 3}, {2}});
  EXPECT_THAT(WarningsOf(WriteGmsh(drawing)), ElementsAre(HasSubstr("Coherence"), HasSubstr("\"hot wall\", \"seam\"")));
}

TEST(Gmsh, RefusesOtherCellTypesByName) {
  const std::pair<Drawing::Element, const char*> cases[] = {
      {{3, 5, std::vector<int64_t>(8, 1)}, "hexahedra"},
      {{3, 6, std::vector<int64_t>(6, 1)}, "prisms"},
      {{3, 7, std::vector<int64_t>(5, 1)}, "pyramids"},
      {{2, 21, std::vector<int64_t>(10, 1)}, "triangles of order 3"},
      {{2, 140, {1}}, "type 140"}};
  for (const auto& [element, words] : cases) {
    Drawing drawing = TwoTetrahedra();
    drawing.elements.push_back(element);
    EXPECT_THAT(ErrorOf(Read(drawing)), AllOf(HasSubstr(words), HasSubstr("mesh it again")));
  }
}

TEST(Gmsh, RefusesBadGeometry) {
  const auto error_after = [](Drawing drawing, void (*edit)(Drawing&)) {
    edit(drawing);
    return ErrorOf(Read(drawing));
  };
  const Drawing flat = TwoTriangles(), solid = TwoTetrahedra();
  EXPECT_THAT(error_after(flat,
                          [](Drawing& d) {
                            d.nodes[4].position = {0.6, 0.1 + 0.2};
                          }),
              HasSubstr("degenerate cell: element 5"));
  EXPECT_THAT(error_after(solid, [](Drawing& d) { d.nodes[4].position = {0.1, 0.2, 0.7}; }), HasSubstr("no volume"));
  EXPECT_THAT(error_after(solid, [](Drawing& d) { d.elements[3].nodes[0] = 2; }), HasSubstr("no volume"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.nodes[4].position[2] = 0.01; }), HasSubstr("curved surface"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.nodes[3].position[2] = d.nodes[4].position[2] = 1; }),
              HasSubstr("not in the xy plane"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.nodes[0].position[0] = NAN; }), HasSubstr("finite"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.nodes[1].tag = 3; }), HasSubstr("node 3 twice"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.nodes.pop_back(); }), HasSubstr("no node 8"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.elements.resize(3); }), HasSubstr("Physical Surface"));
  EXPECT_THAT(error_after(flat, [](Drawing& d) { d.elements = {{2, 3, {70, 3, 8, 1000}}}; }), HasSubstr("sides cross"));
  EXPECT_THAT(error_after(solid,
                          [](Drawing& d) {
                            d.nodes.push_back({6, {2, 2, 2}});
                            d.elements.push_back({3, 4, {2, 3, 4, 6}});
                          }),
              HasSubstr("overlap"));
}

TEST(Gmsh, SaysWhatIsWrongWithOtherFiles) {
  const std::string header = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n";
  const std::pair<std::string, const char*> cases[] = {
      {"h = 0.1;\nPoint(1) = {0, 0, 0, h};", "mesh.file: \"part.msh\" is a Gmsh geometry (.geo)"},
      {"solid part\n", "starts with \"solid part\""},
      {"\x1F\x8B", "compressed"},
      {"$NOD\n1\n", "format \"1\""},
      {"$MeshFormat\n4 0 8\n$EndMeshFormat\n", "format \"4\", but only 2.2 and 4.1"},
      {"$MeshFormat\n4.1 1 8\n$EndMeshFormat\n", "byte order"},
      {header + "$Nodes\n1\n1 0,5 0 0\n$EndNodes\n", "line 6, in $Nodes: expected a number but found \"0,5\""},
      {header + "$Nodes\n2\n1 0 0 0\n$EndNodes\n", "found \"$EndNodes\""},
      {header + "$Nodes\n0\n1 0 0 0\n$EndNodes\n", "expected $EndNodes"},
      {header + "$Nodes\n-1\n$EndNodes\n", "a count is -1"},
      {header + "$Nodes\n999999999999\n1 0 0 0\n$EndNodes\n", "announces 999999999999 items"}};
  for (const auto& [bytes, words] : cases) EXPECT_THAT(ErrorOf(Read(bytes)), HasSubstr(words));
}

TEST(Gmsh, LimitsGroupsAndTheirMembers) {
  Drawing drawing = TwoTriangles();
  std::vector<int>& groups = drawing.elements.back().groups;
  for (int tag = 1; tag <= 100'001; ++tag) groups.push_back(tag);
  EXPECT_THAT(ErrorOf(Read(drawing)), HasSubstr("more than 100000 physical groups"));
  groups.resize(10'063);
  EXPECT_THAT(ErrorOf(Read(drawing)), HasSubstr("more than 32 physical groups each"));
  groups.pop_back();
  EXPECT_OK(Read(drawing));
}

}  // namespace
}  // namespace leeway
