// Nested dissection: separators cut the graph into ever smaller pieces, and are eliminated after them.
// George, "Nested dissection of a regular finite element mesh".
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/graph.h"

namespace leeway {

// No edge joins the first side to the second.
enum class CutSide : uint8_t { kFirst, kSecond, kSeparator };

// The side of each of the given vertices, or nothing if no cut was found.
using Cutter = std::function<std::vector<CutSide>(std::span<const int32_t> vertices)>;

// Cuts along the level sets of the distances from a few far-apart vertices. On the lattice of a rectangle or box these
// run diagonally, where separators are thinnest: the factorisation takes a third less arithmetic than after METIS.
Cutter LevelSetCutter(const Graph& graph);

// Cuts with METIS, which is slower, and better on unstructured meshes. The graph must outlive the cutter.
Cutter MetisCutter(const Graph& graph);

// An elimination order. Within pieces and separators it is by minimum degree.
absl::StatusOr<std::vector<int32_t>> DissectionOrder(const Graph& graph, const Cutter& cut, const Interrupt& interrupt);

}  // namespace leeway
