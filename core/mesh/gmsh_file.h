// What a Gmsh file says, in either format, before it is judged as a mesh.
#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "base/interrupt.h"
#include "core/mesh/gmsh_element_types.h"

namespace leeway {

struct GmshNode {
  int64_t tag;
  Eigen::Vector3d position;
};

struct GmshElement {
  int64_t tag;
  const GmshElementType* type;
  // The tags of the first corners.
  std::array<int64_t, 4> nodes;
  // Format 2.2 gives each element one physical tag, which stands in for its entity.
  int entity;
};

// A dimension and a tag. Each dimension has its own tags.
using GmshKey = std::pair<int, int>;

struct GmshFile {
  std::vector<GmshNode> nodes;
  // By dimension.
  std::array<std::vector<GmshElement>, 4> elements;
  // The positive tags of each entity's physical groups.
  std::map<GmshKey, std::vector<int>> entity_groups;
  // Every physical group, with its name or "".
  std::map<GmshKey, std::string> group_names;
  bool periodic = false;
};

// Memory grows only with what has been read, never with a count that the file announces.
absl::StatusOr<GmshFile> ParseGmshFile(absl::string_view bytes, const Interrupt& interrupt);

}  // namespace leeway
