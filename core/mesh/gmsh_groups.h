// From a Gmsh file's physical groups to a mesh's regions and facet groups.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/mesh/gmsh_file.h"
#include "core/mesh/mesh.h"

namespace leeway {

// A cell or facet of the mesh, and an entity of the file that lists it.
struct EntityMember {
  int entity;
  int32_t member;
};

// The file's groups of one dimension, by rising tag. Groups that share a name give it up to their union, which comes
// after them, so that the name finds them all and a number finds one.
absl::StatusOr<std::vector<MeshGroup>> CollectGroups(const GmshFile& file, int dimension,
                                                     std::span<const EntityMember> members);

// The groups below `dimension`, without members.
std::vector<MeshGroup> GroupsBelow(const GmshFile& file, int dimension);

}  // namespace leeway
