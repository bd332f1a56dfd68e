// Numbers, states and tables for people to read.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

// "limit_reached".
std::string StateName(v1::Job::State state);

// "0.25 s", "42 s", "3 min 05 s", "2 h 10 min".
std::string Duration(double seconds);
// "75.1%". Only 0 and 1 themselves read as 0% and 100%.
std::string Percent(double fraction);
// "1 iteration", "2 iterations".
std::string Count(int64_t count, absl::string_view noun);

// The text as one word of a command, in quotes if it needs them.
std::string ShellWord(absl::string_view text);

// Rows of cells, padded into columns and made safe for a terminal. The last cell of a row widens no column.
using TextTable = std::vector<std::vector<std::string>>;
std::string Aligned(const TextTable& table);

}  // namespace leeway::client
