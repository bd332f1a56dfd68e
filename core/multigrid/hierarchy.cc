#include "core/multigrid/hierarchy.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/status.h"
#include "core/linalg/graph.h"
#include "core/multigrid/coarsening.h"
#include "core/multigrid/unknown_order.h"

namespace leeway::multigrid {
namespace {

// The coarsest level is factorised. It is as large as costs little beside the finest, since an island of high diffusion
// that the plan has not seen costs many cycles unless the coarsest level still resolves it.
bool IsCoarseEnough(const RowMatrix& matrix, int64_t finest_entries) {
  return matrix.rows() <= 40 ||
         matrix.nonZeros() <= std::max(std::min<int64_t>(finest_entries / 8, 25000), finest_entries / 100);
}

// Coarsening goes on only while it leaves at most this share of the unknowns.
constexpr double kLargestKeptShare = 0.9;

IndexRows RowsOf(const RowMatrix& matrix) {
  return {.starts = {matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.rows() + 1},
          .columns = {matrix.innerIndexPtr(), matrix.innerIndexPtr() + matrix.nonZeros()}};
}

MatrixShape ShapeOf(const RowMatrix& matrix, bool symmetric) {
  MatrixShape shape{.symmetric = symmetric};
  shape.lower.columns.reserve(matrix.nonZeros() / 2);
  shape.neighbours.columns.reserve(matrix.nonZeros());
  for (int32_t row = 0; row < matrix.rows(); ++row) {
    for (RowMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      if (entry.index() < row) shape.lower.columns.push_back(entry.index());
      if (entry.index() != row) shape.neighbours.columns.push_back(entry.index());
      shape.band = std::max(shape.band, row - entry.index());
    }
    shape.lower.EndRow();
    shape.neighbours.EndRow();
  }
  // Rows are gone through in order, so each row's pairs are asked for in order by its neighbours.
  std::vector<int32_t> next_pair = shape.lower.starts;
  shape.pairs.reserve(shape.neighbours.entries());
  for (int32_t row = 0; row < shape.size(); ++row) {
    int32_t own_pair = shape.lower.starts[row];
    for (int32_t k = shape.neighbours.starts[row]; k < shape.neighbours.starts[row + 1]; ++k) {
      const int32_t column = shape.neighbours.columns[k];
      shape.pairs.push_back(column < row ? own_pair++ : next_pair[column]++);
    }
  }
  return shape;
}

int32_t EntryOf(const MatrixShape& shape, int32_t row, int32_t column) {
  if (row == column) return row;
  const int32_t later = std::max(row, column);
  const int32_t* all = shape.lower.columns.data();
  const int32_t* pair =
      std::lower_bound(all + shape.lower.starts[later], all + shape.lower.starts[later + 1], std::min(row, column));
  return static_cast<int32_t>(shape.size() + (pair - all) + (row < column ? shape.mirror() : 0));
}

RowMatrix PlusTranspose(const RowMatrix& half) { return half + RowMatrix(half.transpose()); }

// The symmetric part of the typical matrix, with unknown i in row positions[i].
RowMatrix SymmetricPart(const SparsePattern& pattern, std::span<const double> typical,
                        const std::vector<int32_t>& positions) {
  std::vector<Eigen::Triplet<double, int32_t>> terms;
  terms.reserve(typical.size());
  for (size_t k = 0; k < typical.size(); ++k) {
    const auto [row, column] = pattern.entries[k];
    const double value = std::isfinite(typical[k]) ? typical[k] : 0;
    terms.emplace_back(positions[row], positions[column], pattern.symmetric && row != column ? value : value / 2);
  }
  RowMatrix half(pattern.size, pattern.size);
  half.setFromTriplets(terms.begin(), terms.end());
  terms = {};
  return PlusTranspose(half);
}

// The Schur complement on the first `size` unknowns, where the rest of the matrix is diagonal.
RowMatrix Condensed(RowMatrix matrix, int32_t size) {
  const Eigen::Index eliminated = matrix.rows() - size;
  if (eliminated == 0) return matrix;
  const RowMatrix couplings = matrix.bottomLeftCorner(eliminated, size);
  RowMatrix multipliers = couplings.transpose();
  const Eigen::VectorXd diagonal = matrix.diagonal();
  for (Eigen::Index k = 0; k < multipliers.nonZeros(); ++k) {
    const double pivot = diagonal[size + multipliers.innerIndexPtr()[k]];
    multipliers.valuePtr()[k] *= pivot > 0 ? 1 / pivot : 0;
  }
  return RowMatrix(matrix.topLeftCorner(size, size)) - RowMatrix(multipliers * couplings);
}

CondensationShape PlanCondensation(const SparsePattern& pattern, const std::vector<int32_t>& positions,
                                   const MatrixShape& finest) {
  const int32_t size = finest.size();
  CondensationShape shape{.origins = std::vector<int32_t>(finest.entries(), -1),
                          .pivots = std::vector<int32_t>(pattern.size - size)};
  // Calls visit(entry, later, earlier) for the entries that couple an eliminated unknown to another.
  const auto for_each_coupling = [&](const auto& visit) {
    for (int32_t k = 0; k < std::ssize(pattern.entries); ++k) {
      const auto [earlier, later] =
          std::minmax(positions[pattern.entries[k].row], positions[pattern.entries[k].column]);
      if (later >= size && earlier != later) visit(k, later - size, earlier);
    }
  };
  for (int32_t k = 0; k < std::ssize(pattern.entries); ++k) {
    const int32_t row = positions[pattern.entries[k].row];
    const int32_t column = positions[pattern.entries[k].column];
    if (row < size && column < size) shape.origins[EntryOf(finest, row, column)] = k;
    if (row >= size && column == row) shape.pivots[row - size] = k;
  }

  auto& [starts, columns] = shape.neighbours;
  starts.resize(shape.pivots.size() + 1);
  for_each_coupling([&shape](int32_t, int32_t row, int32_t) { ++shape.neighbours.starts[row]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  columns.resize(starts.back());
  shape.couplings.resize(starts.back());
  for_each_coupling([&shape](int32_t entry, int32_t row, int32_t column) {
    const int32_t place = --shape.neighbours.starts[row];
    shape.neighbours.columns[place] = column;
    shape.couplings[place] = entry;
  });
  for (int32_t row = 0; row < shape.neighbours.size(); ++row) {
    for (int32_t a = starts[row]; a < starts[row + 1]; ++a) {
      for (int32_t b = starts[row]; b <= a; ++b) shape.updates.push_back(EntryOf(finest, columns[a], columns[b]));
    }
  }
  return shape;
}

void PlanLinks(const MatrixShape& fine, const std::vector<int32_t>& kept, TransferShape& shape) {
  const auto& [starts, columns] = fine.neighbours;
  // SourceLink::neighbour for the unknowns that the current row can be linked through, and otherwise -1.
  std::vector<int16_t> places(fine.size(), -1);
  shape.link_starts.reserve(fine.size() + 1);
  for (int32_t row = 0; row < fine.size(); ++row) {
    const std::span sources(shape.sources.columns.data() + shape.sources.starts[row],
                            shape.sources.columns.data() + shape.sources.starts[row + 1]);
    if (!sources.empty() && kept[sources.front()] != row) {
      const int count = std::min(starts[row + 1] - starts[row], SourceLink::kMostNeighbours);
      for (int k = 0; k < count; ++k) places[columns[starts[row] + k]] = static_cast<int16_t>(k);
      for (const int32_t source : sources) places[kept[source]] = -1;
      places[row] = SourceLink::kItself;
      for (size_t s = 0; s < sources.size(); ++s) {
        for (int32_t k = starts[kept[sources[s]]]; k < starts[kept[sources[s]] + 1]; ++k) {
          const int16_t place = places[columns[k]];
          if (place >= 0) shape.links.push_back({fine.pairs[k], static_cast<uint8_t>(place), static_cast<uint8_t>(s)});
        }
      }
      for (int k = 0; k < count; ++k) places[columns[starts[row] + k]] = -1;
      places[row] = -1;
    }
    shape.link_starts.push_back(std::ssize(shape.links));
  }
  shape.links.shrink_to_fit();
}

// The matrix is this plus its transpose.
RowMatrix LowerHalf(RowMatrix matrix) {
  matrix.prune([](Eigen::Index row, Eigen::Index column, double) { return column <= row; });
  for (int32_t row = 0; row < matrix.rows(); ++row) matrix.coeffRef(row, row) /= 2;
  return matrix;
}

TransferShape PlanTransfer(const MatrixShape& fine, const Coarsening& coarsening, const RowMatrix& restriction,
                           const RowMatrix& reach) {
  TransferShape shape{
      .sources = RowsOf(coarsening.interpolation), .targets = RowsOf(restriction), .reach = RowsOf(reach)};
  PlanLinks(fine, coarsening.kept, shape);
  size_t widest = 0;
  for (int32_t row = 0; row < shape.reach.size(); ++row) {
    const auto& [starts, columns] = shape.reach;
    widest = std::max<size_t>(widest, columns[starts[row + 1] - 1] - columns[starts[row]]);
  }
  shape.reach_window = static_cast<int32_t>(std::min<size_t>(std::bit_ceil(widest + 1), fine.size()));
  std::vector<int32_t> next_entry = shape.sources.starts;
  shape.target_entries.reserve(shape.targets.entries());
  for (const int32_t row : shape.targets.columns) shape.target_entries.push_back(next_entry[row]++);
  return shape;
}

}  // namespace

absl::StatusOr<Hierarchy> PlanHierarchy(const SparsePattern& pattern, std::span<const double> typical,
                                        const Interrupt& interrupt) {
  UnknownOrder order = OrderUnknowns(GraphOf(pattern), /*may_eliminate=*/pattern.symmetric);
  RETURN_IF_ERROR(interrupt.Check());
  Hierarchy hierarchy{.piece_count = order.piece_count};
  const auto size = static_cast<int32_t>(order.iterated.size());
  hierarchy.pieces.reserve(size);
  for (const int32_t unknown : order.iterated) hierarchy.pieces.push_back(order.pieces[unknown]);
  order.iterated.insert(order.iterated.end(), order.eliminated.begin(), order.eliminated.end());
  hierarchy.positions = InversePermutation(order.iterated);

  RowMatrix matrix = Condensed(SymmetricPart(pattern, typical, hierarchy.positions), size);
  RETURN_IF_ERROR(interrupt.Check());
  hierarchy.matrices.push_back(ShapeOf(matrix, pattern.symmetric));
  hierarchy.condensation = PlanCondensation(pattern, hierarchy.positions, hierarchy.finest());
  for (const int64_t finest_entries = matrix.nonZeros(); !IsCoarseEnough(matrix, finest_entries);) {
    ASSIGN_OR_RETURN(const Coarsening coarsening, Coarsen(matrix, interrupt));
    if (coarsening.kept.size() > kLargestKeptShare * matrix.rows()) break;
    const RowMatrix restriction = coarsening.interpolation.transpose();
    const RowMatrix reach = restriction * LowerHalf(matrix);
    RETURN_IF_ERROR(interrupt.Check());
    matrix = PlusTranspose(reach * coarsening.interpolation);
    hierarchy.transfers.push_back(PlanTransfer(hierarchy.matrices.back(), coarsening, restriction, reach));
    hierarchy.matrices.push_back(ShapeOf(matrix, pattern.symmetric));
  }
  return hierarchy;
}

SparsePattern PatternOf(const MatrixShape& shape) {
  SparsePattern pattern{.size = shape.size(), .symmetric = shape.symmetric};
  pattern.entries.resize(shape.entries());
  for (int32_t row = 0; row < shape.size(); ++row) {
    pattern.entries[row] = {row, row};
    for (int32_t pair = shape.lower.starts[row]; pair < shape.lower.starts[row + 1]; ++pair) {
      pattern.entries[shape.size() + pair + shape.mirror()] = {shape.lower.columns[pair], row};
      pattern.entries[shape.size() + pair] = {row, shape.lower.columns[pair]};
    }
  }
  return pattern;
}

}  // namespace leeway::multigrid
