#include "client/output/csv.h"

#include <charconv>
#include <iterator>

#include "absl/strings/str_cat.h"

namespace leeway::client {
namespace {

// Each cell is followed by a comma, and EndRow() turns the last one into the line end.
void AddCell(std::string& csv, double value) {
  char digits[32];
  // Adding zero turns -0 into 0.
  csv.append(digits, std::to_chars(digits, std::end(digits), value + 0.0, std::chars_format::general, 17).ptr);
  csv += ',';
}

void EndRow(std::string& csv) { csv.back() = '\n'; }

double Coordinate(const v1::Solution& solution, int point, int axis) {
  const int dimension = solution.dimension();
  if (solution.space() != v1::CONTROL_SPACE_CELLWISE) return solution.vertices(point * dimension + axis);
  double sum = 0;
  for (int corner = 0; corner <= dimension; ++corner) {
    sum += solution.vertices(solution.cells(point * (dimension + 1) + corner) * dimension + axis);
  }
  return sum / (dimension + 1);
}

}  // namespace

std::string ControlCsv(const v1::Solution& solution) {
  const bool indexed = solution.space() == v1::CONTROL_SPACE_ACTUATORS;
  std::string csv = indexed ? "index,control\n" : solution.dimension() == 2 ? "x,y,control\n" : "x,y,z,control\n";
  for (int i = 0; i < solution.control_size(); ++i) {
    if (indexed) {
      AddCell(csv, i);
    } else {
      for (int axis = 0; axis < solution.dimension(); ++axis) AddCell(csv, Coordinate(solution, i, axis));
    }
    AddCell(csv, solution.control(i));
    EndRow(csv);
  }
  return csv;
}

std::string HistoryHeader() {
  const auto& type = *v1::Metrics::descriptor();
  std::string csv;
  for (int i = 0; i < type.field_count(); ++i) absl::StrAppend(&csv, type.field(i)->name(), ",");
  EndRow(csv);
  return csv;
}

std::string HistoryRow(const v1::Metrics& metrics) {
  const auto& type = *v1::Metrics::descriptor();
  const auto& reflection = *v1::Metrics::GetReflection();
  std::string csv;
  for (int i = 0; i < type.field_count(); ++i) {
    const auto* field = type.field(i);
    const bool known = !field->has_presence() || reflection.HasField(metrics, field);
    if (known && field->cpp_type() == field->CPPTYPE_DOUBLE) {
      AddCell(csv, reflection.GetDouble(metrics, field));
    } else if (known && field->cpp_type() == field->CPPTYPE_INT64) {
      absl::StrAppend(&csv, reflection.GetInt64(metrics, field), ",");
    } else {
      csv += ',';
    }
  }
  EndRow(csv);
  return csv;
}

std::string ComparisonCsv(const Comparison& comparison) {
  std::string csv =
      "method,runs,sample_gradients,seconds_mean,seconds_min,seconds_max,error_mean,error_min,error_max\n";
  for (const MethodResult& result : comparison.methods) {
    for (const CurvePoint& point : MeanCurve(result.runs)) {
      absl::StrAppend(&csv, result.method, ",", result.runs.size(), ",", point.sample_gradients, ",");
      for (const Spread& spread : {point.seconds, point.error}) {
        for (const double value : {spread.mean, spread.min, spread.max}) AddCell(csv, value);
      }
      EndRow(csv);
    }
  }
  return csv;
}

}  // namespace leeway::client
