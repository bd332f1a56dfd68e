#include "server/worker.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "server/guard.h"

namespace leeway::server {
namespace {

// Each chore waits for this multiple of what it cost the last time, which bounds its share of the run.
constexpr int kPublishSpacing = 200;
constexpr int kCheckpointSpacing = 50;
constexpr int kRestartSpacing = 10;
// 100 MB a second.
constexpr Clock::duration kSaveTimePerByte = std::chrono::nanoseconds(10);
// A slow moment must not leave the job's status stale.
constexpr Clock::duration kMaxPublishWait = std::chrono::milliseconds(50);

// Quicker than MakePresentable(), for every iteration. 0 x is NaN unless x is finite.
bool AllFinite(const v1::Metrics& m) {
  double sum = 0;
  for (const double x : {m.objective(), m.stationarity(), m.step(), m.mesh_size(), m.nonzero_fraction(), m.seconds(),
                         m.feasibility_violation(), m.monitor_objective(), m.reference_distance()}) {
    sum += 0 * x;
  }
  return sum == 0;
}

class Worker {
 public:
  Worker(const JobContext& context, Turn& turn, Ledger& ledger) : context_(context), turn_(turn), ledger_(ledger) {}

  absl::Status Work(int64_t budget) {
    if (turn_.run == nullptr) {
      if (const absl::Status restored = Restore(budget); !restored.ok()) return UnlessInterrupted(restored);
    }
    absl::Status status = Guarded([&] { return StepUntilStopped(); });
    if (status.ok() && turn_.run->ended()) status = Guarded([&] { return Finish(); });
    status = UnlessInterrupted(status);
    if (finished_) return status;
    status.Update(Publish());
    return status.ok() && !turn_.last ? Checkpoint() : status;
  }

 private:
  absl::Status UnlessInterrupted(const absl::Status& status) const {
    return absl::IsCancelled(status) && turn_.interrupt.requested() ? absl::OkStatus() : status;
  }

  absl::Status Restore(int64_t budget) {
    ASSIGN_OR_RETURN(std::shared_ptr<const v1::Problem> problem, ledger_.ReadProblem());
    ASSIGN_OR_RETURN(const SharedBytes checkpoint, ledger_.Read(Part::kCheckpoint));
    const Resources resources{context_.executor, &turn_.interrupt, budget};
    ASSIGN_OR_RETURN(turn_.run, context_.create_run(std::move(problem), resources, *checkpoint));
    return absl::OkStatus();
  }

  absl::Status StepUntilStopped() {
    const state::v1::JobRecord record = ledger_.record();
    int64_t iterations = record.job().summary().iterations();
    std::optional<Clock::time_point> yield_from;
    RETURN_IF_ERROR(Publish());
    while (!turn_.run->ended()) {
      if (record.has_pause_at() && iterations >= record.pause_at()) {
        Settle(ledger_, v1::Job::STATE_PAUSED, absl::StrCat("Paused after iteration ", iterations, ", as asked."));
        break;
      }
      RETURN_IF_ERROR(turn_.interrupt.Check());
      ASSIGN_OR_RETURN(v1::Metrics metrics, turn_.run->Step());
      if (!AllFinite(metrics)) {
        publishable_ = false;
        return MakePresentable(metrics);
      }
      iterations = metrics.iteration();
      metrics_.Append(metrics);
      has_stepped_ = true;

      const Clock::time_point now = Clock::now();
      // The first step holds the set-up, which a later turn would have to repeat.
      if (!yield_from) {
        first_step_end_ = now;
        yield_from = start_ + std::max(context_.scheduler->slice(), kRestartSpacing * (now - start_));
      }
      if (now >= next_publish_ || metrics_.full()) RETURN_IF_ERROR(Publish());
      if (now >= next_checkpoint_) {
        RETURN_IF_ERROR(Publish());
        RETURN_IF_ERROR(Checkpoint());
        if (!SaveIfWorthIt(now)) break;
        yield_from = std::max(*yield_from, start_ + kRestartSpacing * checkpoint_cost_);
      }
      if (now >= *yield_from && context_.scheduler->crowded()) break;
    }
    return absl::OkStatus();
  }

