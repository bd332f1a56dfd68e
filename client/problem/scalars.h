// One typed value into one field of a message.
#pragma once

#include <google/protobuf/message.h>

#include <string>

#include "absl/status/status.h"
#include "client/problem/node.h"

namespace leeway::client {

// Sets a field that is not a message, or appends to it if it is repeated. The error says what, but not where.
absl::Status StoreScalar(const Node& node, const google::protobuf::FieldDescriptor& field,
                         google::protobuf::Message& message);

// "expected <wanted>, not <what the node is>".
std::string Mismatch(absl::string_view wanted, const Node& node);

}  // namespace leeway::client
