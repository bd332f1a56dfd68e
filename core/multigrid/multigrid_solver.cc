#include "core/multigrid/multigrid_solver.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/multigrid/fallback.h"
#include "core/multigrid/flush_subnormals.h"
#include "core/multigrid/krylov.h"
#include "core/multigrid/krylov_kernels.h"
#include "core/multigrid/refill_kernels.h"

namespace leeway {
namespace multigrid {
namespace {

// Keeps the products of the planning within 32-bit indices.
constexpr size_t kMostPatternEntries = 200'000'000;

// Floats have room for a diagonal with this ratio between its entries, and for residuals that fall by 16 digits below
// it. One that underflowed would pass for converged.
constexpr double kWidestDiagonal = 1e36;

// For the estimate of the arithmetic: a refill and two solves come to about so many cycles.
constexpr double kCyclesPerSample = 35;

int64_t MultiplierEntries(const CondensationShape& shape) {
  return int64_t{shape.neighbours.size()} + shape.neighbours.entries();
}

int64_t RoomEntries(const Hierarchy& hierarchy) {
  Room refilling, solving;
  const RefillArrays arrays(hierarchy, refilling);
  const KrylovVectors vectors(hierarchy, solving);
  return std::max(refilling.used(), solving.used());
}

// The dearer a factorisation would be, the longer a slow lane is given.
int Patience(const MatrixShape& shape) { return std::clamp(static_cast<int>(std::sqrt(shape.entries()) / 8), 40, 300); }

// What the factors of one solver share.
struct Shared {
  Shared(Hierarchy planned, std::unique_ptr<LaneSolver> coarsest_solver)
      : hierarchy(std::move(planned)),
        coarsest(std::move(coarsest_solver)),
        fallback(hierarchy.finest()),
        rooms(RoomEntries(hierarchy)) {}

  int64_t factor_bytes() const {
    const int64_t entries = hierarchy.finest().entries() + MultiplierEntries(hierarchy.condensation);
    return entries * LaneCount() * int64_t{sizeof(double)} + Cycle::Bytes(hierarchy, coarsest.get());
  }

  const Hierarchy hierarchy;
  const std::unique_ptr<LaneSolver> coarsest;
  const Fallback fallback;
  mutable RoomPool rooms;
  mutable std::atomic<int64_t> solves = 0;
  mutable std::atomic<int64_t> cycles = 0;
  mutable std::atomic<int64_t> fallbacks = 0;
};

class MultigridFactors final : public LaneFactors {
 public:
  explicit MultigridFactors(const Shared& shared)
      : shared_(shared),
        hierarchy_(shared.hierarchy),
        matrix_(hierarchy_.finest().entries()),
        multipliers_(MultiplierEntries(hierarchy_.condensation)),
        cycle_(hierarchy_, shared.coarsest.get()) {}

  absl::Status Factorize(const double* values, const Interrupt& interrupt) override {
    ticket_.emplace();
    Condense(hierarchy_.condensation, values, matrix_.data(), multipliers_.data());
    RETURN_IF_ERROR(interrupt.Check());
    Survey();
    const std::shared_ptr<LaneArray> memory = shared_.rooms.Borrow();
    Room room(memory->data());
    return cycle_.Refill(matrix_.data(), scale_, interrupt, RefillArrays(hierarchy_, room));
  }

  bool singular(int lane) const override { return singular_[lane]; }
  absl::Status Solve(double* x, const SolveOptions& options) const override {
    return SolveEitherWay(x, options, /*transposed=*/false);
  }
  absl::Status SolveTransposed(double* x, const SolveOptions& options) const override {
    return SolveEitherWay(x, options, /*transposed=*/!hierarchy_.finest().symmetric);
  }
  int64_t bytes() const override { return shared_.factor_bytes(); }

 private:
  // Finds the lanes that are not finite, or that have a piece to which a constant can be added, and scales the rest.
  void Survey() {
    const MatrixShape& shape = hierarchy_.finest();
    LaneArray anchors(hierarchy_.piece_count);
    anchors.SetZero();
    const auto [least, largest] = SurveyMatrix(shape, matrix_.data(), hierarchy_.pieces, anchors.data());
    for (int lane = 0; lane < LaneCount(); ++lane) {
      singular_[lane] = std::isnan(largest[lane]) || LaneOf(anchors, lane).minCoeff() == 0;
      const double middle = std::sqrt(least[lane]) * std::sqrt(largest[lane]);
      fits_floats_[lane] = std::isnormal(middle) && largest[lane] / least[lane] <= kWidestDiagonal;
      scale_[lane] = fits_floats_[lane] ? std::ldexp(1.0, -std::ilogb(middle)) : 1;
    }
  }

