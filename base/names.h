// Help for someone who has typed a name that does not exist.
#pragma once

#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace leeway {

// The valid name with the least edit distance from `typed`, ignoring case; "" if there are none.
std::string NearestName(absl::string_view typed, std::span<const std::string> valid);

// "a, b, c", cut short with a count when there are very many.
std::string ListNames(std::span<const std::string> names);

// Users' text for a message: in double quotes, with control characters escaped, and cut short when it is long.
std::string Quote(absl::string_view text);

}  // namespace leeway
