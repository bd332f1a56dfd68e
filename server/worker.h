// The loop that drives a run for one turn.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/run/run.h"
#include "server/ledger.h"
#include "server/scheduler.h"

namespace leeway::server {

// What all jobs share. The pointers outlive them.
struct JobContext {
  Store* store = nullptr;
  Scheduler* scheduler = nullptr;
  Executor* executor = nullptr;
  // Set by a job that could not be saved, and wants Job::RetrySave().
  std::atomic<bool>* has_unsaved = nullptr;
  // The least time between two checkpoints of a running job.
  Clock::duration checkpoint_interval;
  // Run::Create and EstimateMemory, or a test's stand-ins.
  std::function<absl::StatusOr<std::unique_ptr<Run>>(std::shared_ptr<const v1::Problem>, const Resources&,
                                                     const std::string& checkpoint)>
      create_run;
  std::function<absl::StatusOr<int64_t>(const v1::Problem&, int threads)> estimate_memory;
};

// What a turn works with.
struct Turn {
  Interrupt interrupt;
  // Set before the interrupt when the job will never go on, and so needs no checkpoint.
  std::atomic<bool> last = false;
  // Made with `interrupt`. If it is null, the run is restored from the ledger.
  std::unique_ptr<Run> run;
  // The job's first since a restart. It saves early and often, so that any progress shows if the server dies again.
  bool after_restart = false;
};

// Gives the record a state other than queued, which also ends any stepping.
void Settle(Ledger& ledger, v1::Job::State state, absl::string_view reason);

// Iterates until the run ends or fails, its steps are done, the turn is interrupted, others need room or a checkpoint
// cannot be saved. The ledger is then fit to be saved. That, and destroying the run, are left to the caller.
void TakeTurn(const JobContext& context, Turn& turn, int64_t budget, Ledger& ledger);

}  // namespace leeway::server
