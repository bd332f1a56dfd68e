#include "core/table/csv.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/encoding.h"
#include "base/names.h"
#include "base/status.h"
#include "core/table/cells.h"
#include "core/table/layout.h"

namespace leeway {
namespace {

// Keeps offsets into the decoded text within 32 bits.
constexpr size_t kMaxTableBytes = size_t{1} << 30;

absl::StatusOr<std::string> TableText(absl::string_view bytes) {
  if (bytes.size() > kMaxTableBytes) return absl::InvalidArgumentError("the table is larger than 1 GiB");
  if (absl::StartsWith(bytes, "PK\x03\x04") || absl::StartsWith(bytes, "\xD0\xCF\x11\xE0")) {
    return absl::InvalidArgumentError("this is a workbook or an archive, not text; save the sheet as CSV");
  }
  ASSIGN_OR_RETURN(std::string text, DecodeText(bytes));
  if (absl::StrContains(text, '\0')) return absl::InvalidArgumentError("this is not text; save the table as CSV");
  if (absl::EndsWith(text, "\x1A")) text.pop_back();  // DOS's end of file.
  return text;
}

// The cells that are spelled like `name` or, if there are none, those that differ only in case.
std::vector<int> MatchingCells(const std::vector<std::string>& cells, absl::string_view name) {
  std::vector<int> exact, loose;
  for (int i = 0; i < std::ssize(cells); ++i) {
    if (absl::EqualsIgnoreCase(cells[i], name)) (cells[i] == name ? exact : loose).push_back(i);
  }
  return exact.empty() ? loose : exact;
}

}  // namespace

struct Table::Contents {
  absl::Status ReadRows(absl::string_view source);
  absl::Status ReadRow(CellReader& reader);
  absl::string_view Cell(int64_t row, int column) const;
  DecimalMarks MarksInColumn(int column) const;
  bool IsDecimalMark(char mark, const DecimalMarks& in_column) const;
  absl::Status MissingColumn(absl::string_view name) const;
  absl::Status CheckNoEarlierTable(absl::string_view name) const;

  TableLayout layout;
  // The cells below the header, one after another. Cell i runs from cell_starts[i] to cell_starts[i + 1].
  std::string text;
  std::vector<uint32_t> cell_starts = {0};
  // Row i has the cells from row_starts[i] to row_starts[i + 1].
  std::vector<uint32_t> row_starts = {0};
  std::vector<uint32_t> lines;
  // Over the whole table.
  DecimalMarks marks;
};

absl::Status Table::Contents::ReadRows(absl::string_view source) {
  CellReader reader(source, layout.delimiter);
  for (std::string skipped; !reader.done() && reader.line() <= layout.header.line;) {
    while (reader.AppendCell(skipped)) skipped.clear();
  }
  while (!reader.done()) RETURN_IF_ERROR(ReadRow(reader));
  return absl::OkStatus();
}

absl::Status Table::Contents::ReadRow(CellReader& reader) {
  const int64_t line = reader.line();
  const size_t columns = layout.header.cells.size(), row_start = text.size();
  size_t column = 0;
  for (bool more = true; more; ++column) {
    more = reader.AppendCell(text);
    const absl::string_view cell = absl::string_view(text).substr(cell_starts.back());
    if (column < columns) {
      marks.Add(ReadTypedNumber(cell));
      cell_starts.push_back(text.size());
    } else if (!cell.empty()) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "line %d has more cells than the %d that the header on line %d names%s", line, columns, layout.header.line,
          layout.delimiter == ',' ? "; with decimal commas, put semicolons between the cells" : ""));
    }
  }
  // A lone "" is how a table of one column tells an empty cell from a blank line.
  if (text.size() == row_start && !(columns == 1 && reader.quoted())) {
    cell_starts.resize(row_starts.back() + 1);
  } else {
    row_starts.push_back(cell_starts.size() - 1);
    lines.push_back(line);
  }
  return absl::OkStatus();
}

absl::string_view Table::Contents::Cell(int64_t row, int column) const {
  const size_t cell = row_starts[row] + column;
  if (cell >= row_starts[row + 1]) return "";
  return absl::string_view(text).substr(cell_starts[cell], cell_starts[cell + 1] - cell_starts[cell]);
}

DecimalMarks Table::Contents::MarksInColumn(int column) const {
  DecimalMarks found;
  for (size_t row = 0; row < lines.size(); ++row) found.Add(ReadTypedNumber(Cell(row, column)));
  return found;
}

