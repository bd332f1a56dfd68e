// The sparsity of the matrices in a hierarchy. It is planned once, and serves every sample.
#pragma once

#include <cstdint>
#include <vector>

namespace leeway::multigrid {

// Lists of indices, one after another.
struct IndexRows {
  int32_t size() const { return static_cast<int32_t>(starts.size()) - 1; }
  int32_t entries() const { return starts.back(); }
  void EndRow() { starts.push_back(static_cast<int32_t>(columns.size())); }

  std::vector<int32_t> starts = {0};
  std::vector<int32_t> columns;
};

// A square matrix whose entries off the diagonal come in mirrored pairs. Its values are stored as the diagonal, then
// the lower entry of each pair, then, unless it is symmetric, the upper one. So swapping two pointers transposes it.
struct MatrixShape {
  int32_t size() const { return lower.size(); }
  // From a pair's lower entry to its upper one.
  int64_t mirror() const { return symmetric ? 0 : lower.entries(); }
  int64_t entries() const { return int64_t{size()} + lower.entries() + mirror(); }

  bool symmetric = true;
  // The farthest that an entry lies from the diagonal.
  int32_t band = 0;
  // The pairs, by the rows of their lower entries.
  IndexRows lower;
  // Whole rows but for the diagonal, rising, and the pair of each entry.
  IndexRows neighbours;
  std::vector<int32_t> pairs;
};

// An unknown is interpolated from at most so many others.
inline constexpr int kMostSources = 4;

// A pair that ties a source of an unknown to one of its neighbours, or to the unknown itself.
struct SourceLink {
  // So many of a row's neighbours can have links. The rest do not affect its weights.
  static constexpr int kMostNeighbours = 255;
  static constexpr uint8_t kItself = kMostNeighbours;

  int32_t pair;
  // Places within the unknown's rows of the matrix and of P.
  uint8_t neighbour;
  uint8_t source;
};

// The interpolation P from the next coarser level, whose matrix is P^T A P.
struct TransferShape {
  // P, with a row for each unknown of this level.
  IndexRows sources;
  // The links of each row of P, but for those through a neighbour that is a source itself. A row without links, such as
  // that of an unknown which is kept, is the mean of its sources.
  std::vector<int64_t> link_starts = {0};
  std::vector<SourceLink> links;
  // P^T, and where each of its entries is in P.
  IndexRows targets;
  std::vector<int32_t> target_entries;
  // P^T times the lower triangle of A.
  IndexRows reach;
  // A power of two above the span of each of its rows, or the number of its columns if that is less.
  int32_t reach_window = 0;
};

// How the user's matrix becomes that of the finest level. Unknowns that are not coupled to one another may be
// eliminated exactly on the way; in a vector they follow those of the finest level.
struct CondensationShape {
  // For each entry of the finest level, the pattern's entry that it starts as, or -1 for 0.
  std::vector<int32_t> origins;
  // For each eliminated unknown, the pattern's entry on its diagonal.
  std::vector<int32_t> pivots;
  // Its neighbours, and the pattern's entries that couple it to them.
  IndexRows neighbours;
  std::vector<int32_t> couplings;
  // The finest level's entry for each of its neighbours a and each b <= a.
  std::vector<int32_t> updates;
};

}  // namespace leeway::multigrid
