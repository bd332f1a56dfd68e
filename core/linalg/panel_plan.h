// The symbolic factorisation: where every entry of the factors lives, and where every update goes.
//
// The matrix is L D U^T with unit triangles L and U, which are the same if it is symmetric. A factor is a sequence of
// panels. A panel is a few consecutive columns with one structure, stored by rows: first the packed triangle of L, with
// the reciprocals of D on its diagonal, and then the dense rows of L D below it. So there are no square roots, and a
// panel's first column is never rewritten. The factor of U follows that of L, laid out alike.
//
// Offsets that the inner loops read are in doubles, which makes a plan hold for one LaneCount() alone. The rest count
// entries in lanes.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

// A multiple of the kernels' tile. Wider panels scatter less often, and narrower ones stay in the first-level cache.
inline constexpr int32_t kMaxPanelWidth = 42;

constexpr int64_t TriangleEntries(int64_t width) { return width * (width + 1) / 2; }

struct Panel {
  int64_t entries() const { return TriangleEntries(width) + int64_t{width} * height; }

  int32_t first_column = 0;
  int32_t width = 0;
  int32_t height = 0;     // Rows below the triangle.
  uint32_t offset = 0;    // In the factor.
  int64_t first_row = 0;  // In PanelPlan::rows and PanelPlan::targets.
};

// Consecutive panels of one shape, none of which updates another. Most panels are tiny, and in a batch they share their
// overhead and hide one another's latency.
struct PanelBatch {
  Panel first;
  int32_t count = 0;
  int64_t first_row_offset = 0;  // In PanelPlan::row_offsets.
};

// The product of rows i >= j below a panel is subtracted from the factor's entry row_offsets[rows + i] + column, with
// the target of row j and the batch's own part of row_offsets.
struct UpdateTarget {
  int32_t rows;
  int32_t column;  // In doubles.
};

// Each part of the factors is filled in just before its first use, so that it is still in the cache then.
struct Stage {
  struct Range {
    uint32_t begin;
    uint32_t end;
  };
  struct Copy {
    uint32_t entry;   // Of the pattern.
    uint32_t offset;  // In the factors, in doubles.
  };

  std::vector<Range> zeros;
  std::vector<Copy> copies;
  std::vector<PanelBatch> batches;
};

struct PanelPlan {
  int64_t total_entries() const { return symmetric ? factor_entries : 2 * factor_entries; }

  bool symmetric = false;
  int64_t factor_entries = 0;
  double flops = 0;
  std::vector<int32_t> positions;         // The column of each unknown.
  std::vector<int32_t> diagonal_entries;  // The pattern's entry on the diagonal of each column.
  // In doubles.
  std::vector<int32_t> rows;
  std::vector<UpdateTarget> targets;
  std::vector<uint32_t> row_offsets;
  std::vector<Stage> stages;
};

// Fails with ResourceExhausted if the factors would have more than `max_entries`. The pattern must be valid.
absl::StatusOr<PanelPlan> PlanPanels(const SparsePattern& pattern, int64_t max_entries, const Interrupt& interrupt);

}  // namespace leeway
