#include "core/table/doubts.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/typed_number.h"

namespace leeway {
namespace {

using Doubt = std::optional<std::string>;

// What spreadsheets and pandas call the rows that they add.
constexpr absl::string_view kSummaryLabels[] = {
    "total", "totals", "grand total", "subtotal", "sum",   "mean",     "average", "avg",        "median", "std",
    "stdev", "stddev", "summe",       "gesamt",   "somme", "ergebnis", "suma",    "mittelwert", "totale", "moyenne"};
// Above a row that sums them up. With fewer, "mean" is as likely to be one case of three, and a sum to be chance.
constexpr int64_t kLeastRowsSummed = 3;
// Forgives a sum that was saved with four digits.
constexpr double kSumTolerance = 5e-4;

bool IsSummaryLabel(absl::string_view cell) {
  const auto matches = [&](absl::string_view label) {
    return absl::EqualsIgnoreCase(absl::StripSuffix(cell, ":"), label);
  };
  return std::ranges::any_of(kSummaryLabels, matches);
}

Doubt LabelledSummary(const Table& table) {
  for (int64_t row = kLeastRowsSummed; row < table.rows(); ++row) {
    for (int column = 0; column < table.cells_in(row); ++column) {
      if (!IsSummaryLabel(table.cell(row, column))) continue;
      return absl::StrFormat("line %d is labelled %s, but is read as data; remove it if it sums up other rows",
                             table.line(row), Quote(table.cell(row, column)));
    }
  }
  return std::nullopt;
}

Doubt SumInLastRow(const Table& table, std::span<const std::string> used) {
  if (table.rows() <= kLeastRowsSummed) return std::nullopt;
  bool all_zero = true;
  for (const std::string& name : used) {
    const absl::StatusOr<std::vector<double>> values = table.Column(name);
    if (!values.ok()) return std::nullopt;
    const double sum = std::accumulate(values->begin(), values->end() - 1, 0.0);
    if (!(std::abs(values->back() - sum) <= kSumTolerance * std::abs(sum))) return std::nullopt;
    all_zero &= sum == 0;
  }
  if (all_zero) return std::nullopt;
  return absl::StrFormat("line %d is the sum of the rows above it, but is read as data; remove it if it is a total",
                         table.line(table.rows() - 1));
}

// If every row starts with #, as in #1 and #2, they are numbered.
Doubt CommentedRow(const Table& table) {
  Doubt doubt;
  bool some_plain = false;
  for (int64_t row = 0; row < table.rows(); ++row) {
    const bool marked = absl::StartsWith(table.cell(row, 0), "#");
    some_plain |= !marked;
    if (!marked || doubt) continue;
    doubt = absl::StrFormat("line %d starts with #, but is read as data; to leave it out, remove it", table.line(row));
  }
  return some_plain ? doubt : std::nullopt;
}

// Semicolons come from the countries in which 1.250 is often 1250.
Doubt PointBetweenSemicolons(const Table& table, std::span<const std::string> used) {
  if (table.delimiter() != ';' || table.shows_decimal_point()) return std::nullopt;
  for (const std::string& name : used) {
    const absl::StatusOr<int> column = table.Find(name);
    for (int64_t row = 0; column.ok() && row < table.rows(); ++row) {
      const absl::string_view cell = table.cell(row, *column);
      if (absl::StrContains(cell, '.'))
        return absl::StrFormat("line %d: %s", table.line(row), DoubtfulPointAdvice(cell));
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> DoubtsAbout(const Table& table, std::span<const std::string> used) {
  const Doubt labelled = LabelledSummary(table);
  std::vector<std::string> doubts;
  for (const Doubt& doubt :
       {labelled ? labelled : SumInLastRow(table, used), CommentedRow(table), PointBetweenSemicolons(table, used)}) {
    if (doubt) doubts.push_back(*doubt);
  }
  return doubts;
}

}  // namespace leeway
