// Reading Gmsh's mesh files.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"

namespace leeway {

// Reads format 2.2 or 4.1, text or binary. Vertices and cells keep the file's order, without unused nodes and repeated
// cells. Errors and warnings are worded to follow the file's name: "is cut off in $Nodes".
absl::StatusOr<Mesh> ReadGmsh(absl::string_view bytes, const Interrupt& interrupt, std::vector<std::string>& warnings);

}  // namespace leeway
