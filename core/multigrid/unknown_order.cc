#include "core/multigrid/unknown_order.h"

#include <algorithm>
#include <cstdlib>

namespace leeway::multigrid {
namespace {

// Eliminating a vertex couples all its neighbours, so it pays only for those with few.
constexpr size_t kMostNeighboursToEliminate = 6;
constexpr double kLeastEliminatedShare = 0.4;

// Breadth first, piece by piece, each from the first of its vertices in `starts`. Also numbers the pieces.
std::vector<int32_t> Sweep(const Graph& graph, const std::vector<int32_t>& starts, UnknownOrder& order) {
  order.pieces.assign(graph.size(), -1);
  order.piece_count = 0;
  std::vector<int32_t> visited;
  visited.reserve(graph.size());
  const auto visit = [&](int32_t vertex) {
    if (order.pieces[vertex] >= 0) return;
    order.pieces[vertex] = order.piece_count;
    visited.push_back(vertex);
  };
  size_t next = 0;
  for (const int32_t start : starts) {
    if (order.pieces[start] >= 0) continue;
    for (visit(start); next < visited.size(); ++next) std::ranges::for_each(graph.Neighbours(visited[next]), visit);
    ++order.piece_count;
  }
  return visited;
}

int64_t SumOfEdgeSpans(const Graph& graph, const std::vector<int32_t>& positions) {
  int64_t sum = 0;
  for (int32_t vertex = 0; vertex < graph.size(); ++vertex) {
    for (const int32_t neighbour : graph.Neighbours(vertex)) sum += std::abs(positions[vertex] - positions[neighbour]);
  }
  return sum;
}

std::vector<bool> ChooseEliminated(const Graph& graph, const std::vector<int32_t>& sweep) {
  std::vector<bool> chosen(graph.size());
  int64_t count = 0;
  for (const int32_t vertex : sweep) {
    const std::span<const int32_t> neighbours = graph.Neighbours(vertex);
    chosen[vertex] = !neighbours.empty() && neighbours.size() <= kMostNeighboursToEliminate &&
                     std::ranges::none_of(neighbours, [&](int32_t neighbour) { return chosen[neighbour]; });
    count += chosen[vertex] ? 1 : 0;
  }
  return count >= kLeastEliminatedShare * graph.size() ? chosen : std::vector<bool>(graph.size());
}

}  // namespace

UnknownOrder OrderUnknowns(const Graph& graph, bool may_eliminate) {
  UnknownOrder order;
  const std::vector<int32_t> given = IdentityPermutation(graph.size());
  // A sweep from where another ended starts at a far end, and so has narrow fronts.
  std::vector<int32_t> sweep = Sweep(graph, given, order);
  std::ranges::reverse(sweep);
  sweep = Sweep(graph, sweep, order);
  // The given order is also that of the mesh and the control, so it stays unless it is much the worse.
  const bool reorder = 2 * SumOfEdgeSpans(graph, InversePermutation(sweep)) < SumOfEdgeSpans(graph, given);
  const std::vector<bool> chosen = may_eliminate ? ChooseEliminated(graph, sweep) : std::vector<bool>(graph.size());
  for (const int32_t vertex : reorder ? sweep : given) {
    (chosen[vertex] ? order.eliminated : order.iterated).push_back(vertex);
  }
  return order;
}

}  // namespace leeway::multigrid