  // Lets readers see the run as it is now.
  absl::Status Publish() {
    if (!publishable_) return absl::OkStatus();
    const Clock::time_point start = Clock::now();
    v1::Summary summary = turn_.run->progress();
    RETURN_IF_ERROR(MakePresentable(summary));
    const Iterate iterate = turn_.run->iterate();
    state::v1::SavedIterate saved;
    saved.mutable_control()->Add(iterate.control.begin(), iterate.control.end());
    saved.set_refinements(iterate.refinements);
    if (!std::ranges::all_of(iterate.control, [](double x) { return std::isfinite(x); })) return MakePresentable(saved);
    ledger_.Advance(std::move(summary), Part::kIterate, saved.SerializeAsString(), std::exchange(metrics_, {}));
    const Clock::time_point end = Clock::now();
    // The first step is shown however quick it is.
    if (has_stepped_) next_publish_ = end + std::min(kMaxPublishWait, kPublishSpacing * (end - start));
    return absl::OkStatus();
  }

  absl::Status Checkpoint() {
    if (!has_stepped_) return absl::OkStatus();
    ASSIGN_OR_RETURN(std::string checkpoint, turn_.run->Save());
    checkpoint_bytes_ = checkpoint.size();
    ledger_.Put(Part::kCheckpoint, std::move(checkpoint));
    ledger_.Edit([](state::v1::JobRecord& record) { record.clear_failed_starts(); });
    has_stepped_ = false;
    return absl::OkStatus();
  }

  // Saves a checkpoint that was begun at `begun`, and plans the next. Returns false if the store has failed.
  bool SaveIfWorthIt(Clock::time_point begun) {
    // Before the first save only the size tells what it would cost, and a short run is better off without it.
    const Clock::duration guess = checkpoint_bytes_ * kSaveTimePerByte;
    if (begun < start_ + kCheckpointSpacing * guess && checkpoint_cost_ == Clock::duration::zero() &&
        !turn_.after_restart) {
      checkpoint_cost_ = guess;
      next_checkpoint_ = start_ + kCheckpointSpacing * guess;
      return true;
    }
    if (!ledger_.Save().ok()) return false;
    const Clock::time_point end = Clock::now();
    checkpoint_cost_ = end - begun;
    // Doubling the interval brings a job that dies at some iteration at least halfway there with each restart.
    const Clock::duration interval = turn_.after_restart ? std::min(context_.checkpoint_interval, end - first_step_end_)
                                                         : context_.checkpoint_interval;
    next_checkpoint_ = end + std::max(interval, kCheckpointSpacing * checkpoint_cost_);
    return true;
  }

  absl::Status Finish() {
    RETURN_IF_ERROR(Publish());
    const bool with_solution = !ledger_.record().defer_state();
    ASSIGN_OR_RETURN(Outcome outcome, turn_.run->Finish(with_solution));
    RETURN_IF_ERROR(MakePresentable(outcome.summary));
    RETURN_IF_ERROR(MakePresentable(outcome.solution));
    // A job at a limit may be continued, with the basis that finishing has left.
    has_stepped_ |= outcome.summary.has_reduced_basis();
    if (!outcome.ending.converged) RETURN_IF_ERROR(Checkpoint());
    ledger_.Advance(std::move(outcome.summary), Part::kSolution, outcome.solution.SerializeAsString());
    Settle(ledger_, outcome.ending.converged ? v1::Job::STATE_CONVERGED : v1::Job::STATE_LIMIT_REACHED,
           outcome.ending.reason);
    finished_ = true;
    return absl::OkStatus();
  }

  const JobContext& context_;
  Turn& turn_;
  Ledger& ledger_;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point next_publish_ = start_;
  Clock::time_point first_step_end_;
  Clock::time_point next_checkpoint_ = turn_.after_restart ? start_ : start_ + context_.checkpoint_interval;
  Clock::duration checkpoint_cost_ = Clock::duration::zero();
  int64_t checkpoint_bytes_ = 0;
  NewMetrics metrics_;
  // Since the last checkpoint.
  bool has_stepped_ = false;
  // False once the run has an iteration that the history cannot show.
  bool publishable_ = true;
  bool finished_ = false;
};

}  // namespace

void Settle(Ledger& ledger, v1::Job::State state, absl::string_view reason) {
  if (state != v1::Job::STATE_PAUSED && state != v1::Job::STATE_LIMIT_REACHED) ledger.Put(Part::kCheckpoint, "");
  ledger.Edit([&](state::v1::JobRecord& record) {
    record.mutable_job()->set_state(state);
    record.mutable_job()->set_reason(PresentableText(reason));
    record.clear_pause_at();
    record.clear_failed_starts();
  });
}

void TakeTurn(const JobContext& context, Turn& turn, int64_t budget, Ledger& ledger) {
  const absl::Status status = Guarded([&] { return Worker(context, turn, ledger).Work(budget); });
  if (!status.ok()) Settle(ledger, v1::Job::STATE_FAILED, status.message());
}

}  // namespace leeway::server
