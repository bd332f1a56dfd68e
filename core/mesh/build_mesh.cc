#include "core/mesh/build_mesh.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/names.h"
#include "base/status.h"
#include "core/mesh/gmsh.h"
#include "core/mesh/grid.h"
#include "core/mesh/mesh_limits.h"
#include "core/mesh/refine.h"
#include "core/mesh/sides.h"

namespace leeway {
namespace {

// A grid's least spacing over the size of its coordinates, which leaves each width about four digits.
constexpr double kFinestSpacing = 1e-12;

bool HasFile(const v1::Mesh& spec) { return !spec.file().empty() || !spec.content().empty(); }

absl::Status CheckChoice(const v1::Mesh& spec) {
  std::vector<std::string> given;
  if (spec.has_rectangle()) given.emplace_back("rectangle");
  if (spec.has_box()) given.emplace_back("box");
  if (HasFile(spec)) given.emplace_back("file");
  if (given.empty()) {
    return KeyError("mesh", "give one of rectangle, box and file, such as rectangle: {cells: [32, 32]}");
  }
  if (given.size() > 1) {
    return KeyError("mesh", absl::StrCat("has ", absl::StrJoin(given, " and "), "; give only one of them"));
  }
  if (spec.refine() < 0) return KeyError("mesh.refine", absl::StrCat("is ", spec.refine(), "; it must be 0 or more"));
  return absl::OkStatus();
}

absl::Status CheckRefinedSize(double cells, int dimension, int refine) {
  int most = 0;
  while (std::ldexp(cells, dimension * (most + 1)) <= kMostCells) ++most;
  if (refine <= most) return absl::OkStatus();
  return KeyError("mesh.refine", absl::StrFormat("is %d, but each refinement multiplies the %.0f cells by %d, and the "
                                                 "limit is %d cells; it can be at most %d",
                                                 refine, cells, 1 << dimension, kMostCells, most));
}

absl::Status CheckDivisions(const v1::Grid& grid, int dimension, int refine, const std::string& key) {
  const std::string shown = absl::StrCat("[", absl::StrJoin(grid.cells(), ", "), "]");
  double cells = dimension == 2 ? 2 : 6;
  for (const int32_t divisions : grid.cells()) {
    if (divisions < 1) return KeyError(key, absl::StrCat("is ", shown, "; each entry must be at least 1"));
    cells *= divisions;
  }
  if (cells > kMostCells) {
    return KeyError(key, absl::StrFormat("%s gives %.0f cells, and the limit is %d; use fewer divisions", shown, cells,
                                         kMostCells));
  }
  return CheckRefinedSize(cells, dimension, refine);
}

absl::Status CheckEntryCount(int count, int dimension, const std::string& key) {
  if (count == dimension) return absl::OkStatus();
  return KeyError(key, absl::StrFormat("has %d %s; it needs %s", count, count == 1 ? "entry" : "entries",
                                       dimension == 2 ? "2, for x and y" : "3, for x, y and z"));
}

// Leaves `corner` as it is if none is given.
absl::Status ReadCorner(const google::protobuf::RepeatedField<double>& given, int dimension, const std::string& key,
                        std::array<double, 3>& corner) {
  if (given.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(CheckEntryCount(given.size(), dimension, key));
  for (int axis = 0; axis < dimension; ++axis) {
    if (!(std::abs(given[axis]) <= kLargestCoordinate)) {
      return KeyError(key, absl::StrFormat("has %c = %g; it must be a finite number, no larger than %g", "xyz"[axis],
                                           given[axis], kLargestCoordinate));
    }
    corner[axis] = given[axis];
  }
  return absl::OkStatus();
}

absl::Status CheckExtent(const GridShape& shape, int axis, const std::string& key) {
  const double min = shape.min[axis], max = shape.max[axis];
  const double spacing = (max - min) / shape.divisions[axis];
  if (spacing > kFinestSpacing * std::max(std::abs(min), std::abs(max)) + kShortestLength) return absl::OkStatus();
  const char* const remedy =
      max > min ? "its cells would be lost in rounding, so move or rescale the domain" : "max must be greater than min";
  return KeyError(key, absl::StrFormat("%c runs from %.15g to %.15g; %s", "xyz"[axis], min, max, remedy));
}

// Refining a grid is the same as doubling its divisions, so the shape includes `refine`.
absl::StatusOr<GridShape> ShapeOf(const v1::Mesh& spec) {
  const v1::Grid& grid = spec.has_box() ? spec.box() : spec.rectangle();
  const std::string key = spec.has_box() ? "mesh.box" : "mesh.rectangle";
  GridShape shape{.dimension = spec.has_box() ? 3 : 2};
  RETURN_IF_ERROR(CheckEntryCount(grid.cells_size(), shape.dimension, key + ".cells"));
  RETURN_IF_ERROR(CheckDivisions(grid, shape.dimension, spec.refine(), key + ".cells"));
  RETURN_IF_ERROR(ReadCorner(grid.min(), shape.dimension, key + ".min", shape.min));
  RETURN_IF_ERROR(ReadCorner(grid.max(), shape.dimension, key + ".max", shape.max));
  for (int axis = 0; axis < shape.dimension; ++axis) {
    shape.divisions[axis] = grid.cells(axis) << spec.refine();
    RETURN_IF_ERROR(CheckExtent(shape, axis, key + (grid.max().empty() ? ".min" : ".max")));
  }
  return shape;
}

// The file's mesh before it is refined.
absl::StatusOr<Mesh> MeshOfFile(const v1::Mesh& spec, const Interrupt& interrupt, std::vector<std::string>& warnings) {
  const std::string name = spec.file().empty() ? "the file" : Quote(spec.file());
  if (spec.content().empty()) {
    return KeyError("mesh.file", absl::StrCat(name, " is empty, or its bytes were not sent in mesh.content"));
  }
  std::vector<std::string> remarks;
  absl::StatusOr<Mesh> mesh = ReadGmsh(spec.content(), interrupt, remarks);
  if (absl::IsInvalidArgument(mesh.status())) {
    return KeyError("mesh.file", absl::StrCat(name, " ", mesh.status().message()));
  }
  RETURN_IF_ERROR(mesh.status());
  for (const std::string& remark : remarks) warnings.push_back(absl::StrCat("mesh.file: ", name, " ", remark));
  RETURN_IF_ERROR(CheckRefinedSize(mesh->cell_count(), mesh->dimension, spec.refine()));
  return mesh;
}

absl::StatusOr<MeshSize> SizeAfterRefining(const Mesh& mesh, int refine, const Interrupt& interrupt) {
  MeshSize size{mesh.dimension, mesh.vertex_count(), mesh.cell_count()};
  if (refine == 0) return size;
  ASSIGN_OR_RETURN(const SideTable edge_table, SideTable::Create(mesh, 2, interrupt));
  ASSIGN_OR_RETURN(const SideTable triangle_table, SideTable::Create(mesh, 3, interrupt));
  int64_t edges = edge_table.size();
  int64_t triangles = triangle_table.size();
  for (int level = 0; level < refine; ++level) {
    const int64_t tetrahedra = mesh.dimension == 3 ? size.cells : 0;
    size.vertices += edges;
    edges = 2 * edges + 3 * triangles + tetrahedra;
    triangles = 4 * triangles + 8 * tetrahedra;
    size.cells <<= mesh.dimension;
  }
  return size;
}

}  // namespace

absl::StatusOr<Mesh> BuildMesh(const v1::Mesh& spec, const Interrupt& interrupt, std::vector<std::string>& warnings) {
  RETURN_IF_ERROR(CheckChoice(spec));
  if (!HasFile(spec)) {
    ASSIGN_OR_RETURN(const GridShape shape, ShapeOf(spec));
    return MakeGrid(shape, interrupt);
  }
  ASSIGN_OR_RETURN(Mesh mesh, MeshOfFile(spec, interrupt, warnings));
  if (spec.refine() > 0) PreferShortDiagonals(mesh);
  for (int level = 0; level < spec.refine(); ++level) {
    ASSIGN_OR_RETURN(Refinement finer, AtKey("mesh.refine", RefineUniformly(mesh, interrupt)));
    mesh = std::move(finer.mesh);
  }
  return mesh;
}

absl::StatusOr<MeshSize> EstimateMeshSize(const v1::Mesh& spec, const Interrupt& interrupt) {
  RETURN_IF_ERROR(CheckChoice(spec));
  if (!HasFile(spec)) {
    ASSIGN_OR_RETURN(const GridShape shape, ShapeOf(spec));
    return MeshSize{shape.dimension, shape.vertex_count(), shape.cell_count()};
  }
  std::vector<std::string> warnings;
  ASSIGN_OR_RETURN(const Mesh mesh, MeshOfFile(spec, interrupt, warnings));
  return SizeAfterRefining(mesh, spec.refine(), interrupt);
}

}  // namespace leeway
