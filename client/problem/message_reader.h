// A tree of nodes to a message, by reflection, so that a new option needs no change to the client.
#pragma once

#include <google/protobuf/message.h>

#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

// The largest mesh, scenario table or control that is read.
inline constexpr size_t kMaxAttachmentBytes = size_t{1} << 30;

// Where and how each key of a message was typed.
struct KeyIndex {
  void Warn(const Origin& origin, absl::string_view key, absl::string_view what) {
    warnings.emplace_back(origin.Error(key, what).message());
  }

  std::map<std::string, Origin> origins;
  // The key as typed, where it differs: "control.initial" for "control.initial_values".
  std::map<std::string, std::string> typed_as;
  // What may have been misread. A warning is for the user at once, and a hint goes with an error about its key.
  std::vector<std::string> warnings;
  std::map<std::string, std::string> hints;
};

// Fills the message, and reads each `file` into the `content` beside it, unless that is given. Paths start from
// `folder`, but one from the command line that exists in the working directory is taken from there.
absl::Status ReadMessage(const YamlNode& root, const std::string& folder, google::protobuf::Message& message,
                         KeyIndex& index);

}  // namespace leeway::client
