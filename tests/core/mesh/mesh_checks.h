// What the mesh tests share: making meshes, and checking them by brute force.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/mesh/mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// From protobuf's text format.
v1::Mesh MeshSpec(const std::string& text);
v1::Mesh FileSpec(const std::string& content, int refine = 0);
std::string PlateFile();

absl::StatusOr<Mesh> MeshFrom(const v1::Mesh& spec);

double BoundaryMeasure(const Mesh& mesh, const std::string& where);
double RegionMeasure(const Mesh& mesh, const std::string& name);

// The cells by their corners' positions, whatever their numbering.
std::set<std::set<std::vector<double>>> CellsByPosition(const Mesh& mesh);

// Checks what mesh.h promises, and that `all` is exactly the sides that only one cell has.
void ExpectWellFormed(const Mesh& mesh);

}  // namespace leeway
