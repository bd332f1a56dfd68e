// A YAML document as a tree in which every value knows where it was typed.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace leeway::client {

struct Origin {
  // A file's path, or a whole "--set key=value".
  std::shared_ptr<const std::string> source;
  // From 1; 0 on the command line.
  int line = 0;

  bool on_command_line() const { return line == 0; }
  std::string Label() const { return on_command_line() ? *source : absl::StrCat(*source, ":", line); }

  // "file:line: key: what".
  absl::Status Error(absl::string_view key, absl::string_view what) const {
    return absl::InvalidArgumentError(absl::StrCat(Label(), ": ", key, key.empty() ? "" : ": ", what));
  }
};

struct YamlNode {
  // kEmpty is a key with nothing after it, and kNull a typed `null` or `~`.
  enum class Kind { kEmpty, kNull, kScalar, kList, kMap };

  Kind kind = Kind::kEmpty;
  // In a map: this value's key.
  std::string key;
  // A scalar, exactly as typed.
  std::string text;
  bool quoted = false;
  // Whether it, or in a map its key, comes right after a comma that has no space on either side.
  bool follows_bare_comma = false;
  std::vector<YamlNode> children;
  // In a map: the place of the key.
  Origin origin;

  bool absent() const { return kind == Kind::kEmpty || kind == Kind::kNull; }

  std::vector<YamlNode>::iterator Find(absl::string_view name) {
    return std::ranges::find_if(children, [name](const YamlNode& child) { return child.key == name; });
  }
};

// Keys are written as the server writes them: "pde.boundary[1].where".
inline std::string ChildKey(absl::string_view parent, absl::string_view name) {
  return absl::StrCat(parent, parent.empty() ? "" : ".", name);
}
inline std::string ItemKey(absl::string_view list, size_t index) { return absl::StrCat(list, "[", index, "]"); }

}  // namespace leeway::client
