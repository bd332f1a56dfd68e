#include "core/linalg/panel_plan.h"

#include <algorithm>
#include <limits>
#include <span>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/linalg/graph.h"
#include "core/linalg/ordering.h"
#include "core/linalg/supernodes.h"

namespace leeway {
namespace {

class PanelPlanner {
 public:
  PanelPlanner(const SparsePattern& pattern, PanelPartition partition) : partition_(std::move(partition)) {
    plan_.symmetric = pattern.symmetric;
    plan_.positions = InversePermutation(partition_.order);
    for (const int32_t width : partition_.widths) {
      panels_.push_back({.first_column = static_cast<int32_t>(panel_of_.size()), .width = width});
      panel_of_.insert(panel_of_.end(), width, static_cast<int32_t>(panels_.size()) - 1);
    }
    plan_.stages.resize(partition_.stage_ends.size());
    for (int32_t stage = 0; stage < plan_.stages.size(); ++stage)
      first_stage_.resize(partition_.stage_ends[stage], stage);
    copy_counts_.resize(panels_.size());
  }

  absl::Status FindRows(const Graph& graph, const Interrupt& interrupt) {
    const auto count = [&](int32_t panel, int32_t /*row*/) {
      ++panels_[panel].height;
      return true;
    };
    RETURN_IF_ERROR(VisitFill(graph, partition_.order, panel_of_, interrupt, count).status());
    LayOutPanels();
    std::vector<int32_t> filled(panels_.size());
    const auto record = [&](int32_t panel, int32_t row) {
      plan_.rows[panels_[panel].first_row + filled[panel]++] = row;
      return true;
    };
    return VisitFill(graph, partition_.order, panel_of_, interrupt, record).status();
  }

  absl::Status ScheduleUpdates(const Interrupt& interrupt) {
    plan_.targets.reserve(plan_.rows.size());
    int32_t next = 0;
    for (int32_t stage = 0; stage < plan_.stages.size(); ++stage) {
      while (next < partition_.stage_ends[stage]) {
        RETURN_IF_ERROR(interrupt.Check());
        const PanelBatch batch{.first = panels_[next],
                               .count = BatchLength(next, partition_.stage_ends[stage]),
                               .first_row_offset = std::ssize(plan_.row_offsets)};
        for (int32_t i = 0; i < batch.count; ++i) AimUpdate(panels_[next++], batch, stage);
        plan_.stages[stage].batches.push_back(batch);
      }
    }
    return absl::OkStatus();
  }

  void ScheduleCopies(const SparsePattern& pattern) {
    plan_.diagonal_entries.resize(pattern.size);
    for (uint32_t entry = 0; entry < pattern.entries.size(); ++entry) {
      int32_t row = plan_.positions[pattern.entries[entry].row];
      int32_t column = plan_.positions[pattern.entries[entry].column];
      if (row == column) plan_.diagonal_entries[row] = static_cast<int32_t>(entry);
      const int64_t factor = row < column && !plan_.symmetric ? plan_.factor_entries : 0;
      if (row < column) std::swap(row, column);
      const Panel& panel = panels_[panel_of_[column]];
      int32_t search_from = 0;
      const int64_t offset = factor + RowOffset(panel, row, search_from) + column - panel.first_column;
      plan_.stages[first_stage_[panel_of_[column]]].copies.push_back({entry, static_cast<uint32_t>(offset)});
      ++copy_counts_[panel_of_[column]];
    }
  }

  // A panel without fill is covered by its copies.
  void ScheduleZeros() {
    for (size_t i = 0; i < panels_.size(); ++i) {
      const Panel& panel = panels_[i];
      if (copy_counts_[i] == (plan_.symmetric ? panel.entries() : 2 * panel.entries() - panel.width)) continue;
      std::vector<Stage::Range>& zeros = plan_.stages[first_stage_[i]].zeros;
      if (zeros.empty() || zeros.back().end != panel.offset) zeros.push_back({panel.offset, panel.offset});
      zeros.back().end += panel.entries();
    }
  }

  void CountInDoubles() {
    const int lanes = LaneCount();
    for (int32_t& row : plan_.rows) row *= lanes;
    for (UpdateTarget& target : plan_.targets) target.column *= lanes;
    for (uint32_t& offset : plan_.row_offsets) offset *= lanes;
    for (Stage& stage : plan_.stages) {
      for (Stage::Copy& copy : stage.copies) copy.offset *= lanes;
    }
  }

