// Problem files. Part of both leeway::core and leeway::client.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Reads a problem in YAML, with the files that it names. Each override is as for `leeway --set`: "objective.l1=0.01".
absl::StatusOr<v1::Problem> LoadProblem(const std::string& path, const std::vector<std::string>& overrides = {});

}  // namespace leeway
