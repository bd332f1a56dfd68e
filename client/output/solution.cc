#include "client/output/solution.h"

#include <algorithm>

namespace leeway::client {
namespace {

bool IsConsistent(const v1::Solution& solution) {
  if (solution.dimension() != 2 && solution.dimension() != 3) return false;
  const int vertices = VertexCount(solution);
  const int cells = CellCount(solution);
  const auto fits = [](const auto& values, int count) { return values.empty() || values.size() == count; };
  const int controls = solution.space() == v1::CONTROL_SPACE_CELLWISE ? cells : vertices;
  return solution.cells_size() == cells * (solution.dimension() + 1) &&
         std::all_of(solution.cells().begin(), solution.cells().end(), [&](int v) { return v >= 0 && v < vertices; }) &&
         (solution.space() == v1::CONTROL_SPACE_ACTUATORS || solution.control_size() == controls) &&
         fits(solution.actuation(), cells) && fits(solution.target(), vertices) &&
         fits(solution.state_mean(), vertices) && fits(solution.state_stddev(), vertices);
}

}  // namespace

absl::Status CheckSolution(const v1::Solution& solution) {
  return IsConsistent(solution) ? absl::OkStatus() : absl::InternalError("the server's solution does not fit its mesh");
}

}  // namespace leeway::client
