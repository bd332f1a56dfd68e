// Gmsh's numbered element types.
#pragma once

#include <string>

namespace leeway {

struct GmshShape {
  const char* plural;
  int dimension;
  int corners;
};

struct GmshElementType {
  int number;
  GmshShape shape;
  int order;
  // The corners come first.
  int nodes;

  // Points, lines, triangles, quadrangles and tetrahedra, up to second order.
  bool usable() const { return shape.corners <= 4 && order <= 2; }
  bool is_quadrangle() const { return shape.dimension == 2 && shape.corners == 4; }
};

// Null if the type is not known.
const GmshElementType* FindGmshElementType(int number);

// Why a file with this type, unusable or unknown, is refused, and the remedy.
std::string RefusalOfGmshType(int number);

}  // namespace leeway
