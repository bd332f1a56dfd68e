// Separators from distances in the graph. An edge changes a distance by at most one, so every level set separates.
#include <algorithm>
#include <limits>

#include "core/linalg/dissection.h"

namespace leeway {
namespace {

// Enough for the corners of a box.
constexpr int kLandmarks = 8;

// Each side of a cut keeps at least this share of the vertices.
constexpr double kLeastShare = 0.1;

constexpr int32_t kUnreached = std::numeric_limits<int32_t>::max();

std::vector<int32_t> DistancesFrom(const Graph& graph, int32_t source) {
  std::vector<int32_t> distances(graph.size(), kUnreached);
  std::vector<int32_t> queue = {source};
  distances[source] = 0;
  for (size_t next = 0; next < queue.size(); ++next) {
    const int32_t vertex = queue[next];
    for (const int32_t neighbour : graph.Neighbours(vertex)) {
      if (distances[neighbour] != kUnreached) continue;
      distances[neighbour] = distances[vertex] + 1;
      queue.push_back(neighbour);
    }
  }
  return distances;
}

// Twice the distance, plus one if the vertex has a neighbour farther out. So each odd level separates the lower levels
// from the higher, without the dead ends at its distance. Other components are at level 0.
std::vector<int32_t> LevelsOf(const Graph& graph, std::span<const int32_t> distances) {
  std::vector<int32_t> levels(graph.size());
  for (int32_t vertex = 0; vertex < graph.size(); ++vertex) {
    if (distances[vertex] == kUnreached) continue;
    int32_t farthest = distances[vertex];
    for (const int32_t neighbour : graph.Neighbours(vertex)) farthest = std::max(farthest, distances[neighbour]);
    levels[vertex] = distances[vertex] + farthest;
  }
  return levels;
}

// The levels around each landmark. The next landmark is the vertex farthest from all earlier ones.
std::vector<std::vector<int32_t>> LandmarkLevels(const Graph& graph) {
  std::vector<std::vector<int32_t>> levels;
  if (graph.size() == 0) return levels;
  std::vector<int32_t> nearest = DistancesFrom(graph, 0);
  while (levels.size() < kLandmarks) {
    const std::vector<int32_t> distances = DistancesFrom(graph, std::ranges::max_element(nearest) - nearest.begin());
    if (levels.empty()) nearest = distances;
    for (int32_t i = 0; i < graph.size(); ++i) nearest[i] = std::min(nearest[i], distances[i]);
    levels.push_back(LevelsOf(graph, distances));
  }
  return levels;
}

struct LevelCut {
  double cost = std::numeric_limits<double>::infinity();  // separator (1 / first side + 1 / second side)
  std::span<const int32_t> levels;
  int32_t level = 0;
};

LevelCut CheapestCut(std::span<const int32_t> levels, std::span<const int32_t> vertices) {
  int32_t lowest = kUnreached;
  int32_t highest = 0;
  for (const int32_t vertex : vertices) {
    lowest = std::min(lowest, levels[vertex]);
    highest = std::max(highest, levels[vertex]);
  }
  std::vector<int32_t> counts(highest - lowest + 1);
  for (const int32_t vertex : vertices) ++counts[levels[vertex] - lowest];

  LevelCut best;
  const auto size = static_cast<double>(vertices.size());
  double below = 0;
  for (int32_t level = lowest; level <= highest; ++level) {
    const double count = counts[level - lowest];
    const double above = size - below - count;
    if (level % 2 == 1 && std::min(below, above) >= kLeastShare * size) {
      const double cost = count * (1 / below + 1 / above);
      if (cost < best.cost) best = {.cost = cost, .levels = levels, .level = level};
    }
    below += count;
  }
  return best;
}

}  // namespace

Cutter LevelSetCutter(const Graph& graph) {
  return [landmarks = LandmarkLevels(graph)](std::span<const int32_t> vertices) {
    LevelCut best;
    for (const std::vector<int32_t>& levels : landmarks) {
      const LevelCut cut = CheapestCut(levels, vertices);
      if (cut.cost < best.cost) best = cut;
    }
    std::vector<CutSide> sides;
    if (best.levels.empty()) return sides;
    for (const int32_t vertex : vertices) {
      const int32_t level = best.levels[vertex];
      sides.push_back(level < best.level   ? CutSide::kFirst
                      : level > best.level ? CutSide::kSecond
                                           : CutSide::kSeparator);
    }
    return sides;
  };
}

}  // namespace leeway
