#include "core/multigrid/cycle.h"

#include <algorithm>

#include "base/status.h"
#include "core/multigrid/cycle_kernels.h"
#include "core/multigrid/refill_kernels.h"

namespace leeway::multigrid {

CycleVectors::CycleVectors(const Hierarchy& hierarchy, Room& room)
    : coarsest(room.Doubles(hierarchy.matrices.back().size())) {
  levels.reserve(hierarchy.matrices.size());
  int64_t window = 0;
  for (const MatrixShape& shape : hierarchy.matrices) {
    levels.push_back(room.Floats(shape.size()));
    window = std::max(window, WindowEntries(shape));
  }
  for (float*& entries : windows) entries = room.Floats(window);
}

RefillArrays::RefillArrays(const Hierarchy& hierarchy, Room& room)
    : rows(room.Doubles(2 * int64_t{hierarchy.finest().size()})) {
  // The coarsest matrix comes twice: as it is, and stabilised.
  int64_t entries[2] = {};
  const size_t count = hierarchy.matrices.size();
  for (size_t level = 1; level <= count; ++level) {
    entries[level % 2] = std::max(entries[level % 2], hierarchy.matrices[std::min(level, count - 1)].entries());
  }
  for (const int turn : {0, 1}) matrices[turn] = room.Doubles(entries[turn]);
}

std::vector<Cycle::Level> Cycle::LayOut(const Hierarchy& hierarchy, Room& room) {
  std::vector<Level> levels(hierarchy.transfers.size());
  for (size_t level = 0; level < levels.size(); ++level) {
    levels[level] = {.matrix = room.Floats(hierarchy.matrices[level].entries()),
                     .weights = room.Floats(hierarchy.transfers[level].sources.entries())};
  }
  return levels;
}

int64_t Cycle::Bytes(const Hierarchy& hierarchy, const LaneSolver* coarsest) {
  Room counter;
  LayOut(hierarchy, counter);
  return counter.used() * LaneCount() * int64_t{sizeof(double)} + (coarsest != nullptr ? coarsest->factor_bytes() : 0);
}

Cycle::Cycle(const Hierarchy& hierarchy, const LaneSolver* coarsest)
    : hierarchy_(hierarchy),
      coarsest_(coarsest),
      coarsest_factors_(coarsest != nullptr ? coarsest->NewFactors() : nullptr) {
  Room counter;
  LayOut(hierarchy, counter);
  memory_.Resize(counter.used());
  Room room(memory_.data());
  levels_ = LayOut(hierarchy, room);
}

// The coarser matrices are worked out in double precision: in single, rounding would swamp the small row sums that tie
// a region of high diffusion to its surroundings.
absl::Status Cycle::Refill(const double* finest, const LaneValues& scale, const Interrupt& interrupt,
                           const RefillArrays& arrays) {
  const double* matrix = finest;
  for (size_t level = 0; level < levels_.size(); ++level) {
    const MatrixShape& shape = hierarchy_.matrices[level];
    const TransferShape& transfer = hierarchy_.transfers[level];
    double* coarser = arrays.matrices[(level + 1) % 2];
    StabilizeForSmoothing(shape, matrix, scale, levels_[level].matrix);
    WeighSources(shape, matrix, transfer, interrupt, levels_[level].weights);
    ProjectMatrix(shape, matrix, transfer, levels_[level].weights, hierarchy_.matrices[level + 1], interrupt,
                  arrays.rows, coarser);
    RETURN_IF_ERROR(interrupt.Check());
    matrix = coarser;
  }
  if (coarsest_ == nullptr) return absl::OkStatus();
  double* stabilized = arrays.matrices[(levels_.size() + 1) % 2];
  Stabilize(hierarchy_.matrices.back(), matrix, scale, stabilized);
  return coarsest_factors_->Factorize(stabilized, interrupt);
}

absl::StatusOr<DotProducts> Cycle::Apply(const ResidualStep* step, const double* r, bool transposed,
                                         const Interrupt& interrupt, const CycleVectors& vectors) const {
  const auto at = [&](size_t level) {
    return CycleLevel{.shape = hierarchy_.matrices[level],
                      .matrix = levels_[level].matrix,
                      .transposed = transposed,
                      .transfer = hierarchy_.transfers[level],
                      .weights = levels_[level].weights,
                      .x = vectors.levels[level],
                      .coarse = vectors.levels[level + 1],
                      .windows = vectors.windows};
  };
  RETURN_IF_ERROR(interrupt.Check());
  if (levels_.empty()) {
    const int64_t size = hierarchy_.finest().size();
    if (step != nullptr) StepResidual(size, *step, vectors.finest());
    RETURN_IF_ERROR(SolveCoarsest(transposed, vectors));
    return r != nullptr ? Dots(size, r, vectors.finest()) : DotProducts{};
  }
  Descend(at(0), step);
  for (size_t level = 1; level < levels_.size(); ++level) Descend(at(level), nullptr);
  RETURN_IF_ERROR(SolveCoarsest(transposed, vectors));
  for (size_t level = levels_.size() - 1; level > 0; --level) Ascend(at(level), nullptr);
  RETURN_IF_ERROR(interrupt.Check());
  return Ascend(at(0), r);
}

absl::Status Cycle::SolveCoarsest(bool transposed, const CycleVectors& vectors) const {
  if (coarsest_ == nullptr) return absl::OkStatus();
  const std::span<const int32_t> positions = coarsest_->positions();
  const int64_t lanes = LaneCount();
  float* x = vectors.levels.back();
  for (int64_t i = 0; i < std::ssize(positions); ++i) {
    std::copy_n(x + i * lanes, lanes, vectors.coarsest + positions[i] * lanes);
  }
  RETURN_IF_ERROR(transposed ? coarsest_factors_->SolveTransposed(vectors.coarsest, {})
                             : coarsest_factors_->Solve(vectors.coarsest, {}));
  for (int64_t i = 0; i < std::ssize(positions); ++i) {
    std::copy_n(vectors.coarsest + positions[i] * lanes, lanes, x + i * lanes);
  }
  return absl::OkStatus();
}

}  // namespace leeway::multigrid
