// The graph of a sparse matrix, and the fill that eliminating its vertices causes.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "base/status.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

// Undirected and without loops, in the compressed form that CAMD and METIS read.
struct Graph {
  int32_t size() const { return static_cast<int32_t>(starts.size()) - 1; }
  std::span<const int32_t> Neighbours(int32_t vertex) const {
    return {neighbours.data() + starts[vertex], neighbours.data() + starts[vertex + 1]};
  }

  std::vector<int32_t> starts = {0};
  std::vector<int32_t> neighbours;
};

// The graph of A + A^T, with sorted neighbours.
Graph GraphOf(const SparsePattern& pattern);

std::vector<int32_t> IdentityPermutation(int32_t size);
std::vector<int32_t> InversePermutation(std::span<const int32_t> permutation);

// Finds the structure of the Cholesky factor whose column k belongs to vertex order[k], with consecutive columns
// sharing a structure as `group_of` says. Calls visit(group, row) for each row below a group, rows ascending, and
// returns each group's parent in the elimination tree (a root is its own parent). `visit` may stop the search by
// returning false. Liu, "The role of elimination trees in sparse factorization".
template <class Visit>
absl::StatusOr<std::vector<int32_t>> VisitFill(const Graph& graph, std::span<const int32_t> order,
                                               std::span<const int32_t> group_of, const Interrupt& interrupt,
                                               Visit visit) {
  const std::vector<int32_t> positions = InversePermutation(order);
  std::vector<int32_t> parents(group_of.empty() ? 0 : group_of.back() + 1);
  std::vector<int32_t> last_row(parents.size());
  for (int32_t row = 0; row < graph.size(); ++row) {
    RETURN_IF_ERROR(interrupt.Check());
    const int32_t own = group_of[row];
    parents[own] = own;
    last_row[own] = row;
    for (const int32_t neighbour : graph.Neighbours(order[row])) {
      if (positions[neighbour] > row) continue;
      for (int32_t group = group_of[positions[neighbour]]; last_row[group] != row; group = parents[group]) {
        last_row[group] = row;
        if (parents[group] == group) parents[group] = own;
        if (!visit(group, row)) return parents;
      }
    }
  }
  return parents;
}

}  // namespace leeway
