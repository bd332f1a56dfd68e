#include "server/job.h"

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "server/guard.h"
#include "server/log.h"

namespace leeway::server {
namespace {

using state::v1::JobRecord;

// A job that kills the server, as by running it out of memory, would do so after every restart. But so it would seem
// if something else kept killing the server. So a suspect first waits, for twice as long each time, and a death during
// the wait is not held against it. Suspects start one by one, which clears those that merely ran beside the culprit.
constexpr int kFailedStartsOfSuspect = 3;
constexpr int kMostFailedStarts = 6;

std::string KeptDying(int starts) {
  return absl::StrFormat(
      "The server died %d times in a row before the job got any further, perhaps for lack of memory.", starts);
}

std::string WaitingForRoom(const absl::Status& unsaved) {
  return absl::StrFormat("The job cannot be saved (%s); it goes on by itself once the store's disk has room.",
                         unsaved.message());
}

// For these the user is waiting for more, and what they get must be on the disk first.
bool WaitsForRoom(v1::Job::State state) {
  return state == v1::Job::STATE_QUEUED || state == v1::Job::STATE_CONVERGED || state == v1::Job::STATE_LIMIT_REACHED;
}

}  // namespace

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

bool HasEnded(v1::Job::State state) { return state >= v1::Job::STATE_CONVERGED; }

std::string StateName(v1::Job::State state) {
  return absl::AsciiStrToLower(absl::StripPrefix(v1::Job::State_Name(state), "STATE_"));
}

Job::Job(const JobContext* context, const JobRecord& record)
    : context_(context),
      id_(record.job().id()),
      ledger_(context->store, record),
      state_(record.job().state()),
      reason_(record.job().reason()) {}

absl::Status Job::Create(const v1::Problem& problem, int64_t memory_bytes, std::shared_ptr<Turn> turn, int64_t budget) {
  const std::lock_guard verb(verb_mutex_);
  memory_bytes_ = memory_bytes;
  ledger_.Put(Part::kProblem, problem.SerializeAsString());
  if (const absl::Status saved = ledger_.Save(); !saved.ok()) {
    return absl::Status(saved.code(), absl::StrFormat("the job cannot be saved (%s); delete old jobs, or make room on "
                                                      "the server's disk",
                                                      saved.message()));
  }
  Log(LogLevel::kInfo, "job %s: created for %s", id_, Quote(problem.name()));
  if (const std::lock_guard lock(mutex_);
      state_ == v1::Job::STATE_QUEUED && context_->scheduler->TryStart(RequestFor(turn, /*express=*/true), budget)) {
    turn_ = std::move(turn);
    Show(v1::Job::STATE_RUNNING, "");
    return absl::OkStatus();
  }
  turn->run = nullptr;
  Commit(/*express=*/true);
  return absl::OkStatus();
}

void Job::Recover() {
  const std::lock_guard verb(verb_mutex_);
  if (state() != v1::Job::STATE_QUEUED) return;
  Log(LogLevel::kInfo, "job %s: going on from iteration %d", id_, Get().summary().iterations());
  recovered_ = true;
  if (const int starts = ledger_.record().failed_starts(); starts >= kMostFailedStarts) {
    Settle(ledger_, v1::Job::STATE_PAUSED, KeptDying(starts) + " Resume it to try again.");
  } else if (const absl::Status fits = CheckMemory(); !fits.ok()) {
    Settle(ledger_, v1::Job::STATE_PAUSED, fits.message());
  } else if (starts >= kFailedStartsOfSuspect) {
    held_ = true;
    const std::lock_guard lock(mutex_);
    return Show(v1::Job::STATE_QUEUED, KeptDying(starts) + " It is tried again after a wait.");
  }
  Commit(/*express=*/false);
}

bool Job::IsSuspect() const {
  const std::lock_guard lock(mutex_);
  return gone_.ok() && ledger_.record().failed_starts() >= kFailedStartsOfSuspect;
}

void Job::Release(Clock::duration waited) {
  if (!held_) return;
  const std::lock_guard verb(verb_mutex_);
  const int further_starts = ledger_.record().failed_starts() - kFailedStartsOfSuspect;
  if (held_ && waited >= context_->scheduler->slice() * (2 << further_starts)) Commit(/*express=*/false);
}

v1::Job Job::Get() const {
  const std::lock_guard lock(mutex_);
  return Shown();
}

v1::Job::State Job::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

absl::Status Job::AwaitChange(v1::Job::State known, Clock::duration timeout) const {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, timeout, [&] { return state_ != known || !gone_.ok(); });
  return gone_;
}

