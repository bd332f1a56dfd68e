#include "client/output/vtu.h"

#include <charconv>
#include <cstdint>
#include <iterator>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/io/files.h"
#include "client/output/solution.h"

namespace leeway::client {
namespace {

constexpr int kVtkTriangle = 5;
constexpr int kVtkTetrahedron = 10;
constexpr int kValuesPerLine = 6;

// Writes value(0), value(1), ... in the fewest digits that read back exactly.
template <class Value>
void WriteArray(AtomicFile& file, absl::string_view attributes, int64_t count, const Value& value) {
  file.Append(absl::StrCat("<DataArray ", attributes, " format=\"ascii\">\n"));
  for (int64_t i = 0; i < count; ++i) {
    char text[32];
    char* end = std::to_chars(text, std::end(text) - 1, value(i)).ptr;
    *end++ = (i + 1) % kValuesPerLine == 0 || i + 1 == count ? '\n' : ' ';
    file.Append(absl::string_view(text, end - text));
  }
  file.Append("</DataArray>\n");
}

void WriteField(AtomicFile& file, absl::string_view name, const google::protobuf::RepeatedField<double>& values) {
  if (values.empty()) return;
  WriteArray(file, absl::StrCat(R"(type="Float64" Name=")", name, "\""), values.size(),
             [&](int64_t i) { return values[i]; });
}

void WriteMesh(AtomicFile& file, const v1::Solution& solution) {
  const int dimension = solution.dimension();
  file.Append("<Points>\n");
  WriteArray(file, R"(type="Float64" Name="Points" NumberOfComponents="3")", int64_t{3} * VertexCount(solution),
             [&](int64_t i) { return i % 3 < dimension ? solution.vertices(i / 3 * dimension + i % 3) : 0.0; });
  file.Append("</Points>\n<Cells>\n");
  WriteArray(file, R"(type="Int64" Name="connectivity")", solution.cells_size(),
             [&](int64_t i) { return solution.cells(i); });
  WriteArray(file, R"(type="Int64" Name="offsets")", CellCount(solution),
             [&](int64_t i) { return (i + 1) * (dimension + 1); });
  WriteArray(file, R"(type="UInt8" Name="types")", CellCount(solution),
             [&](int64_t) { return dimension == 2 ? kVtkTriangle : kVtkTetrahedron; });
  file.Append("</Cells>\n");
}

void WriteFields(AtomicFile& file, const v1::Solution& solution) {
  const bool actuators = solution.space() == v1::CONTROL_SPACE_ACTUATORS;
  const bool on_cells = actuators || solution.space() == v1::CONTROL_SPACE_CELLWISE;
  file.Append(on_cells ? "<PointData>\n" : "<PointData Scalars=\"control\">\n");
  if (!on_cells) WriteField(file, "control", solution.control());
  WriteField(file, "target", solution.target());
  WriteField(file, "state_mean", solution.state_mean());
  WriteField(file, "state_stddev", solution.state_stddev());
  file.Append("</PointData>\n");
  if (!on_cells) return;
  // `control` is there for every space, so that one view or script serves them all.
  file.Append("<CellData Scalars=\"control\">\n");
  WriteField(file, "control", actuators ? solution.actuation() : solution.control());
  WriteField(file, "actuation", solution.actuation());
  file.Append("</CellData>\n");
}

}  // namespace

absl::Status WriteVtu(const v1::Solution& solution, const std::string& path) {
  AtomicFile file(path);
  file.Append(absl::StrFormat(R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian">
<UnstructuredGrid>
<Piece NumberOfPoints="%d" NumberOfCells="%d">
)",
                              VertexCount(solution), CellCount(solution)));
  WriteFields(file, solution);
  WriteMesh(file, solution);
  file.Append("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
  return file.Commit();
}

}  // namespace leeway::client
