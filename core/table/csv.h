// Tables of numbers in CSV, as spreadsheets and scripts really save them.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace leeway {

// Reads UTF-8, UTF-16 and legacy code pages; commas, semicolons or tabs between cells; decimal points or commas; quoted
// and padded cells; titles above the header; and blank rows. What could mean two things is refused. Errors are
// InvalidArgument, without a key. Immutable, and cheap to copy.
class Table {
 public:
  // `expected` is the name of a column that the table should have. It tells the header from a title that looks like
  // one.
  static absl::StatusOr<Table> Parse(absl::string_view bytes, absl::string_view expected = "");

  // The header's cells, without quotes and padding.
  const std::vector<std::string>& names() const;

  // Below the header, and not counting blank ones. May be 0.
  int64_t rows() const;

  // The row's line in the file, counted from 1.
  int64_t line(int64_t row) const;

  // As it was typed, without quotes and padding. A short row has fewer cells than the header, and the rest are empty.
  absl::string_view cell(int64_t row, int column) const;
  int cells_in(int64_t row) const;

  char delimiter() const;

  // Whether some number has a point that can only be a decimal mark, as in 0.5 and unlike 1.250.
  bool shows_decimal_point() const;

  // A name matches the column that is spelled the same or, failing that, one that differs only in case.
  bool Has(absl::string_view name) const;

  // The position in names() of the one column that matches.
  absl::StatusOr<int> Find(absl::string_view name) const;

  // Every cell of the column must be a finite number. Other columns may hold anything.
  absl::StatusOr<std::vector<double>> Column(absl::string_view name) const;

 private:
  struct Contents;

  explicit Table(std::shared_ptr<const Contents> contents) : contents_(std::move(contents)) {}

  std::shared_ptr<const Contents> contents_;
};

}  // namespace leeway
