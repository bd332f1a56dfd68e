// A solution as a VTK unstructured grid, for ParaView and meshio.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// Whether the lengths and indices of what a server sent fit together, so that it is safe to write out.
absl::Status CheckSolution(const v1::Solution& solution);

// The solution has passed CheckSolution(). Arrays that it lacks are left out.
absl::Status WriteVtu(const v1::Solution& solution, const std::string& path);

}  // namespace leeway::client
