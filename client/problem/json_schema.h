// The problem file's format as a JSON Schema, for editors.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace leeway::client {

// Draft 7, made from the protos and their comments, with the short forms that a problem file allows.
absl::StatusOr<std::string> ProblemSchema();

}  // namespace leeway::client