// For the likes of 1,234 and 1.234. The column's other numbers decide, then the table's, then the delimiter.
bool Table::Contents::IsDecimalMark(char mark, const DecimalMarks& in_column) const {
  const bool column_decides = in_column.point || in_column.comma;
  const DecimalMarks& seen = column_decides ? in_column : marks;
  const bool commas = seen.comma || (!seen.point && seen.doubtful_comma && layout.delimiter == ';');
  if (mark == ',') return commas && !seen.point;
  return !commas || (!column_decides && layout.delimiter == ',');
}

absl::Status Table::Contents::MissingColumn(absl::string_view name) const {
  for (const TextRow& title : layout.titles) {
    if (MatchingCells(title.cells, name).empty()) continue;
    return absl::InvalidArgumentError(
        absl::StrFormat("line %d names the column %s, but line %d below it has text where numbers should be",
                        title.line, Quote(name), layout.header.line));
  }
  std::vector<std::string> present;
  for (const std::string& cell : layout.header.cells) {
    if (!cell.empty()) present.push_back(Quote(cell));
  }
  return absl::InvalidArgumentError(absl::StrFormat(
      "there is no column %s; the header on line %d has %s%s", Quote(name), layout.header.line, ListNames(present),
      present.size() == 1 && absl::StrContains(present[0], ' ') ? " (separate cells by commas, semicolons or tabs)"
                                                                : ""));
}

absl::Status Table::Contents::CheckNoEarlierTable(absl::string_view name) const {
  for (size_t row = 1; row < layout.titles.size(); ++row) {
    const TextRow &title = layout.titles[row - 1], &below = layout.titles[row];
    for (const int column : MatchingCells(title.cells, name)) {
      if (column >= std::ssize(below.cells) || !ReadTypedNumber(below.cells[column])) continue;
      return absl::InvalidArgumentError(absl::StrFormat("lines %d and %d both start a column %s; keep one table",
                                                        title.line, layout.header.line, Quote(name)));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<Table> Table::Parse(absl::string_view bytes, absl::string_view expected) {
  ASSIGN_OR_RETURN(const std::string text, TableText(bytes));
  auto contents = std::make_shared<Contents>();
  ASSIGN_OR_RETURN(contents->layout, FindLayout(text, expected));
  RETURN_IF_ERROR(contents->ReadRows(text));
  return Table(std::move(contents));
}

const std::vector<std::string>& Table::names() const { return contents_->layout.header.cells; }

int64_t Table::rows() const { return std::ssize(contents_->lines); }

int64_t Table::line(int64_t row) const { return contents_->lines[row]; }

absl::string_view Table::cell(int64_t row, int column) const { return contents_->Cell(row, column); }

int Table::cells_in(int64_t row) const { return contents_->row_starts[row + 1] - contents_->row_starts[row]; }

char Table::delimiter() const { return contents_->layout.delimiter; }

bool Table::shows_decimal_point() const { return contents_->marks.point; }

bool Table::Has(absl::string_view name) const { return !MatchingCells(names(), name).empty(); }

absl::StatusOr<int> Table::Find(absl::string_view name) const {
  const std::vector<int> matches = MatchingCells(names(), name);
  if (matches.empty()) return contents_->MissingColumn(name);
  if (matches.size() > 1) {
    return absl::InvalidArgumentError(absl::StrFormat("columns %d and %d are both called %s; rename or remove one",
                                                      matches[0] + 1, matches[1] + 1, Quote(name)));
  }
  RETURN_IF_ERROR(contents_->CheckNoEarlierTable(name));
  return matches[0];
}

absl::StatusOr<std::vector<double>> Table::Column(absl::string_view name) const {
  ASSIGN_OR_RETURN(const int column, Find(name));
  const DecimalMarks marks = contents_->MarksInColumn(column);
  std::vector<double> values(rows());
  for (int64_t row = 0; row < rows(); ++row) {
    const absl::string_view cell = contents_->Cell(row, column);
    const auto fault = [&](absl::string_view what) {
      return absl::InvalidArgumentError(absl::StrFormat("line %d, column %s: %s", line(row), Quote(name), what));
    };
    if (cell.empty()) return fault("the cell is empty; fill it in, or remove the row");
    const std::optional<TypedNumber> number = ReadTypedNumber(cell);
    if (!number) {
      return fault(Quote(cell) + " is not a finite number; write it like 1234.5, with no unit or thousands separator");
    }
    if (number->could_be_grouped && !contents_->IsDecimalMark(number->mark, marks)) {
      return fault(Quote(cell) + " is ambiguous; save the numbers with decimal points and no thousands separators");
    }
    values[row] = number->value;
  }
  return values;
}

}  // namespace leeway
