#include "core/multigrid/fallback.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <list>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/lanes/lane_view.h"
#include "core/multigrid/hierarchy.h"

namespace leeway::multigrid {
namespace {

struct HeldFactors {
  uint64_t ticket = 0;
  int64_t bytes = 0;
  // Null until they are filled.
  std::unique_ptr<LaneFactors> factors;
};

// Thread-safe.
class Allowance {
 public:
  // Never destroyed, since a thread may outlive main().
  static Allowance& OfProcess() {
    static auto* const allowance = new Allowance;
    return *allowance;
  }

  int64_t limit() const { return limit_; }
  void set_limit(int64_t bytes) { limit_ = bytes; }

  // The ticket's factors if they are still here, and otherwise room for them, as soon as there is some.
  absl::StatusOr<HeldFactors> Take(uint64_t ticket, int64_t bytes, const Interrupt& interrupt) {
    std::unique_lock lock(mutex_);
    if (const auto found = std::ranges::find(idle_, ticket, &HeldFactors::ticket); found != idle_.end()) {
      HeldFactors held = std::move(*found);
      idle_.erase(found);
      return held;
    }
    while (used_ > 0 && used_ + bytes > limit_) {
      RETURN_IF_ERROR(interrupt.Check());
      if (idle_.empty()) {
        returned_.wait_for(lock, std::chrono::milliseconds(5));
      } else {
        used_ -= idle_.front().bytes;
        idle_.pop_front();
      }
    }
    used_ += bytes;
    return HeldFactors{.ticket = ticket, .bytes = bytes};
  }

  void GiveBack(HeldFactors held) {
    const std::lock_guard lock(mutex_);
    used_ -= held.bytes;
    if (held.factors != nullptr) {
      held.bytes = held.factors->bytes();  // Pivoting adds to them.
      used_ += held.bytes;
      idle_.push_back(std::move(held));
    }
    returned_.notify_all();
  }

  void Drop(uint64_t ticket) {
    const std::lock_guard lock(mutex_);
    for (const HeldFactors& held : idle_) used_ -= held.ticket == ticket ? held.bytes : 0;
    idle_.remove_if([&](const HeldFactors& held) { return held.ticket == ticket; });
  }

 private:
  std::atomic<int64_t> limit_ = int64_t{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE) / 5;
  std::mutex mutex_;  // Guards all below.
  std::condition_variable returned_;
  int64_t used_ = 0;
  // The longest unused first.
  std::list<HeldFactors> idle_;
};

std::atomic<uint64_t> next_ticket = 1;

}  // namespace

void SetFallbackMemory(int64_t bytes) { Allowance::OfProcess().set_limit(bytes); }
int64_t FallbackMemory() { return Allowance::OfProcess().limit(); }

Fallback::Ticket::Ticket() : id_(next_ticket++) {}
Fallback::Ticket::~Ticket() { Allowance::OfProcess().Drop(id_); }

absl::Status Fallback::TooLarge() const {
  return absl::ResourceExhaustedError(absl::StrFormat(
      "the iterative solver has stalled, and factorising instead needs more than the %.3g GiB that are kept for that; "
      "the usual causes are advection that dominates the diffusion, a negative reaction and a nearly singular "
      "equation, "
      "so look at those, use a coarser mesh, or set linear_solver: direct on a server with enough memory",
      static_cast<double>(FallbackMemory()) / (1 << 30)));
}

absl::StatusOr<const LaneSolver*> Fallback::Analyzed(const Interrupt& interrupt) const {
  const std::lock_guard lock(mutex_);
  RETURN_IF_ERROR(interrupt.Check());
  if (solver_ == nullptr && !too_large_) {
    absl::StatusOr<std::unique_ptr<LaneSolver>> solver =
        LaneSolver::Analyze(PatternOf(shape_), interrupt, FallbackMemory());
    too_large_ = absl::IsResourceExhausted(solver.status());
    if (!too_large_) {
      ASSIGN_OR_RETURN(solver_, std::move(solver));
    }
  }
  if (too_large_) return TooLarge();
  return solver_.get();
}

absl::Status Fallback::Solve(const Ticket& ticket, const double* matrix, const PerLane<bool>& lanes, bool transposed,
                             const Interrupt& interrupt, double* x) const {
  ASSIGN_OR_RETURN(const LaneSolver* solver, Analyzed(interrupt));
  ASSIGN_OR_RETURN(HeldFactors held, Allowance::OfProcess().Take(ticket.id_, solver->factor_bytes(), interrupt));
  const absl::Cleanup give_back = [&] { Allowance::OfProcess().GiveBack(std::move(held)); };
  if (held.factors == nullptr) {
    std::unique_ptr<LaneFactors> factors = solver->NewFactors();
    RETURN_IF_ERROR(factors->Factorize(matrix, interrupt));
    held.factors = std::move(factors);
  }

  const std::span<const int32_t> positions = solver->positions();
  const int64_t count = LaneCount();
  LaneArray ordered(shape_.size());
  for (int64_t i = 0; i < shape_.size(); ++i) std::copy_n(x + i * count, count, ordered.data() + positions[i] * count);
  RETURN_IF_ERROR(transposed ? held.factors->SolveTransposed(ordered.data(), {})
                             : held.factors->Solve(ordered.data(), {}));
  for (int lane = 0; lane < count; ++lane) {
    if (!lanes[lane]) continue;
    if (held.factors->singular(lane)) return absl::FailedPreconditionError("the matrix is singular");
    LaneOf(x, shape_.size(), lane) = LaneOf(ordered, lane)(positions);
  }
  return absl::OkStatus();
}

}  // namespace leeway::multigrid
