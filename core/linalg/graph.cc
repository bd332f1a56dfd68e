#include "core/linalg/graph.h"

#include <algorithm>
#include <numeric>

namespace leeway {

Graph GraphOf(const SparsePattern& pattern) {
  std::vector<int32_t> ends(pattern.size + 1);
  for (const auto [row, column] : pattern.entries) {
    if (row == column) continue;
    ++ends[row + 1];
    ++ends[column + 1];
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<int32_t> listed(ends.back());
  for (const auto [row, column] : pattern.entries) {
    if (row == column) continue;
    listed[ends[row]++] = column;
    listed[ends[column]++] = row;
  }

  Graph graph;
  auto begin = listed.begin();
  for (int32_t vertex = 0; vertex < pattern.size; ++vertex) {
    const auto end = listed.begin() + ends[vertex];
    std::sort(begin, end);
    graph.neighbours.insert(graph.neighbours.end(), begin, std::unique(begin, end));
    graph.starts.push_back(static_cast<int32_t>(graph.neighbours.size()));
    begin = end;
  }
  return graph;
}

std::vector<int32_t> IdentityPermutation(int32_t size) {
  std::vector<int32_t> identity(size);
  std::iota(identity.begin(), identity.end(), 0);
  return identity;
}

std::vector<int32_t> InversePermutation(std::span<const int32_t> permutation) {
  std::vector<int32_t> inverse(permutation.size());
  for (int32_t i = 0; i < permutation.size(); ++i) inverse[permutation[i]] = i;
  return inverse;
}

}  // namespace leeway
