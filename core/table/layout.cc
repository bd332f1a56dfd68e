#include "core/table/layout.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "core/table/cells.h"

namespace leeway {
namespace {

constexpr size_t kMaxColumns = 32768;
// The header is sought among so many rows that are not blank.
constexpr size_t kRowsSearched = 200;

bool IsNumberCell(const std::string& cell) { return ReadTypedNumber(cell).has_value(); }

// Numbers that the wrong delimiter leaves joined are not text.
bool IsTextCell(const std::string& cell) {
  return cell.find_first_not_of("0123456789+-.,;\t ") != std::string::npos && !IsNumberCell(cell);
}

bool HasText(const TextRow& row) { return std::any_of(row.cells.begin(), row.cells.end(), IsTextCell); }

// Rows are cut off one cell past kMaxColumns.
std::vector<TextRow> FirstRows(absl::string_view text, char delimiter) {
  std::vector<TextRow> rows;
  for (CellReader reader(text, delimiter); !reader.done() && rows.size() < kRowsSearched;) {
    TextRow row{.line = reader.line()};
    bool blank = true;
    for (bool more = true; more;) {
      std::string cell;
      more = reader.AppendCell(cell);
      blank &= cell.empty();
      if (row.cells.size() <= kMaxColumns) row.cells.push_back(std::move(cell));
    }
    if (!blank) rows.push_back(std::move(row));
  }
  return rows;
}

// How much a row looks like a header: the columns in which it has text above a number, and whether it has several.
using Likeness = std::pair<int, bool>;

Likeness HeaderLikeness(const std::vector<TextRow>& rows, size_t index) {
  const std::vector<std::string>& cells = rows[index].cells;
  int headings = 0;
  if (index + 1 < rows.size()) {
    const std::vector<std::string>& below = rows[index + 1].cells;
    for (size_t i = 0; i < std::min(cells.size(), below.size()); ++i) {
      headings += IsTextCell(cells[i]) && IsNumberCell(below[i]);
    }
  }
  return {headings, cells.size() > 1};
}

size_t BestHeader(const std::vector<TextRow>& rows) {
  size_t best = 0;
  Likeness greatest = HeaderLikeness(rows, 0);
  // Once the numbers have begun, a later row of text is a fault in the table and not its header.
  for (size_t index = 1; index < rows.size() && (greatest.first == 0 || HasText(rows[index])); ++index) {
    if (const Likeness likeness = HeaderLikeness(rows, index); likeness > greatest) {
      greatest = likeness;
      best = index;
    }
  }
  return best;
}

// NumPy writes the header as a comment.
absl::string_view WithoutCommentMark(absl::string_view cell) {
  return absl::StripLeadingAsciiWhitespace(absl::StripPrefix(cell, "#"));
}

std::optional<size_t> PlaceOfName(const TextRow& row, absl::string_view name) {
  for (size_t i = 0; i < row.cells.size(); ++i) {
    if (absl::EqualsIgnoreCase(i == 0 ? WithoutCommentMark(row.cells[i]) : row.cells[i], name)) return i;
  }
  return std::nullopt;
}

std::optional<size_t> FirstHeaderWith(const std::vector<TextRow>& rows, absl::string_view name) {
  for (size_t index = 0; index + 1 < rows.size(); ++index) {
    const std::optional<size_t> column = PlaceOfName(rows[index], name);
    const std::vector<std::string>& below = rows[index + 1].cells;
    if (column && *column < below.size() && IsNumberCell(below[*column])) return index;
  }
  return std::nullopt;
}

// `find_header` gives the header's place among some rows, if they have one.
template <class FindHeader>
std::optional<TableLayout> LikeliestLayout(absl::string_view text, FindHeader find_header) {
  std::optional<TableLayout> layout;
  Likeness greatest;
  // The first wins a tie: commas are often in cells, as decimal marks, and the others seldom are.
  for (const char delimiter : {'\t', ';', ','}) {
    std::vector<TextRow> rows = FirstRows(text, delimiter);
    if (rows.empty()) return std::nullopt;
    const std::optional<size_t> best = find_header(rows);
    if (!best) continue;
    const Likeness likeness = HeaderLikeness(rows, *best);
    if (layout && likeness <= greatest) continue;
    greatest = likeness;
    // If the header is repeated, the rows between its copies must not pass for titles.
    const auto first = std::ranges::find(rows, rows[*best].cells, &TextRow::cells);
    layout = TableLayout{.delimiter = delimiter, .header = *first, .titles = {rows.begin(), first}};
  }
  return layout;
}

}  // namespace

absl::StatusOr<TableLayout> FindLayout(absl::string_view text, absl::string_view expected) {
  std::optional<TableLayout> layout = LikeliestLayout(text, BestHeader);
  if (!layout) return absl::InvalidArgumentError("the table is empty; it needs a header and rows of numbers");
  if (!expected.empty() && !PlaceOfName(layout->header, expected)) {
    auto named = LikeliestLayout(text, [&](const auto& rows) { return FirstHeaderWith(rows, expected); });
    if (named) layout = std::move(named);
  }
  TextRow& header = layout->header;
  if (header.cells.size() > kMaxColumns) {
    return absl::InvalidArgumentError(absl::StrFormat("line %d has more than %d columns", header.line, kMaxColumns));
  }
  if (!HasText(header)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("line %d holds only numbers; add a header above it that names the columns", header.line));
  }
  header.cells[0] = std::string(WithoutCommentMark(header.cells[0]));
  return *std::move(layout);
}

}  // namespace leeway
