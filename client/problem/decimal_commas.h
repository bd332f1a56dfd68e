// Commas that are read as separators, though they may have been meant as decimal marks. Each function says what to do
// about the first that it finds.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "client/problem/yaml_node.h"

namespace leeway::client {

// As in max(x, 0,5). Only min and max take any number of arguments, so elsewhere a slip is an error.
std::optional<std::string> DoubtInExpression(absl::string_view text);

// As in [x < 0,5, x > 0,5], but also in [2,1].
std::optional<std::string> DoubtInList(const YamlNode& list);

// Whether some comma between the items has a space beside it, which makes one that has none stand out.
bool HasSpacedComma(const YamlNode& list);

}  // namespace leeway::client
