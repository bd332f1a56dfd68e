// A problem written back as a problem file.
#pragma once

#include <string>

#include "leeway/v1/problem.pb.h"

namespace leeway::client {

// Reads back as the same problem. Files appear by their names alone. Lines hold no control characters.
std::string ProblemYaml(const v1::Problem& problem);

}  // namespace leeway::client