  // Every solve begins by iterating, even after a fallback, since its bits must not depend on earlier ones.
  absl::Status SolveEitherWay(double* x, const SolveOptions& options, bool transposed) const {
    const int64_t size = hierarchy_.finest().size();
    EliminateUnknowns(hierarchy_.condensation, multipliers_.data(), size, x);
    PerLane<LaneState> states{};
    for (int lane = 0; lane < LaneCount(); ++lane) {
      if (singular_[lane]) continue;
      states[lane] = fits_floats_[lane] && cycle_.usable(lane) ? LaneState::kOpen : LaneState::kStalled;
    }
    RETURN_IF_ERROR(Iterate(x, options, transposed, states));
    PerLane<bool> stalled;
    std::ranges::transform(states, stalled.begin(), [](LaneState state) { return state != LaneState::kSettled; });
    if (std::ranges::count(stalled, true) > 0) {
      ++shared_.fallbacks;
      RETURN_IF_ERROR(shared_.fallback.Solve(*ticket_, matrix_.data(), stalled, transposed, *options.interrupt, x));
    }
    RecoverUnknowns(hierarchy_.condensation, multipliers_.data(), size, x);
    return absl::OkStatus();
  }

  absl::Status Iterate(double* x, const SolveOptions& options, bool transposed, PerLane<LaneState>& states) const {
    const FlushSubnormals flush;
    const MatrixShape& shape = hierarchy_.finest();
    const std::shared_ptr<LaneArray> memory = shared_.rooms.Borrow();
    Room room(memory->data());
    const KrylovVectors vectors(hierarchy_, room);
    const KrylovSystem system{shape, matrix_.data(), cycle_, scale_, transposed, Patience(shape)};
    ++shared_.solves;
    if (shape.symmetric) {
      ASSIGN_OR_RETURN(const int cycles, ConjugateGradients(system, options, vectors, states, x));
      shared_.cycles += cycles;
      std::ranges::replace(states, LaneState::kIndefinite, LaneState::kOpen);
    }
    if (std::ranges::count(states, LaneState::kOpen) == 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const int cycles, BiCgStab(system, options, vectors, states, x));
    shared_.cycles += cycles;
    return absl::OkStatus();
  }

  const Shared& shared_;
  const Hierarchy& hierarchy_;
  LaneArray matrix_;
  LaneArray multipliers_;
  Cycle cycle_;
  // A power of two that centres the range of the diagonal on 1.
  LaneValues scale_ = {};
  PerLane<bool> fits_floats_ = {};
  PerLane<bool> singular_ = {};
  std::optional<Fallback::Ticket> ticket_;
};

class PlannedSolver final : public MultigridSolver {
 public:
  PlannedSolver(Hierarchy hierarchy, std::unique_ptr<LaneSolver> coarsest)
      : shared_(std::move(hierarchy), std::move(coarsest)) {}

  std::span<const int32_t> positions() const override { return shared_.hierarchy.positions; }
  std::unique_ptr<LaneFactors> NewFactors() const override { return std::make_unique<MultigridFactors>(shared_); }
  int64_t factor_bytes() const override { return shared_.factor_bytes(); }
  Counts counts() const override { return {shared_.solves, shared_.cycles, shared_.fallbacks}; }

  double factor_flops() const override {
    const Hierarchy& hierarchy = shared_.hierarchy;
    double flops = 4.0 * hierarchy.finest().lower.entries() + 14.0 * hierarchy.finest().size();
    for (const MatrixShape& shape : hierarchy.matrices) flops += 8.0 * shape.lower.entries() + 3.0 * shape.size();
    for (const TransferShape& transfer : hierarchy.transfers) flops += 4.0 * transfer.sources.entries();
    return kCyclesPerSample * flops;
  }

 private:
  const Shared shared_;
};

}  // namespace
}  // namespace multigrid

absl::StatusOr<std::unique_ptr<MultigridSolver>> MultigridSolver::Plan(const SparsePattern& pattern,
                                                                       std::span<const double> typical,
                                                                       const Interrupt& interrupt) {
  if (pattern.entries.size() > multigrid::kMostPatternEntries) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("the matrix has %d entries and at most %d fit; use a coarser mesh", pattern.entries.size(),
                        multigrid::kMostPatternEntries));
  }
  ASSIGN_OR_RETURN(multigrid::Hierarchy hierarchy, multigrid::PlanHierarchy(pattern, typical, interrupt));
  std::unique_ptr<LaneSolver> coarsest;
  if (hierarchy.matrices.back().size() > 0) {
    ASSIGN_OR_RETURN(coarsest, LaneSolver::Analyze(multigrid::PatternOf(hierarchy.matrices.back()), interrupt));
  }
  return std::make_unique<multigrid::PlannedSolver>(std::move(hierarchy), std::move(coarsest));
}

}  // namespace leeway
