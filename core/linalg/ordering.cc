#include "core/linalg/ordering.h"

#include <suitesparse/amd.h>

#include <numeric>

#include "base/status.h"

namespace leeway {
namespace {

std::vector<int32_t> NaturalOrder(int32_t size) {
  std::vector<int32_t> order(size);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

absl::StatusOr<std::vector<int32_t>> MinimumDegreeOrder(const Graph& graph) {
  std::vector<int32_t> order = NaturalOrder(graph.size());
  if (graph.neighbours.empty()) return order;
  if (amd_order(graph.size(), graph.starts.data(), graph.neighbours.data(), order.data(), nullptr, nullptr) < AMD_OK) {
    return absl::ResourceExhaustedError("there is not enough memory to order the unknowns; use a coarser mesh");
  }
  return order;
}

// Gives up, with the shape incomplete, as soon as the factor has more than `max_entries`.
absl::StatusOr<Elimination> Eliminate(const Graph& graph, std::vector<int32_t> order, int64_t max_entries,
                                      const Interrupt& interrupt) {
  Elimination result{.order = std::move(order), .heights = std::vector<int32_t>(graph.size()), .entries = graph.size()};
  const auto count = [&](int32_t column, int32_t /*row*/) {
    ++result.heights[column];
    return ++result.entries <= max_entries;
  };
  ASSIGN_OR_RETURN(result.parents, VisitFill(graph, result.order, NaturalOrder(graph.size()), interrupt, count));
  return result;
}

}  // namespace

absl::StatusOr<Elimination> ChooseElimination(const Graph& graph, int64_t max_entries, const Interrupt& interrupt) {
  ASSIGN_OR_RETURN(std::vector<int32_t> order, MinimumDegreeOrder(graph));
  return Eliminate(graph, std::move(order), max_entries, interrupt);
}

}  // namespace leeway
