// One typed value into one field of a message.
#pragma once

#include <google/protobuf/message.h>

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

absl::StatusOr<bool> ParseBool(const YamlNode& node);

// Sets a field that is not a message, or appends to it if it is repeated. The error says what, but not where.
absl::Status StoreScalar(const YamlNode& node, const google::protobuf::FieldDescriptor& field,
                         google::protobuf::Message& message);

// What to say if the field takes a whole number and gets the likes of 10.000, which is 10.
std::optional<std::string> DoubtInCount(const YamlNode& node, const google::protobuf::FieldDescriptor& field);

// "expected <wanted>, not <what the node is>".
std::string Mismatch(absl::string_view wanted, const YamlNode& node);

}  // namespace leeway::client
