// What a table may hold that is read as data, though it was not meant so.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/table/csv.h"

namespace leeway {

// A sentence with the line and the remedy for each of: a row of totals, a row that is commented out, and points that
// may separate thousands. `used` names the columns that are read.
std::vector<std::string> DoubtsAbout(const Table& table, std::span<const std::string> used);

}  // namespace leeway
