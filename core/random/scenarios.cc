// The rule that a user's table of scenarios gives.
#include "core/random/scenarios.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/names.h"
#include "base/status.h"
#include "core/random/listed_rule.h"
#include "core/random/rules.h"
#include "core/table/csv.h"
#include "core/table/doubts.h"

namespace leeway {
namespace {

constexpr absl::string_view kScenariosKey = "sampling.scenarios.file";
// A larger table comes from a program, so it is not read a second time for the slips of a spreadsheet.
constexpr size_t kLargestDoubtedBytes = size_t{16} << 20;
constexpr int kMostColumnsSummed = 256;

std::string ColumnName(const RandomInputs::Input& input, int term) {
  return input.is_field ? absl::StrCat(input.name, "[", term, "]") : input.name;
}

// The name of each variable's column.
absl::StatusOr<std::vector<std::string>> ColumnNames(const Table& table, const RandomInputs& inputs) {
  std::vector<std::string> names;
  for (const RandomInputs::Input& input : inputs.inputs()) {
    for (int term = 0; term < input.terms; ++term) {
      names.push_back(ColumnName(input, term));
      if (input.is_field && !table.Has(names.back())) {
        return absl::InvalidArgumentError(
            absl::StrFormat("%s; a field needs a column for each of its coefficients, %s[0] to %s[%d]",
                            table.Find(names.back()).status().message(), input.name, input.name, input.terms - 1));
      }
    }
  }
  return names;
}

// The variable that each column is taken by.
absl::StatusOr<std::map<int, std::string>> ClaimColumns(const Table& table, const std::vector<std::string>& names) {
  std::map<int, std::string> owners;
  for (const std::string& name : names) {
    ASSIGN_OR_RETURN(const int column, table.Find(name));
    if (!owners.emplace(column, name).second) {
      return absl::InvalidArgumentError(absl::StrFormat("the column %s would serve both %s and %s; give each its own",
                                                        Quote(table.names()[column]), Quote(owners[column]),
                                                        Quote(name)));
    }
  }
  return owners;
}

// Each row's weight, scaled so that the greatest is 1. A variable that is called `weight` keeps its column.
absl::StatusOr<std::vector<double>> RowWeights(const Table& table, const std::map<int, std::string>& taken) {
  const std::vector<double> equal(table.rows(), 1);
  if (!table.Has("weight")) {
    const absl::StatusOr<int> plural = table.Find("weights");
    if (!plural.ok() || taken.contains(*plural)) return equal;
    return absl::InvalidArgumentError(
        "there is a column \"weights\"; call it \"weight\" if it weights the scenarios, and otherwise rename it");
  }
  ASSIGN_OR_RETURN(const int column, table.Find("weight"));
  if (taken.contains(column)) return equal;

  ASSIGN_OR_RETURN(std::vector<double> weights, table.Column("weight"));
  for (int64_t row = 0; row < table.rows(); ++row) {
    if (weights[row] < 0) {
      return absl::InvalidArgumentError(
          absl::StrFormat("line %d: the weight is %g; it cannot be negative", table.line(row), weights[row]));
    }
  }
  const double greatest = *std::max_element(weights.begin(), weights.end());
  if (greatest == 0) return absl::InvalidArgumentError("every weight is 0; at least one must be positive");
  for (double& weight : weights) weight /= greatest;
  return weights;
}

absl::StatusOr<Table> ScenarioTable(const RandomInputs& inputs, absl::string_view bytes) {
  return Table::Parse(bytes, inputs.inputs().empty() ? "" : ColumnName(inputs.inputs()[0], 0));
}

bool SoundsLikeWeights(absl::string_view name) {
  return absl::StartsWithIgnoreCase(name, "weight") || absl::StartsWithIgnoreCase(name, "probabilit") ||
         absl::EqualsIgnoreCase(name, "prob") ||
         std::ranges::is_permutation(absl::AsciiStrToLower(name), absl::string_view("weight"));
}

bool HoldsProbabilities(const Table& table, absl::string_view name) {
  const absl::StatusOr<std::vector<double>> values = table.Column(name);
  return values.ok() && values->size() > 1 && std::ranges::min(*values) >= 0 && std::ranges::max(*values) < 1 &&
         std::abs(std::accumulate(values->begin(), values->end(), 0.0) - 1) < 1e-3;
}

absl::StatusOr<std::vector<std::string>> ScenarioDoubts(const RandomInputs& inputs, absl::string_view bytes) {
  ASSIGN_OR_RETURN(const Table table, ScenarioTable(inputs, bytes));
  ASSIGN_OR_RETURN(const std::vector<std::string> names, ColumnNames(table, inputs));
  ASSIGN_OR_RETURN(const auto taken, ClaimColumns(table, names));
  std::vector<std::string> doubts = DoubtsAbout(table, names);
  if (table.Has("weight")) return doubts;
  for (int column = 0; column < std::ssize(table.names()); ++column) {
    if (taken.contains(column)) continue;
    const std::string& name = table.names()[column];
    const bool like_weights =
        SoundsLikeWeights(name) || (column < kMostColumnsSummed && HoldsProbabilities(table, name));
    if (!like_weights) continue;
    doubts.push_back(
        absl::StrCat("the column ", Quote(name), " is not used; call it \"weight\" if it weights the scenarios"));
    break;
  }
  return doubts;
}

std::string InFile(const v1::Scenarios& scenarios, absl::string_view what) {
  return scenarios.file().empty() ? std::string(what) : absl::StrCat(Quote(scenarios.file()), ": ", what);
}

absl::StatusOr<SampleSetPtr> ReadScenarios(const RandomInputs& inputs, absl::string_view bytes) {
  ASSIGN_OR_RETURN(const Table table, ScenarioTable(inputs, bytes));
  ASSIGN_OR_RETURN(const std::vector<std::string> names, ColumnNames(table, inputs));
  ASSIGN_OR_RETURN(const auto taken, ClaimColumns(table, names));
  if (table.rows() == 0) return absl::InvalidArgumentError("there are no rows below the header; give one per scenario");
  // A number takes at least a byte, so this bounds the memory by the size of the file.
  if (table.rows() * names.size() > bytes.size()) {
    for (const std::string& name : names) RETURN_IF_ERROR(table.Column(name).status());
  }
  ASSIGN_OR_RETURN(std::vector<double> weights, RowWeights(table, taken));

  Eigen::MatrixXd samples(names.size(), table.rows() - std::count(weights.begin(), weights.end(), 0.0));
  for (int variable = 0; variable < samples.rows(); ++variable) {
    ASSIGN_OR_RETURN(const std::vector<double> values, table.Column(names[variable]));
    for (int64_t row = 0, sample = 0; row < table.rows(); ++row) {
      if (weights[row] > 0) samples(variable, sample++) = values[row];
    }
  }
  std::erase(weights, 0.0);
  const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= sum;
  return std::make_shared<ListedRule>(std::move(samples), std::move(weights));
}

}  // namespace

absl::StatusOr<SampleSetPtr> ScenarioRule(const RandomInputs& inputs, const v1::Scenarios& scenarios) {
  if (scenarios.content().empty()) {
    if (scenarios.file().empty()) return KeyError(kScenariosKey, "is missing; name a CSV file with a row per scenario");
    return KeyError(kScenariosKey,
                    absl::StrCat(Quote(scenarios.file()), " is empty, or its bytes were not sent as `content`"));
  }
  absl::StatusOr<SampleSetPtr> rule = ReadScenarios(inputs, scenarios.content());
  if (rule.ok()) return rule;
  return KeyError(kScenariosKey, InFile(scenarios, rule.status().message()));
}

void WarnOfScenarios(const RandomInputs& inputs, const v1::Scenarios& scenarios, std::vector<std::string>& warnings) {
  if (scenarios.content().size() > kLargestDoubtedBytes) return;
  for (const std::string& doubt : ScenarioDoubts(inputs, scenarios.content()).value_or(std::vector<std::string>())) {
    warnings.push_back(absl::StrCat(kScenariosKey, ": ", InFile(scenarios, doubt)));
  }
}

}  // namespace leeway
