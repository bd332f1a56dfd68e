// The order of the unknowns in memory, and which of them are eliminated before iterating.
#pragma once

#include <cstdint>
#include <vector>

#include "core/linalg/graph.h"

namespace leeway::multigrid {

struct UnknownOrder {
  // Between them every vertex of the graph, each list with neighbours near one another.
  std::vector<int32_t> iterated;
  std::vector<int32_t> eliminated;
  // The connected piece of each vertex.
  std::vector<int32_t> pieces;
  int32_t piece_count = 0;
};

// No two eliminated vertices are neighbours. There are none unless they make up nearly half of the graph, as the red
// squares of a chessboard do; that is so for diffusion on any rectangle or box, where it halves the cost of a solve.
UnknownOrder OrderUnknowns(const Graph& graph, bool may_eliminate);

}  // namespace leeway::multigrid
