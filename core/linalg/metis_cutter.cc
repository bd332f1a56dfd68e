// Separators from METIS, made safe for a server with several jobs.
//
// METIS_NodeND replaces the process's signal handlers and cannot be interrupted, so only single cuts are asked for.
// METIS also draws from the C library's one generator, where a draw by any other thread would change the cut, and with
// it the last bits of every result. So it is given a generator of its own.
#include <metis.h>

#include "core/linalg/dissection.h"
#include "core/rand/private_rand.h"

namespace leeway {
namespace {

// The graph among `vertices`, numbered by their place there. `places` is all -1, before and after.
Graph Subgraph(const Graph& graph, std::span<const int32_t> vertices, std::vector<int32_t>& places) {
  for (int32_t i = 0; i < vertices.size(); ++i) places[vertices[i]] = i;
  Graph subgraph;
  for (const int32_t vertex : vertices) {
    for (const int32_t neighbour : graph.Neighbours(vertex)) {
      if (places[neighbour] >= 0) subgraph.neighbours.push_back(places[neighbour]);
    }
    subgraph.starts.push_back(static_cast<int32_t>(subgraph.neighbours.size()));
  }
  for (const int32_t vertex : vertices) places[vertex] = -1;
  return subgraph;
}

std::vector<CutSide> CutWithMetis(Graph graph) {
  std::vector<CutSide> sides;
  if (graph.neighbours.empty()) return sides;
  idx_t size = graph.size();
  idx_t separator_size = 0;
  std::vector<idx_t> parts(size);
  int outcome = METIS_ERROR;
  WithPrivateRand([&] {
    outcome = METIS_ComputeVertexSeparator(&size, graph.starts.data(), graph.neighbours.data(), nullptr, nullptr,
                                           &separator_size, parts.data());
  });
  if (outcome != METIS_OK) return sides;
  for (const idx_t part : parts)
    sides.push_back(part == 0 ? CutSide::kFirst : part == 1 ? CutSide::kSecond : CutSide::kSeparator);
  return sides;
}

}  // namespace

Cutter MetisCutter(const Graph& graph) {
  return [&graph, places = std::vector<int32_t>(graph.size(), -1)](std::span<const int32_t> vertices) mutable {
    return CutWithMetis(Subgraph(graph, vertices, places));
  };
}

}  // namespace leeway
