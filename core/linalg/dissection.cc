#include "core/linalg/dissection.h"

#include <suitesparse/camd.h>

#include <algorithm>
#include <array>

#include "base/status.h"

namespace leeway {
namespace {

// Minimum degree does as well on pieces this small.
constexpr size_t kLargestUncutPiece = 120;

// Even cuts never get this deep.
constexpr int32_t kMaxCutDepth = 48;

// Gives the separators within a piece their ranks, which fall with the depth. Other vertices keep rank 0.
absl::Status RankSeparators(std::span<const int32_t> piece, int32_t rank, const Cutter& cut, const Interrupt& interrupt,
                            std::vector<int32_t>& ranks) {
  if (piece.size() <= kLargestUncutPiece || rank == 0) return absl::OkStatus();
  RETURN_IF_ERROR(interrupt.Check());
  const std::vector<CutSide> sides = cut(piece);
  std::array<std::vector<int32_t>, 2> halves;
  for (size_t i = 0; i < sides.size(); ++i) {
    if (sides[i] == CutSide::kSeparator) {
      ranks[piece[i]] = rank;
    } else {
      halves[sides[i] == CutSide::kFirst ? 0 : 1].push_back(piece[i]);
    }
  }
  if (halves[0].empty() || halves[1].empty()) return absl::OkStatus();
  RETURN_IF_ERROR(RankSeparators(halves[0], rank - 1, cut, interrupt, ranks));
  return RankSeparators(halves[1], rank - 1, cut, interrupt, ranks);
}

}  // namespace

absl::StatusOr<std::vector<int32_t>> DissectionOrder(const Graph& graph, const Cutter& cut,
                                                     const Interrupt& interrupt) {
  std::vector<int32_t> order = IdentityPermutation(graph.size());
  if (graph.neighbours.empty()) return order;
  // CAMD needs ranks below the number of vertices, and a graph that is cut at all has more than kMaxCutDepth.
  std::vector<int32_t> ranks(graph.size());
  RETURN_IF_ERROR(RankSeparators(order, kMaxCutDepth, cut, interrupt, ranks));
  if (camd_order(graph.size(), graph.starts.data(), graph.neighbours.data(), order.data(), nullptr, nullptr,
                 ranks.data()) < CAMD_OK) {
    return absl::ResourceExhaustedError("there is not enough memory to order the unknowns; use a coarser mesh");
  }
  return order;
}

}  // namespace leeway
