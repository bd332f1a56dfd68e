#include "core/methods/archive.h"

#include <cmath>

#include "absl/strings/str_cat.h"

namespace leeway {

Archive Archive::Part(absl::string_view name) const {
  return Archive(sink_, source_, status_, absl::StrCat(prefix_, name, "."));
}

const state::v1::Numbers* Archive::Exchange(absl::string_view name, const double* values, int64_t count,
                                            int64_t columns) {
  const std::string key = absl::StrCat(prefix_, name);
  if (restoring()) {
    const auto found = source_->entries().find(key);
    return found == source_->entries().end() ? nullptr : &found->second;
  }
  state::v1::Numbers& entry = (*sink_->mutable_entries())[key];
  entry.mutable_values()->Assign(values, values + count);
  entry.set_columns(columns);
  return nullptr;
}

void Archive::ReportDamage(absl::string_view name) {
  status_->Update(absl::DataLossError(absl::StrCat("the checkpoint's entry ", prefix_, name, " is damaged")));
}

void Archive::Field(absl::string_view name, double& value) {
  const state::v1::Numbers* saved = Exchange(name, &value, 1, 1);
  if (saved == nullptr) return;
  if (saved->values_size() != 1) return ReportDamage(name);
  value = saved->values(0);
}

void Archive::Field(absl::string_view name, int64_t& value) {
  // In two halves, since a double holds only 53 bits.
  std::vector<double> halves = {static_cast<double>(value >> 32), static_cast<double>(value & 0xFFFFFFFF)};
  Field(name, halves);
  if (halves.size() != 2 || !(std::abs(halves[0]) <= 0x1p31 && halves[1] >= 0 && halves[1] < 0x1p32)) {
    return ReportDamage(name);
  }
  value = static_cast<int64_t>(halves[0]) << 32 | static_cast<int64_t>(halves[1]);
}

void Archive::Field(absl::string_view name, bool& value) {
  double number = value ? 1 : 0;
  Field(name, number);
  value = number != 0;
}

void Archive::Field(absl::string_view name, std::optional<double>& value) {
  std::vector<double> values;
  if (value) values.push_back(*value);
  Field(name, values);
  value = values.empty() ? std::nullopt : std::optional(values.front());
}

void Archive::Field(absl::string_view name, std::string& text) {
  if (const auto* saved = Exchange(name, nullptr, 0, 0)) text = saved->text();
  if (!restoring()) (*sink_->mutable_entries())[absl::StrCat(prefix_, name)].set_text(text);
}

void Archive::Field(absl::string_view name, std::vector<double>& values) {
  if (const auto* saved = Exchange(name, values.data(), values.size(), 1)) {
    values.assign(saved->values().begin(), saved->values().end());
  }
}

void Archive::Field(absl::string_view name, Eigen::VectorXd& values) {
  if (const auto* saved = Exchange(name, values.data(), values.size(), 1)) {
    values = Eigen::Map<const Eigen::VectorXd>(saved->values().data(), saved->values_size());
  }
}

void Archive::Field(absl::string_view name, Eigen::MatrixXd& values) {
  const state::v1::Numbers* saved = Exchange(name, values.data(), values.size(), values.cols());
  if (saved == nullptr) return;
  const int64_t columns = saved->columns();
  const int64_t rows = columns > 0 ? saved->values_size() / columns : 0;
  if (columns < 0 || rows * columns != saved->values_size()) return ReportDamage(name);
  values = Eigen::Map<const Eigen::MatrixXd>(saved->values().data(), rows, columns);
}

}  // namespace leeway
