// The order in which unknowns are eliminated, chosen to keep the factors sparse.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/graph.h"

namespace leeway {

// An order and the shape of its Cholesky factor, by column.
struct Elimination {
  std::vector<int32_t> order;    // The vertex of each column.
  std::vector<int32_t> parents;  // In the elimination tree. A root is its own parent.
  std::vector<int32_t> heights;  // Entries below the diagonal.
  int64_t entries = 0;           // Of the whole factor.
  double flops = 0;
};

// The best of minimum degree and two kinds of nested dissection, which depends on the graph alone. If no order keeps
// `entries` within `max_entries`, the shape is left incomplete.
absl::StatusOr<Elimination> ChooseElimination(const Graph& graph, int64_t max_entries, const Interrupt& interrupt);

}  // namespace leeway