  PanelPlan& plan() { return plan_; }

 private:
  void LayOutPanels() {
    int64_t rows = 0;
    for (Panel& panel : panels_) {
      panel.offset = static_cast<uint32_t>(plan_.factor_entries);
      panel.first_row = rows;
      plan_.factor_entries += panel.entries();
      rows += panel.height;
      for (int32_t j = 1; j <= panel.width; ++j) {
        const double length = panel.height + j;
        plan_.flops += (plan_.symmetric ? 1 : 2) * length * length;
      }
    }
    plan_.rows.resize(rows);
  }

  std::span<const int32_t> RowsBelow(const Panel& panel) const {
    return std::span(plan_.rows).subspan(panel.first_row, panel.height);
  }

  // Where that row of the panel starts. `search_from` skips the rows below the triangle that earlier calls passed.
  uint32_t RowOffset(const Panel& panel, int32_t row, int32_t& search_from) const {
    if (row < panel.first_column + panel.width) return panel.offset + TriangleEntries(row - panel.first_column);
    const std::span<const int32_t> rows = RowsBelow(panel);
    if (rows[search_from] != row)
      search_from = std::lower_bound(rows.begin() + search_from, rows.end(), row) - rows.begin();
    return panel.offset + TriangleEntries(panel.width) + int64_t{panel.width} * search_from++;
  }

  int32_t BatchLength(int32_t first, int32_t end) const {
    const Panel& shape = panels_[first];
    int32_t next = first;
    for (; next < end && panels_[next].width == shape.width && panels_[next].height == shape.height; ++next) {
      if (shape.height > 0) end = std::min(end, panel_of_[RowsBelow(panels_[next]).front()]);
    }
    return next - first;
  }

  // Columns of the update that fall in the same panel share one list of row offsets.
  void AimUpdate(const Panel& panel, const PanelBatch& batch, int32_t stage) {
    const std::span<const int32_t> rows = RowsBelow(panel);
    int32_t list = 0;
    for (int32_t j = 0; j < panel.height; ++j) {
      const int32_t target = panel_of_[rows[j]];
      if (j == 0 || target != panel_of_[rows[j - 1]]) {
        list = static_cast<int32_t>(plan_.row_offsets.size() - batch.first_row_offset) - j;
        int32_t search_from = 0;
        for (const int32_t row : rows.subspan(j)) {
          plan_.row_offsets.push_back(RowOffset(panels_[target], row, search_from));
        }
        first_stage_[target] = std::min(first_stage_[target], stage);
      }
      plan_.targets.push_back({.rows = list, .column = rows[j] - panels_[target].first_column});
    }
  }

  PanelPartition partition_;
  PanelPlan plan_;
  std::vector<Panel> panels_;
  std::vector<int32_t> copy_counts_;  // By panel.
  std::vector<int32_t> panel_of_;     // By column.
  std::vector<int32_t> first_stage_;  // By panel: the first stage that reads or updates it.
};

absl::Status FactorsTooLarge(const SparsePattern& pattern, int64_t max_entries) {
  return absl::ResourceExhaustedError(
      absl::StrFormat("the factors of a matrix with %d unknowns need more than the %.3g GB that they can have here; "
                      "use a coarser mesh",
                      pattern.size, 1e-9 * max_entries * LaneCount() * sizeof(double)));
}

}  // namespace

absl::StatusOr<PanelPlan> PlanPanels(const SparsePattern& pattern, int64_t max_entries, const Interrupt& interrupt) {
  max_entries = std::min<int64_t>(max_entries, std::numeric_limits<uint32_t>::max() / LaneCount());
  const int64_t max_factor_entries = pattern.symmetric ? max_entries : max_entries / 2;
  const Graph graph = GraphOf(pattern);
  ASSIGN_OR_RETURN(const Elimination elimination, ChooseElimination(graph, max_factor_entries, interrupt));
  if (elimination.entries > max_factor_entries) return FactorsTooLarge(pattern, max_entries);

  PanelPlanner planner(pattern, PartitionIntoPanels(elimination));
  RETURN_IF_ERROR(planner.FindRows(graph, interrupt));
  if (planner.plan().factor_entries > max_factor_entries) return FactorsTooLarge(pattern, max_entries);
  RETURN_IF_ERROR(planner.ScheduleUpdates(interrupt));
  planner.ScheduleCopies(pattern);
  planner.ScheduleZeros();
  planner.CountInDoubles();
  return std::move(planner.plan());
}

}  // namespace leeway
