// From the problem's `mesh` to a mesh.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Makes the grid or reads the file, then refines it. Bad input is a KeyError under "mesh".
absl::StatusOr<Mesh> BuildMesh(const v1::Mesh& spec, const Interrupt& interrupt, std::vector<std::string>& warnings);

struct MeshSize {
  int dimension = 2;
  int64_t vertices = 0;
  int64_t cells = 0;
};

// The size of what BuildMesh would return, or its error. Reads a file, but builds no grid and refines nothing.
absl::StatusOr<MeshSize> EstimateMeshSize(const v1::Mesh& spec, const Interrupt& interrupt = Interrupt::Never());

}  // namespace leeway
