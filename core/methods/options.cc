#include "core/methods/options.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"

namespace leeway {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

OptionReader::OptionReader(const Message& options, std::string key)
    : OptionReader(options, std::move(key), std::make_shared<absl::Status>()) {}

OptionReader::OptionReader(const Message& options, std::string key, std::shared_ptr<absl::Status> status)
    : options_(&options), key_(std::move(key)), status_(std::move(status)) {
  for (int i = 0; i < options.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = options.GetDescriptor()->field(i);
    if (field->enum_type() == nullptr || field->is_repeated()) continue;
    const int number = options.GetReflection()->GetEnumValue(options, field);
    if (field->enum_type()->FindValueByNumber(number) == nullptr) {
      Fail(field->name(), absl::StrCat("is ", number, ", which is not one of its values"));
    }
  }
}

const FieldDescriptor* OptionReader::Find(const std::string& name) const {
  return options_->GetDescriptor()->FindFieldByName(name);
}

OptionReader OptionReader::Part(const std::string& name) const {
  return {options_->GetReflection()->GetMessage(*options_, Find(name)), absl::StrCat(key_, ".", name), status_};
}

bool OptionReader::Has(const std::string& name) const {
  const FieldDescriptor* field = Find(name);
  if (field->is_repeated()) return options_->GetReflection()->FieldSize(*options_, field) > 0;
  return options_->GetReflection()->HasField(*options_, field);
}

std::optional<double> OptionReader::Number(const std::string& name, bool (*holds)(double), absl::string_view rule) {
  if (!Has(name)) return std::nullopt;
  const double value = options_->GetReflection()->GetDouble(*options_, Find(name));
  if (std::isfinite(value) && holds(value)) return value;
  Fail(name, absl::StrCat("is ", value, "; it must ", rule));
  return std::nullopt;
}

std::optional<double> OptionReader::Positive(const std::string& name) {
  return Number(
      name, [](double value) { return value > 0; }, "be positive and finite");
}

std::optional<double> OptionReader::NotNegative(const std::string& name) {
  return Number(
      name, [](double value) { return value >= 0; }, "be finite and not negative");
}

std::optional<double> OptionReader::Fraction(const std::string& name) {
  return Number(
      name, [](double value) { return value > 0 && value < 1; }, "lie strictly between 0 and 1");
}

std::optional<double> OptionReader::Share(const std::string& name) {
  return Number(
      name, [](double value) { return value >= 0 && value <= 1; }, "lie between 0 and 1");
}

std::optional<int64_t> OptionReader::Count(const std::string& name, int64_t least, int64_t most) {
  if (!Has(name)) return std::nullopt;
  const int64_t value = options_->GetReflection()->GetInt64(*options_, Find(name));
  if (value >= least && value <= most) return value;
  Fail(name, absl::StrCat("is ", value, "; it must be at ", value < least ? "least " : "most ",
                          value < least ? least : most));
  return std::nullopt;
}

void OptionReader::Unused(const std::string& name, absl::string_view when) {
  if (Has(name)) Fail(name, absl::StrCat("has no effect ", when, "; remove it"));
}

void OptionReader::Fail(absl::string_view name, absl::string_view what) {
  status_->Update(KeyError(absl::StrCat(key_, ".", name), what));
}

absl::Status Refusal(absl::string_view method, absl::string_view reason, absl::string_view alternative) {
  return KeyError("method", absl::StrCat(method, " ", reason, "; ", alternative));
}

absl::Status RequireExpectation(absl::string_view method, const v1::Problem& problem) {
  if (problem.objective().risk().measure_case() == v1::Risk::MEASURE_NOT_SET) return absl::OkStatus();
  return Refusal(method, "minimises the expectation only, and this problem has objective.risk",
                 "use auto, newton, lbfgs or pgd");
}

absl::Status NeedsRule(absl::string_view method, absl::string_view alternative) {
  return Refusal(method, "works on a fixed rule, and this problem has no sampling",
                 absl::StrCat("add one, such as `sampling: {sobol: {samples: 1024}}`, or use ", alternative));
}

}  // namespace leeway
