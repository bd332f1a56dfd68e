// One typed value into one field of a message.
#pragma once

#include <google/protobuf/message.h>

#include <string>

#include "absl/status/statusor.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

absl::StatusOr<bool> ParseBool(const YamlNode& node);

// Sets a field that is not a message, or appends to it if it is repeated. The error says what, but not where.
absl::Status StoreScalar(const YamlNode& node, const google::protobuf::FieldDescriptor& field,
                         google::protobuf::Message& message);

// "expected <wanted>, not <what the node is>".
std::string Mismatch(absl::string_view wanted, const YamlNode& node);

}  // namespace leeway::client
