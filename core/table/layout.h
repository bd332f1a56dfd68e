// Working out a CSV file's delimiter and header from its first rows.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway {

struct TextRow {
  int64_t line;
  std::vector<std::string> cells;
};

struct TableLayout {
  char delimiter;
  TextRow header;
  // The rows above the header.
  std::vector<TextRow> titles;
};

// The header is the row that has text above numbers in the most columns, under the delimiter that gives the most. If
// that row lacks the column `expected`, and another has it above a number, then the other is the header.
absl::StatusOr<TableLayout> FindLayout(absl::string_view text, absl::string_view expected);

}  // namespace leeway
