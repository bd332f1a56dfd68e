// The life of one job.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/status/statusor.h"
#include "server/ledger.h"
#include "server/scheduler.h"
#include "server/worker.h"

namespace leeway::server {

absl::Status ShuttingDown();

bool HasEnded(v1::Job::State state);

// "limit_reached".
std::string StateName(v1::Job::State state);

//            Resume, Step              a turn                 by itself
//   paused  -------------->  queued  <-------->  running  ---------------->  converged, limit_reached, failed
//      ^                       | ^                  |                                        |
//      +-----------------------+-|------------------+  Pause, or the last step               |
//                                +-----------------------------------------------------------+  Resume with a stop
//
// Cancel leads from paused, queued and running to cancelled. While a job's changes cannot be saved it does no work, and
// is shown as paused.
//
// The ledger has one owner at a time: the job's turn, or else the verb under way. So a verb halts the turn, changes the
// record, and commits: it saves the ledger, shows the new state, and asks for a turn if the job wants one. Thread-safe.
class Job : public std::enable_shared_from_this<Job> {
 public:
  Job(const JobContext* context, const state::v1::JobRecord& record);

  // Saves a new job and starts it, with the run in `turn` if there is room for it now. After an error there is no job.
  absl::Status Create(const v1::Problem& problem, int64_t memory_bytes, std::shared_ptr<Turn> turn, int64_t budget);
  // Starts a job from the store again, if it wants to run. One that servers have kept dying of is a suspect, and is
  // held back or, in the end, paused.
  void Recover();
  // Until it gets further or stops wanting to run.
  bool IsSuspect() const;
  // Lets a suspect start, if it has waited for long enough since the restart.
  void Release(Clock::duration waited);

  const std::string& id() const { return id_; }
  v1::Job Get() const;
  v1::Job::State state() const;
  const Ledger& ledger() const { return ledger_; }

  // Waits until the state is not `known`, or for `timeout`. Fails once the job is deleted or closed.
  absl::Status AwaitChange(v1::Job::State known, Clock::duration timeout) const;

  // Asking for the state that the job is already in does nothing.
  absl::StatusOr<v1::Job> Pause();
  absl::StatusOr<v1::Job> Cancel();
  // `stop`, which may be null, has been checked.
  absl::StatusOr<v1::Job> Resume(const v1::Stop* stop);
  absl::Status CheckResumable(bool with_stop) const;
  absl::StatusOr<v1::Job> Step(int64_t iterations, const Caller& caller);
  absl::Status Delete();

  // For shutting down. BeginClose() asks the turn to end, and Close() waits for it and saves.
  void BeginClose();
  void Close();

  // Tries again to save the changes that could not be.
  void RetrySave();

 private:
  // Where a call to Step() is told how its steps ended.
  using StepResult = std::optional<absl::StatusOr<v1::Job>>;

  // These need verb_mutex_.
  void Halt(bool for_good);
  void Stop(v1::Job::State state, absl::string_view reason);
  void Queue(absl::FunctionRef<void(state::v1::JobRecord&)> edit);
  absl::Status CheckMemory();
  absl::Status BeginSteps(int64_t iterations, const std::shared_ptr<StepResult>& result);

  // These are for the ledger's owner. Commit() gives the ownership up.
  void Work(Turn& turn, int64_t budget);
  bool NoteStart();
  void Commit(bool express);

  // These need mutex_.
  Scheduler::Request RequestFor(std::shared_ptr<Turn> turn, bool express);
  void InterruptTurn(bool for_good);
  void Show(v1::Job::State state, const std::string& reason);
  bool IsStepping() const;
  v1::Job Shown() const;
  absl::Status WrongState(absl::string_view verb) const;

  const JobContext* const context_;
  const std::string id_;
  Ledger ledger_;

  // Held by the verb under way, and taken first.
  std::mutex verb_mutex_;
  // An estimate; 0 until one is needed.
  std::atomic<int64_t> memory_bytes_ = 0;
  // From a restart until the job's first turn.
  std::atomic<bool> recovered_ = false;
  // From a restart until a suspect's first Commit().
  std::atomic<bool> held_ = false;

  // Never held for long. Guards the rest.
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  v1::Job::State state_;
  std::string reason_;
  // The turn that is under way or waited for.
  std::shared_ptr<Turn> turn_;
  std::optional<Scheduler::Ticket> ticket_;
  std::shared_ptr<StepResult> step_result_;
  // Why the last attempt to save failed.
  absl::Status unsaved_;
  // Why the job takes no more calls.
  absl::Status gone_;
};

}  // namespace leeway::server
