#include "core/linalg/ordering.h"

#include <limits>

#include "base/abandonable.h"
#include "base/status.h"
#include "core/linalg/dissection.h"

namespace leeway {
namespace {

// Each way to order is tried only if the best so far leaves this much arithmetic per unknown, so that the search costs
// no more than some tens of samples do.
constexpr double kFlopsWorthLevelSets = 150;
constexpr double kFlopsWorthMetis = 2500;

// Beyond this, one call of CAMD or METIS can take a good part of a second.
constexpr int32_t kLargestQuickGraph = 30000;

// Every entry is written once and read by four substitutions, at the speed of memory.
constexpr double kFlopsPerEntry = 40;

// Gives up, with infinite flops, as soon as the factor has more than `max_entries`.
absl::StatusOr<Elimination> Eliminate(const Graph& graph, const Cutter& cut, int64_t max_entries,
                                      const Interrupt& interrupt) {
  Elimination result{.heights = std::vector<int32_t>(graph.size()), .entries = graph.size()};
  ASSIGN_OR_RETURN(result.order, DissectionOrder(graph, cut, interrupt));
  const auto count = [&](int32_t column, int32_t /*row*/) {
    ++result.heights[column];
    return ++result.entries <= max_entries;
  };
  ASSIGN_OR_RETURN(result.parents, VisitFill(graph, result.order, IdentityPermutation(graph.size()), interrupt, count));
  for (const int32_t height : result.heights) result.flops += (height + 1.0) * (height + 1.0);
  if (result.entries > max_entries) result.flops = std::numeric_limits<double>::infinity();
  return result;
}

double Cost(const Elimination& elimination) { return elimination.flops + kFlopsPerEntry * elimination.entries; }

absl::StatusOr<Elimination> BestElimination(const Graph& graph, int64_t max_entries, const Interrupt& interrupt) {
  const Cutter never = [](std::span<const int32_t> /*vertices*/) { return std::vector<CutSide>(); };
  ASSIGN_OR_RETURN(Elimination best, Eliminate(graph, never, max_entries, interrupt));
  const auto attempt = [&](const Cutter& cut) -> absl::Status {
    ASSIGN_OR_RETURN(Elimination other, Eliminate(graph, cut, max_entries, interrupt));
    if (Cost(other) < Cost(best)) best = std::move(other);
    return absl::OkStatus();
  };
  if (best.flops > kFlopsWorthLevelSets * graph.size()) RETURN_IF_ERROR(attempt(LevelSetCutter(graph)));
  if (best.flops > kFlopsWorthMetis * graph.size()) RETURN_IF_ERROR(attempt(MetisCutter(graph)));
  return best;
}

}  // namespace

absl::StatusOr<Elimination> ChooseElimination(const Graph& graph, int64_t max_entries, const Interrupt& interrupt) {
  return ComputeAbandonable<Elimination>(
      interrupt, graph.size() > kLargestQuickGraph,
      [graph, max_entries](const Interrupt& own) { return BestElimination(graph, max_entries, own); });
}

}  // namespace leeway
