// YAML text to a tree of nodes, within limits, refusing what YAML would read otherwise than it was meant.
#pragma once

#include <cstddef>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

inline constexpr size_t kMaxYamlBytes = size_t{4} << 20;
inline constexpr size_t kMaxYamlDepth = 32;
// Both count what aliases expand to.
inline constexpr size_t kMaxYamlValues = 500'000;
inline constexpr size_t kMaxYamlExpandedBytes = size_t{16} << 20;

// `start` is the origin of the first line. Aliases and merge keys are expanded, and an unquoted expression that YAML
// has cut at its commas, as in [max(x, y), 0], is put together again. Tabs may indent, if their width does not matter.
absl::StatusOr<YamlNode> ParseYaml(absl::string_view bytes, const Origin& start);

}  // namespace leeway::client
