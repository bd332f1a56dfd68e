// The shape of a solution that a server has sent.
#pragma once

#include "absl/status/status.h"
#include "leeway/v1/results.pb.h"

namespace leeway::client {

// Whether its lengths and indices fit together, so that it is safe to write out.
absl::Status CheckSolution(const v1::Solution& solution);

// The solution has a dimension, as after CheckSolution().
inline int VertexCount(const v1::Solution& solution) { return solution.vertices_size() / solution.dimension(); }
inline int CellCount(const v1::Solution& solution) { return solution.cells_size() / (solution.dimension() + 1); }

}  // namespace leeway::client
