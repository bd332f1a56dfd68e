// Keys as the protos spell them, however they were typed.
#pragma once

#include "absl/status/status.h"
#include "client/problem/schema.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

// Respells the keys and the bare names of choices, at every depth, and refuses two spellings of one key. The names that
// users give, such as those of constants, stay as they are, and so does what is unknown.
absl::Status Respell(YamlNode& root, const Descriptor& type);

}  // namespace leeway::client
