// The direct solver: all lanes are factorised without pivoting, and a lane where that goes wrong is redone alone.
#include "core/linalg/lane_solver.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "Eigen/Core"
#include "absl/strings/str_format.h"
#include "base/abandonable.h"
#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/linalg/kernels.h"
#include "core/linalg/panel_plan.h"
#include "core/linalg/pivoting_lu.h"
#include "core/linalg/probe.h"
#include "core/linalg/slabs.h"

namespace leeway {
namespace {

// Factors with a larger backward error are redone with pivoting. Sound ones have more rounding the larger they are.
double MaxBackwardError(int32_t size) { return 4 * std::sqrt(size) * std::numeric_limits<double>::epsilon(); }

// Beyond this condition number, rounding the entries can make a matrix singular.
constexpr double kMaxCondition = 0.25 / std::numeric_limits<double>::epsilon();

// The pivoting solver takes a tenth of a second at the first of these, and minutes and gigabytes beyond the second.
constexpr double kQuickFlopsWithPivoting = 3e7;
constexpr double kMaxFlopsWithPivoting = 5e9;

// Keeps the graph's edges within the 32-bit indices of the ordering libraries.
constexpr size_t kMaxPatternEntries = 400'000'000;

int64_t BytesOfFactors(const PanelPlan& plan) { return plan.total_entries() * LaneCount() * int64_t{sizeof(double)}; }

class DirectFactors final : public LaneFactors {
 public:
  DirectFactors(const PanelPlan& plan, const SparsePattern& pattern, std::shared_ptr<double> memory)
      : plan_(plan), pattern_(pattern), factors_(std::move(memory)) {}

  absl::Status Factorize(const double* values, const Interrupt& interrupt) override {
    singular_ = {};
    pivoted_ = {};
    const PerLane<bool> doubtful = FactorizePanels(plan_, values, interrupt, factors_.get());
    RETURN_IF_ERROR(interrupt.Check());
    return std::ranges::count(doubtful, true) == 0 ? absl::OkStatus() : Review(doubtful, values, interrupt);
  }

  bool singular(int lane) const override { return singular_[lane]; }
  absl::Status Solve(double* x, const SolveOptions&) const override {
    SolveEitherWay(x, /*transposed=*/false);
    return absl::OkStatus();
  }
  absl::Status SolveTransposed(double* x, const SolveOptions&) const override {
    SolveEitherWay(x, /*transposed=*/!plan_.symmetric);
    return absl::OkStatus();
  }

  int64_t bytes() const override {
    int64_t total = BytesOfFactors(plan_);
    for (const auto& lu : pivoted_) total += lu ? lu->bytes() : 0;
    return total;
  }

 private:
  // Accepts each doubtful lane, redoes it with pivoting, or marks it singular.
  absl::Status Review(const PerLane<bool>& doubtful, const double* values, const Interrupt& interrupt) {
    LaneArray row_sizes(pattern_.size);
    SumAbsoluteRows(pattern_, values, row_sizes.data());
    PerLane<ProbeResult> probes = ProbeFactors(pattern_, values, row_sizes, *this);
    bool redone = false;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (!doubtful[lane] || probes[lane].backward_error <= MaxBackwardError(pattern_.size)) continue;
      RETURN_IF_ERROR(interrupt.Check());
      RETURN_IF_ERROR(RedoWithPivoting(lane, values, LaneOf(row_sizes, lane), interrupt));
      singular_[lane] = pivoted_[lane] == nullptr;
      redone |= !singular_[lane];
    }
    if (redone) probes = ProbeFactors(pattern_, values, row_sizes, *this);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (doubtful[lane] && !(probes[lane].condition < kMaxCondition)) singular_[lane] = true;
    }
    return absl::OkStatus();
  }

