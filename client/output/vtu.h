// A solution as a VTK unstructured grid, for ParaView and meshio.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// The solution has passed CheckSolution(). Arrays that it lacks are left out.
absl::Status WriteVtu(const v1::Solution& solution, const std::string& path);

}  // namespace leeway::client
