// Finding a mesh's groups by the names and numbers that users type.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/mesh/mesh.h"

namespace leeway {

// An index into mesh.regions. A name comes before a number. An unknown or empty group is an InvalidArgument error
// without a key, which lists the valid names. Refinement keeps every group's index.
absl::StatusOr<int> FindRegion(const Mesh& mesh, const std::string& name_or_number);

// Likewise into mesh.facet_groups: the file's groups by name, then by number, then the built-in parts.
absl::StatusOr<int> FindFacetGroup(const Mesh& mesh, const std::string& where);

// What can be typed to find each group that has members: its name, or else its number.
std::vector<std::string> RegionNames(const Mesh& mesh);
std::vector<std::string> FacetGroupNames(const Mesh& mesh);

}  // namespace leeway
