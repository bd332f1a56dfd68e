// --set path.to.key=YAML.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/problem/schema.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

struct Override {
  std::string key;
  Origin origin;
  // Nothing at all took the place of a mapping or a list, as when a shell's variable is not set.
  bool emptied = false;
};

// Replaces the value at the key, creating missing parents; `null` removes it. An item of a list is `list[1]` or
// `list.1`, and the index after the last appends. `root` is a map that stands for a message of `type`.
absl::StatusOr<Override> ApplyOverride(const std::string& assignment, const Descriptor& type, YamlNode& root);

}  // namespace leeway::client
