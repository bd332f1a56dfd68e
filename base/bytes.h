// Amounts of memory, as people write them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"

namespace leeway {

// "1.5 GiB".
std::string FormatBytes(int64_t bytes);

// A positive amount such as 4096, 512M, 1.5G or 8GiB, in powers of 1024.
std::optional<int64_t> ParseBytes(absl::string_view text);

}  // namespace leeway
