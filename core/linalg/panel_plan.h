// The symbolic factorisation: where every entry of the factors lives, and where every update goes.
//
// A factor is a sequence of panels. A panel is a few consecutive columns with one structure, stored by rows: first the
// packed lower triangle, then the dense rows below it. The diagonal holds reciprocals. A Cholesky factorisation has
// one factor; an LU factorisation has L and then U^T, laid out alike. Offsets count entries in lanes, not bytes.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/linalg/lane_solver.h"

namespace leeway {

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
struct Batch {
  Panel first;
  int32_t count = 0;
  int64_t first_row_offset = 0;  // In PanelPlan::row_offsets.
};

// The product of rows i >= j below a panel is subtracted from the factor's entry row_offsets[rows + i] + column, with
// the target of row j and the batch's own part of row_offsets.
struct UpdateTarget {
  int32_t rows;
  int32_t column;
};

// Each part of the factors is filled in just before its first use, so that it is still in the cache then.
struct Stage {
  struct Range {
    uint32_t begin;
    uint32_t end;
  };
  struct Copy {
    uint32_t entry;   // Of the pattern.
    uint32_t offset;  // In the factors.
  };

  std::vector<Range> zeros;
  std::vector<Copy> copies;
  std::vector<Batch> batches;
};

struct PanelPlan {
  int64_t total_entries() const { return symmetric ? factor_entries : 2 * factor_entries; }

  bool symmetric = false;
  int64_t factor_entries = 0;
  double flops = 0;
  std::vector<int32_t> positions;         // The column of each unknown.
  std::vector<int32_t> diagonal_entries;  // The pattern's entry on the diagonal of each column.
  std::vector<int32_t> rows;
  std::vector<UpdateTarget> targets;
  std::vector<uint32_t> row_offsets;
  std::vector<Stage> stages;
};

// Fails with ResourceExhausted if the factors would have more than `max_entries`. The pattern must be valid.
absl::StatusOr<PanelPlan> PlanPanels(const SparsePattern& pattern, int64_t max_entries, const Interrupt& interrupt);

}  // namespace leeway
