// A function on a solution's mesh, and flat pictures of it.
#pragma once

#include <array>

#include "absl/types/span.h"
#include "client/report/axis.h"
#include "client/report/colour_scale.h"
#include "client/report/png.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// The solution has passed CheckSolution().
struct MeshField {
  int cell_count() const { return mesh.cells_size() / (mesh.dimension() + 1); }
  int Vertex(int cell, int corner) const { return mesh.cells(cell * (mesh.dimension() + 1) + corner); }
  double Coordinate(int vertex, int axis) const { return mesh.vertices(vertex * mesh.dimension() + axis); }
  double Value(int cell, int corner) const { return values[on_cells ? cell : Vertex(cell, corner)]; }

  const v1::Solution& mesh;
  // One for each cell, or else for each vertex and linear in between.
  absl::Span<const double> values;
  bool on_cells = false;
};

Range RangeOf(absl::Span<const double> values);

// The mesh's extent along x, y and z.
using Extents = std::array<Range, 3>;
Extents ExtentsOf(const v1::Solution& mesh);

// The plane on which coordinate `normal` is `position`. That of a flat mesh is the default.
struct Plane {
  // The coordinates that run to the right and upwards in its picture.
  int across() const { return normal == 0 ? 1 : 0; }
  int up() const { return normal == 2 ? 1 : 2; }

  int normal = 2;
  double position = 0;
};

// For a solid mesh: the planes across x, y and z on which the field varies most. They are near the middle if there is
// little to choose.
std::array<Plane, 3> MostTellingPlanes(const MeshField& field);

// The field's levels on the plane, over the mesh's extents, with the outline of the domain and its holes.
Raster PaintPlane(const MeshField& field, const Plane& plane, const ColourScale& scale, int width, int height);

}  // namespace leeway::client
