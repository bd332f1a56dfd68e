// Indentation and other spacing that YAML does not take, turned into spaces.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace leeway::client {

// Text from web pages and PDFs has no-break spaces. Those that indent, or that follow a key or an item, are replaced.
std::string WithoutNoBreakSpacing(absl::string_view text);

// Expands the tabs before each line's first word, which include those after the dash of a list's item.
std::string WithoutTabIndentation(absl::string_view text, size_t tab_width);

}  // namespace leeway::client