absl::StatusOr<v1::Job> Job::Pause() {
  const std::lock_guard verb(verb_mutex_);
  if (const std::lock_guard lock(mutex_); !gone_.ok() || HasEnded(state_)) return WrongState("paused");
  Stop(v1::Job::STATE_PAUSED, "Paused on request.");
  return Get();
}

absl::StatusOr<v1::Job> Job::Cancel() {
  const std::lock_guard verb(verb_mutex_);
  if (const std::lock_guard lock(mutex_); !gone_.ok() || HasEnded(state_)) {
    if (gone_.ok() && state_ == v1::Job::STATE_CANCELLED) return Shown();
    return WrongState("cancelled");
  }
  Stop(v1::Job::STATE_CANCELLED, "Cancelled on request.");
  return Get();
}

absl::Status Job::CheckResumable(bool with_stop) const {
  const std::lock_guard lock(mutex_);
  if (gone_.ok() && state_ == v1::Job::STATE_LIMIT_REACHED && !with_stop) {
    return absl::FailedPreconditionError(
        absl::StrFormat("job %s has stopped at a limit; to go on, resume it with a higher one in `stop`", id_));
  }
  if (!gone_.ok() || (HasEnded(state_) && state_ != v1::Job::STATE_LIMIT_REACHED)) return WrongState("resumed");
  if (IsStepping()) {
    return absl::AbortedError(absl::StrFormat("job %s is being stepped; wait for that, or pause it", id_));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Job> Job::Resume(const v1::Stop* stop) {
  const std::lock_guard verb(verb_mutex_);
  RETURN_IF_ERROR(CheckResumable(stop != nullptr));
  if (stop == nullptr && ledger_.record().job().state() != v1::Job::STATE_PAUSED) return Get();
  RETURN_IF_ERROR(CheckMemory());
  Halt(/*for_good=*/false);
  const v1::Job::State halted = ledger_.record().job().state();
  if (!HasEnded(halted) || halted == v1::Job::STATE_LIMIT_REACHED) {
    Queue([&](JobRecord& record) {
      if (stop != nullptr) record.mutable_stop()->MergeFrom(*stop);
    });
  }
  Commit(/*express=*/true);
  return Get();
}

absl::Status Job::BeginSteps(int64_t iterations, const std::shared_ptr<StepResult>& result) {
  const std::lock_guard verb(verb_mutex_);
  if (const std::lock_guard lock(mutex_); gone_.ok() && IsStepping()) {
    return absl::AbortedError(absl::StrFormat("job %s is already being stepped", id_));
  } else if (!gone_.ok() || state_ != v1::Job::STATE_PAUSED) {
    return WrongState("stepped");
  } else if (!unsaved_.ok()) {
    return absl::ResourceExhaustedError(WaitingForRoom(unsaved_));
  }
  RETURN_IF_ERROR(CheckMemory());
  Queue([&](JobRecord& record) {
    const int64_t done = record.job().summary().iterations();
    record.set_pause_at(done + std::min(iterations, std::numeric_limits<int64_t>::max() - done));
  });
  {
    const std::lock_guard lock(mutex_);
    step_result_ = result;
  }
  Commit(/*express=*/true);
  return absl::OkStatus();
}

absl::StatusOr<v1::Job> Job::Step(int64_t iterations, const Caller& caller) {
  if (iterations < 1) {
    return absl::InvalidArgumentError(absl::StrFormat("iterations is %d; step by at least 1", iterations));
  }
  const auto result = std::make_shared<StepResult>();
  RETURN_IF_ERROR(BeginSteps(iterations, result));
  absl::Status left;
  do {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, kCallerPatience, [&] { return result->has_value() || !gone_.ok(); });
    if (result->has_value()) return **result;
    RETURN_IF_ERROR(gone_);
  } while ((left = caller()).ok());

  const std::lock_guard verb(verb_mutex_);
  if (const std::lock_guard lock(mutex_); result->has_value() || !gone_.ok()) return left;
  Stop(v1::Job::STATE_PAUSED, "Paused because the call that was stepping it has ended.");
  return left;
}

absl::Status Job::Delete() {
  const std::lock_guard verb(verb_mutex_);
  if (const std::lock_guard lock(mutex_); !gone_.ok()) return gone_;
  RETURN_IF_ERROR(ledger_.Erase());
  {
    const std::lock_guard lock(mutex_);
    gone_ = absl::NotFoundError(absl::StrFormat("job %s has been deleted", id_));
    changed_.notify_all();
  }
  Halt(/*for_good=*/true);
  Log(LogLevel::kInfo, "job %s: deleted", id_);
  return absl::OkStatus();
}

void Job::BeginClose() {
  const std::lock_guard lock(mutex_);
  gone_.Update(ShuttingDown());
  InterruptTurn(/*for_good=*/false);
}

void Job::Close() {
  BeginClose();
  const std::lock_guard verb(verb_mutex_);
  Halt(/*for_good=*/false);
  if (const absl::Status saved = Guarded([&] { return ledger_.Save(); }); !saved.ok()) {
    Log(LogLevel::kError, "job %s: cannot be saved, and will go on from its last checkpoint: %s", id_, saved.message());
  }
}

void Job::RetrySave() {
  const auto is_unsaved = [&] {
    const std::lock_guard lock(mutex_);
    return !unsaved_.ok() && gone_.ok();
  };
  if (!is_unsaved()) return;
  const std::lock_guard verb(verb_mutex_);
  if (is_unsaved()) Commit(/*express=*/false);
}

void Job::InterruptTurn(bool for_good) {
  if (ticket_ && context_->scheduler->Withdraw(*ticket_)) turn_ = nullptr;
  ticket_.reset();
  if (turn_ != nullptr) {
    if (for_good) turn_->last = true;
    turn_->interrupt.Request();
  }
  changed_.notify_all();
}

void Job::Halt(bool for_good) {
  std::unique_lock lock(mutex_);
  InterruptTurn(for_good);
  changed_.wait(lock, [&] { return turn_ == nullptr; });
}

void Job::Stop(v1::Job::State state, absl::string_view reason) {
  const bool cancelling = state == v1::Job::STATE_CANCELLED;
  Halt(/*for_good=*/cancelling);
  const JobRecord halted = ledger_.record();
  // The turn may have paused or ended the job by itself in the meantime.
  if (halted.job().state() == v1::Job::STATE_QUEUED || (cancelling && !HasEnded(this->state()))) {
    Settle(ledger_, state, reason);
  }
  if (const std::lock_guard lock(mutex_); halted.has_pause_at() && step_result_ != nullptr && !cancelling) {
    *std::exchange(step_result_, nullptr) = absl::AbortedError(absl::StrFormat(
        "job %s was paused by another call after iteration %d", id_, halted.job().summary().iterations()));
  }
  Commit(/*express=*/false);
}

void Job::Queue(absl::FunctionRef<void(JobRecord&)> edit) {
  ledger_.Put(Part::kSolution, "");
  ledger_.Edit([&](JobRecord& record) {
    record.mutable_job()->set_state(v1::Job::STATE_QUEUED);
    record.mutable_job()->clear_reason();
    edit(record);
  });
}

absl::Status Job::CheckMemory() {
  if (memory_bytes_ == 0) {
    ASSIGN_OR_RETURN(const auto problem, ledger_.ReadProblem());
    ASSIGN_OR_RETURN(memory_bytes_, context_->estimate_memory(*problem, context_->executor->threads()));
  }
  return context_->scheduler->CheckFits(memory_bytes_);
}

Scheduler::Request Job::RequestFor(std::shared_ptr<Turn> turn, bool express) {
  return {.bytes = memory_bytes_,
          .express = express,
          .work = [job = shared_from_this(), turn = std::move(turn)](int64_t budget) { job->Work(*turn, budget); }};
}

void Job::Work(Turn& turn, int64_t budget) {
  {
    const std::lock_guard lock(mutex_);
    ticket_.reset();
    Show(v1::Job::STATE_RUNNING, "");
  }
  turn.after_restart = recovered_;
  if (!turn.after_restart || NoteStart()) TakeTurn(*context_, turn, budget, ledger_);
  if (turn.after_restart) ledger_.Edit([](JobRecord& record) { record.clear_failed_starts(); });
  // Freeing gigabytes of factors takes a while, so it comes after the verb or the watcher has its answer.
  const std::unique_ptr<Run> spent = std::move(turn.run);
  if (const std::lock_guard lock(mutex_); turn.interrupt.requested()) {
    // Whoever interrupted the turn commits.
    turn_ = nullptr;
    changed_.notify_all();
    return;
  }
  Commit(/*express=*/false);
}

// The start counts as failed until a checkpoint or the turn's end says otherwise. Returns whether that is on the disk.
bool Job::NoteStart() {
  ledger_.Edit([](JobRecord& record) { record.set_failed_starts(record.failed_starts() + 1); });
  recovered_ = !Guarded([&] { return ledger_.Save(); }).ok();
  return !recovered_;
}

void Job::Commit(bool express) {
  held_ = false;
  const absl::Status saved = Guarded([&] { return ledger_.Save(); });
  const JobRecord record = ledger_.record();
  const v1::Job::State state = record.job().state();

  const std::lock_guard lock(mutex_);
  if (!saved.ok() && unsaved_.ok()) Log(LogLevel::kError, "job %s: cannot be saved: %s", id_, saved.message());
  unsaved_ = saved;
  if (!saved.ok()) *context_->has_unsaved = true;
  const bool halted = !gone_.ok() || (turn_ != nullptr && turn_->interrupt.requested());
  turn_ = nullptr;
  if (!saved.ok() && WaitsForRoom(state)) {
    Show(v1::Job::STATE_PAUSED, WaitingForRoom(saved));
    if (step_result_ != nullptr) *std::exchange(step_result_, nullptr) = absl::ResourceExhaustedError(reason_);
  } else if (state != v1::Job::STATE_QUEUED) {
    Show(state, record.job().reason());
    if (step_result_ != nullptr) *std::exchange(step_result_, nullptr) = Shown();
  } else if (!halted) {
    turn_ = std::make_shared<Turn>();
    ticket_ = context_->scheduler->Submit(RequestFor(turn_, express));
    Show(ticket_ ? v1::Job::STATE_QUEUED : v1::Job::STATE_RUNNING, "");
  }
  changed_.notify_all();
}

void Job::Show(v1::Job::State state, const std::string& reason) {
  if (state == state_ && reason == reason_) return;
  state_ = state;
  reason_ = reason;
  changed_.notify_all();
  Log(reason.empty() ? LogLevel::kDebug : LogLevel::kInfo, "job %s: %s%s%s", id_, StateName(state),
      reason.empty() ? "" : ": ", reason);
}

// Steps outlive their call across a restart, and their call outlives them until they are saved.
bool Job::IsStepping() const { return step_result_ != nullptr || ledger_.record().has_pause_at(); }

v1::Job Job::Shown() const {
  v1::Job job = std::move(*ledger_.record().mutable_job());
  job.set_state(state_);
  job.set_reason(reason_);
  return job;
}

absl::Status Job::WrongState(absl::string_view verb) const {
  RETURN_IF_ERROR(gone_);
  return absl::FailedPreconditionError(absl::StrFormat("job %s cannot be %s: its state is %s%s", id_, verb,
                                                       StateName(state_), HasEnded(state_) ? "" : "; pause it first"));
}

}  // namespace leeway::server
