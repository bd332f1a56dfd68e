// Checking a method's options, and refusing a problem that the method does not suit.
#pragma once

#include <google/protobuf/message.h>

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Reads the fields of an options message by name. Each reader gives nothing if the field is unset or out of range, and
// the first fault is kept as a KeyError:
//
//   OptionReader read(problem.method().admm(), "method.admm");
//   mu = read.Fraction("mu").value_or(0.5);
//   RETURN_IF_ERROR(read.status());
class OptionReader {
 public:
  // `options` outlives the reader. An enum field with a number that has no name is a fault at once.
  OptionReader(const google::protobuf::Message& options, std::string key);

  // For a field that is a message. Its faults are this reader's too.
  OptionReader Part(const std::string& name) const;

  // Whether the field is set, or has entries.
  bool Has(const std::string& name) const;

  // Each of these is finite.
  std::optional<double> Positive(const std::string& name);
  std::optional<double> NotNegative(const std::string& name);
  // Strictly between 0 and 1.
  std::optional<double> Fraction(const std::string& name);
  // From 0 to 1, both included.
  std::optional<double> Share(const std::string& name);
  std::optional<int64_t> Count(const std::string& name, int64_t least = 1,
                               int64_t most = std::numeric_limits<int64_t>::max());

  // A fault if the field is set: "has no effect <when>; remove it".
  void Unused(const std::string& name, absl::string_view when);

  void Fail(absl::string_view name, absl::string_view what);

  const absl::Status& status() const { return *status_; }

 private:
  OptionReader(const google::protobuf::Message& options, std::string key, std::shared_ptr<absl::Status> status);

  const google::protobuf::FieldDescriptor* Find(const std::string& name) const;
  std::optional<double> Number(const std::string& name, bool (*holds)(double), absl::string_view rule);

  const google::protobuf::Message* options_;
  std::string key_;
  std::shared_ptr<absl::Status> status_;
};

// "method: <method> <reason>; <alternative>", as in Refusal("cg", "cannot keep to bounds", "use newton").
absl::Status Refusal(absl::string_view method, absl::string_view reason, absl::string_view alternative);

// A refusal unless the problem minimises the expectation.
absl::Status RequireExpectation(absl::string_view method, const v1::Problem& problem);

// The refusal of a method that works on a fixed rule, for a problem that has none.
absl::Status NeedsRule(absl::string_view method, absl::string_view alternative);

}  // namespace leeway
