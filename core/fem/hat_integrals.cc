#include "core/fem/hat_integrals.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/fem/vertex_pairs.h"
#include "core/linalg/graph.h"

namespace leeway {
namespace {

// Calls add_cell(cell, corner, add) for each cell around each row's vertex. It calls add(column, value).
template <class AddCell>
SparseMap GatherHatRows(const MeshQuadrature& cells, std::span<const int32_t> row_of, int32_t rows, int32_t columns,
                        const AddCell& add_cell) {
  const VertexCorners corners(cells.mesh());
  const std::vector<int32_t> vertices = row_of.empty() ? IdentityPermutation(rows) : InversePermutation(row_of);
  SparseMap map(columns);
  std::vector<double> sums(columns);
  std::vector<int32_t> seen_by(columns, -1);
  std::vector<int32_t> seen;
  for (int32_t row = 0; row < rows; ++row) {
    const auto add = [&](int32_t column, double value) {
      if (std::exchange(seen_by[column], row) != row) seen.push_back(column);
      sums[column] += value;
    };
    for (const int32_t corner : corners.At(vertices[row])) {
      add_cell(corner / cells.corners(), corner % cells.corners(), add);
    }
    std::ranges::sort(seen);
    for (const int32_t column : seen) map.Append(column, std::exchange(sums[column], 0));
    map.EndRow();
    seen.clear();
  }
  return map;
}

}  // namespace

SparseMap IntegrateHatPairs(const MeshQuadrature& cells, std::span<const double> weights,
                            std::span<const int32_t> row_of, int32_t rows, std::span<const int32_t> column_of) {
  // A hat function is `far` at every point but its own corner's, where it is higher by `rise`.
  const double far = cells.shape(0, 1);
  const double rise = cells.shape(0, 0) - far;
  const int count = cells.corners();
  return GatherHatRows(cells, row_of, rows, cells.mesh().vertex_count(), [&](int32_t cell, int own, const auto& add) {
    const double* weight = &weights[int64_t{cell} * count];
    double hat = rise * weight[own];
    for (int q = 0; q < count; ++q) hat += far * weight[q];
    for (int other = 0; other < count; ++other) {
      const int32_t vertex = cells.element(cell)[other];
      add(column_of.empty() ? vertex : column_of[vertex], far * hat + rise * weight[other] * cells.shape(other, own));
    }
  });
}

SparseMap IntegrateHatsWith(const MeshQuadrature& cells, std::span<const double> weights,
                            std::span<const int32_t> row_of, int32_t rows, const SparseMap& functions) {
  const SparseMap::Rows values = functions.view();
  return GatherHatRows(cells, row_of, rows, functions.columns(), [&](int32_t cell, int own, const auto& add) {
    for (int q = 0; q < cells.points(); ++q) {
      const int32_t site = cell * cells.points() + q;
      const double hat = weights[site] * cells.shape(q, own);
      for (int32_t k = values.starts[site]; k < values.starts[site + 1]; ++k) {
        add(values.columns[k], hat * values.values[k]);
      }
    }
  });
}

}  // namespace leeway
