// What the names in an expression mean.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "absl/status/statusor.h"

namespace leeway {

// A sample is a flat list of variables. A field is the sum over i of mode_i(position) * variable[first_variable + i].
struct FieldVariables {
  int first_variable = 0;
  int terms = 0;
};

struct Scope {
  // `z` is refused in two dimensions.
  int dimension = 2;
  std::map<std::string, double> constants;
  // Each scalar random variable's place in a sample.
  std::map<std::string, int> variables;
  std::map<std::string, FieldVariables> fields;
  // The id of the region with this name or number, or an error that lists the valid ones.
  std::function<absl::StatusOr<int>(const std::string& name)> find_region;
};

}  // namespace leeway
