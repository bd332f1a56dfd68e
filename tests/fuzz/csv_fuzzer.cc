// Reads a CSV file, as a table and as scenarios.
#include <google/protobuf/text_format.h>

#include <algorithm>
#include <cmath>

#include "core/mesh/build_mesh.h"
#include "core/random/rules.h"
#include "core/random/scenarios.h"
#include "core/table/csv.h"
#include "tests/fuzz/require.h"

namespace leeway {
namespace {

constexpr size_t kMostColumnsRead = 8;

bool AreFinite(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

std::shared_ptr<const RandomInputs> InputsOf(const std::string& random) {
  v1::Problem problem;
  Require(google::protobuf::TextFormat::ParseFromString("mesh { rectangle { cells: [1, 1] } }" + random, &problem),
          random);
  std::vector<std::string> warnings;
  const Mesh mesh = BuildMesh(problem.mesh(), Interrupt::Never(), warnings).value();
  return RandomInputs::Create(problem, mesh, Interrupt::Never()).value();
}

void CheckTable(const Table& table) {
  for (int64_t row = 1; row < table.rows(); ++row) Require(table.line(row) > table.line(row - 1), "lines rise");
  for (size_t i = 0; i < std::min(table.names().size(), kMostColumnsRead); ++i) {
    RequireUtf8(table.names()[i]);
    const absl::StatusOr<std::vector<double>> column = table.Column(table.names()[i]);
    if (Accepted(column)) Require(column->size() == table.rows() && AreFinite(*column), "each row has a number");
  }
}

void CheckScenarios(const RandomInputs& inputs, const v1::Scenarios& scenarios) {
  const absl::StatusOr<SampleSetPtr> accepted = ScenarioRule(inputs, scenarios);
  if (!Accepted(accepted)) return;
  const SampleSet& rule = **accepted;
  std::vector<double> sample(inputs.variable_count());
  double total = 0;
  for (int64_t index = 0; index < rule.size(); ++index) {
    rule.Fill(index, sample);
    Require(AreFinite(sample) && rule.weight(index) > 0, "a scenario is finite, and has weight");
    total += rule.weight(index);
  }
  Require(std::abs(total - 1) < 1e-12, "the weights sum to 1");
  for (const double probability : {1e-16, 0.5, 1 - 1e-16}) {
    Require(rule.IndexAt(probability) >= 0 && rule.IndexAt(probability) < rule.size(), "a draw is a scenario");
  }
}

}  // namespace

extern "C" int FuzzCsv(const uint8_t* data, size_t size) {
  static const auto variable = InputsOf("random { key: 'a' value { normal {} } }");
  static const auto mixture = InputsOf(R"pb(
    random {
      key: 'b'
      value { uniform {} }
    }
    random {
      key: 'g'
      value { field { covariance: COVARIANCE_COSINE length: 1 terms: 2 } }
    })pb");
  const absl::StatusOr<Table> table = Table::Parse(AsText(data, size));
  if (!Accepted(table)) return 0;
  CheckTable(*table);
  v1::Scenarios scenarios;
  scenarios.set_content(data, size);
  CheckScenarios(table->Has("b") ? *mixture : *variable, scenarios);
  return 0;
}

}  // namespace leeway
