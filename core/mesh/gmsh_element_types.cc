#include "core/mesh/gmsh_element_types.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace leeway {
namespace {

constexpr GmshShape kPoint = {"points", 0, 1};
constexpr GmshShape kLine = {"lines", 1, 2};
constexpr GmshShape kTriangle = {"triangles", 2, 3};
constexpr GmshShape kQuadrangle = {"quadrangles", 2, 4};
constexpr GmshShape kTetrahedron = {"tetrahedra", 3, 4};
constexpr GmshShape kPyramid = {"pyramids", 3, 5};
constexpr GmshShape kPrism = {"prisms", 3, 6};
constexpr GmshShape kHexahedron = {"hexahedra", 3, 8};

// The unusable types are here so that the reader can step over them, and name the cells rather than their edges.
constexpr GmshElementType kElementTypes[] = {
    {1, kLine, 1, 2},          {2, kTriangle, 1, 3},      {3, kQuadrangle, 1, 4},    {4, kTetrahedron, 1, 4},
    {5, kHexahedron, 1, 8},    {6, kPrism, 1, 6},         {7, kPyramid, 1, 5},       {8, kLine, 2, 3},
    {9, kTriangle, 2, 6},      {10, kQuadrangle, 2, 9},   {11, kTetrahedron, 2, 10}, {12, kHexahedron, 2, 27},
    {13, kPrism, 2, 18},       {14, kPyramid, 2, 14},     {15, kPoint, 1, 1},        {16, kQuadrangle, 2, 8},
    {17, kHexahedron, 2, 20},  {18, kPrism, 2, 15},       {19, kPyramid, 2, 13},     {20, kTriangle, 3, 9},
    {21, kTriangle, 3, 10},    {22, kTriangle, 4, 12},    {23, kTriangle, 4, 15},    {24, kTriangle, 5, 15},
    {25, kTriangle, 5, 21},    {26, kLine, 3, 4},         {27, kLine, 4, 5},         {28, kLine, 5, 6},
    {29, kTetrahedron, 3, 20}, {30, kTetrahedron, 4, 35}, {31, kTetrahedron, 5, 56}, {36, kQuadrangle, 3, 16},
    {37, kQuadrangle, 4, 25},  {38, kQuadrangle, 5, 36},  {92, kHexahedron, 3, 64},  {93, kHexahedron, 4, 125}};

}  // namespace

const GmshElementType* FindGmshElementType(int number) {
  const GmshElementType* found = std::ranges::find(kElementTypes, number, &GmshElementType::number);
  return found == std::end(kElementTypes) ? nullptr : found;
}

std::string RefusalOfGmshType(int number) {
  const GmshElementType* type = FindGmshElementType(number);
  if (type == nullptr) {
    return absl::StrCat("has elements of Gmsh type ", number,
                        ", which cannot be used; mesh it again with triangles or tetrahedra of order 1");
  }
  if (type->shape.corners > 4) {
    return absl::StrCat("has ", type->shape.plural, " (Gmsh element type ", number,
                        "), which cannot be used; mesh it again with tetrahedra only, without Recombine");
  }
  return absl::StrCat("has ", type->nodes, "-node ", type->shape.plural, " of order ", type->order,
                      " (Gmsh element type ", number, "), which cannot be used; mesh it again with gmsh -order 1");
}

}  // namespace leeway
