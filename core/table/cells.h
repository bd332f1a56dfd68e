// The cells of a CSV file: where they end, and which decimal marks they show.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "base/typed_number.h"

namespace leeway {

// Cuts UTF-8 text with "\n" line ends into cells, by RFC 4180. A quote that does not enclose a whole cell is text.
class CellReader {
 public:
  CellReader(absl::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  // True before a row's first cell, if there are no more rows.
  bool done() const { return position_ >= text_.size(); }

  // Of the next cell, counted from 1.
  int64_t line() const { return line_; }

  // Appends the next cell to `out`, without quotes and padding. False if it is the last of its row.
  bool AppendCell(std::string& out);

  // Whether the cell just read was in quotes.
  bool quoted() const { return quoted_; }

 private:
  bool AppendQuoted(std::string& out);
  size_t SkipPadding(size_t position) const;

  absl::string_view text_;
  char delimiter_;
  size_t position_ = 0;
  int64_t line_ = 1;
  bool quoted_ = false;
};

// Which decimal marks some numbers show beyond doubt, and whether any has a comma that is in doubt.
struct DecimalMarks {
  void Add(const std::optional<TypedNumber>& number) {
    if (!number) return;
    point |= number->mark == '.' && !number->could_be_grouped;
    (number->could_be_grouped ? doubtful_comma : comma) |= number->mark == ',';
  }

  bool point = false;
  bool comma = false;
  bool doubtful_comma = false;
};

}  // namespace leeway
