// The problem that a command is given.
#pragma once

#include "absl/status/statusor.h"
#include "client/commands/options.h"
#include "client/problem/problem_file.h"

namespace leeway::client {

// Reads FILE, applies --set, and warns of what may have been misread.
absl::StatusOr<ProblemFile> LoadProblem(const Options& options);

}  // namespace leeway::client