  absl::Status RedoWithPivoting(int lane, const double* values, const Eigen::VectorXd& row_sizes,
                                const Interrupt& interrupt) {
    if (!row_sizes.allFinite() || row_sizes.minCoeff() == 0) return absl::OkStatus();
    if (plan_.flops > kMaxFlopsWithPivoting) {
      return absl::ResourceExhaustedError(absl::StrFormat(
          "a matrix with %d unknowns is indefinite, singular or dominated by advection, and too large to factorise "
          "with pivoting; use a coarser mesh, more diffusion or a less negative reaction",
          pattern_.size));
    }
    auto factorize = [pattern = pattern_, entries = Eigen::VectorXd(LaneOf(values, std::ssize(pattern_.entries), lane)),
                      row_sizes](const Interrupt&) { return PivotingLu::Factorize(pattern, entries, row_sizes); };
    ASSIGN_OR_RETURN(pivoted_[lane], ComputeAbandonable<std::unique_ptr<PivotingLu>>(
                                         interrupt, plan_.flops > kQuickFlopsWithPivoting, std::move(factorize)));
    return absl::OkStatus();
  }

  void SolveEitherWay(double* x, bool transposed) const {
    PerLane<Eigen::VectorXd> solutions;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (pivoted_[lane]) solutions[lane] = pivoted_[lane]->Solve(LaneOf(x, pattern_.size, lane), transposed);
    }
    const double* lower = factors_.get();
    const double* upper = plan_.symmetric ? lower : lower + plan_.factor_entries * LaneCount();
    SolvePanels(plan_, transposed ? upper : lower, transposed ? lower : upper, x);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      if (pivoted_[lane]) LaneOf(x, pattern_.size, lane) = solutions[lane];
    }
  }

  const PanelPlan& plan_;
  const SparsePattern& pattern_;
  std::shared_ptr<double> factors_;
  PerLane<bool> singular_ = {};
  PerLane<std::unique_ptr<PivotingLu>> pivoted_;
};

class DirectSolver final : public LaneSolver {
 public:
  DirectSolver(PanelPlan plan, SparsePattern pattern)
      : plan_(std::move(plan)), pattern_(std::move(pattern)), slabs_(plan_.total_entries()) {
    for (SparsePattern::Entry& entry : pattern_.entries) {
      entry = {plan_.positions[entry.row], plan_.positions[entry.column]};
    }
  }

  std::span<const int32_t> positions() const override { return plan_.positions; }
  std::unique_ptr<LaneFactors> NewFactors() const override {
    return std::make_unique<DirectFactors>(plan_, pattern_, slabs_.Allocate());
  }
  int64_t factor_bytes() const override { return BytesOfFactors(plan_); }
  double factor_flops() const override { return plan_.flops; }

 private:
  PanelPlan plan_;
  SparsePattern pattern_;  // Renumbered by positions(), so a symmetric one has entries on both sides of the diagonal.
  mutable SlabAllocator slabs_;
};

absl::Status CheckPattern(const SparsePattern& pattern) {
  if (pattern.entries.size() > kMaxPatternEntries) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the matrix has %d entries and at most %d fit; use a coarser mesh", pattern.entries.size(),
                        kMaxPatternEntries));
  }
  int64_t diagonal = 0;
  for (const auto [row, column] : pattern.entries) {
    if (std::min(row, column) < 0 || std::max(row, column) >= pattern.size || (pattern.symmetric && row < column)) {
      return absl::InternalError(absl::StrFormat("entry (%d, %d) is outside the sparse pattern", row, column));
    }
    diagonal += row == column ? 1 : 0;
  }
  return diagonal == pattern.size ? absl::OkStatus() : absl::InternalError("the sparse pattern lacks its diagonal");
}

int64_t MaxFactorEntries(int64_t max_bytes) {
  const int64_t memory_bytes = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE);
  return std::min(memory_bytes / 4 * 3, max_bytes) / (LaneCount() * int64_t{sizeof(double)});
}

}  // namespace

absl::StatusOr<std::unique_ptr<LaneSolver>> LaneSolver::Analyze(const SparsePattern& pattern,
                                                                const Interrupt& interrupt, int64_t max_factor_bytes) {
  RETURN_IF_ERROR(CheckPattern(pattern));
  ASSIGN_OR_RETURN(PanelPlan plan, PlanPanels(pattern, MaxFactorEntries(max_factor_bytes), interrupt));
  return std::make_unique<DirectSolver>(std::move(plan), pattern);
}

}  // namespace leeway
