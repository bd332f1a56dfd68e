#include "server/streams.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/run/queries.h"
#include "server/guard.h"

namespace leeway::server {
namespace {

// How long a watcher that has caught up sleeps, unless the job's state changes.
constexpr auto kRunningWatchPause = std::chrono::milliseconds(100);
constexpr auto kIdleWatchPause = std::chrono::milliseconds(500);
// At most 8 bytes each.
constexpr int kChunkValues = (1 << 20) / 8;

absl::StatusOr<v1::Solution> ComputeSolution(Jobs& jobs, const v1::Problem& problem, const Iterate& iterate,
                                             bool with_state, const Caller& caller) {
  v1::Solution solution;
  const auto effort = with_state ? Jobs::Effort::kSolve : Jobs::Effort::kSetUp;
  RETURN_IF_ERROR(jobs.Compute(problem, effort, caller, [&](const Resources& resources) {
    ASSIGN_OR_RETURN(solution, SolutionAt(problem, iterate, with_state, resources));
    return MakePresentable(solution);
  }));
  return solution;
}

absl::StatusOr<v1::Solution> SolutionOf(Jobs& jobs, const Ledger& ledger, const Ledger::Snapshot& snapshot,
                                        bool with_state, const Caller& caller) {
  const absl::Status damaged = absl::DataLossError("the job's result in the store is damaged");
  if (!snapshot.solution->empty()) {
    v1::Solution solution;
    if (!solution.ParseFromString(*snapshot.solution)) return damaged;
    if (with_state) return solution;
    solution.clear_target();
    solution.clear_state_mean();
    solution.clear_state_stddev();
    solution.clear_tracking_before();
    solution.clear_tracking_after();
    return solution;
  }
  state::v1::SavedIterate saved;
  if (!saved.ParseFromString(*snapshot.iterate)) return damaged;
  const Iterate iterate{{saved.control().begin(), saved.control().end()}, saved.refinements()};
  ASSIGN_OR_RETURN(const auto problem, ledger.ReadProblem());
  absl::StatusOr<v1::Solution> solution = ComputeSolution(jobs, *problem, iterate, with_state, caller);
  if (solution.ok() || !with_state || !caller().ok()) return solution;
  // What makes a job fail mostly keeps its state from being computed too, but the control is still of use.
  return ComputeSolution(jobs, *problem, iterate, /*with_state=*/false, caller);
}

void DropValues(v1::ControlValues& control) {
  control.clear_content();
  control.clear_values();
}

// A copy, since a field that is cleared keeps its memory.
absl::StatusOr<v1::Problem> ProblemWithoutData(const Ledger& ledger) {
  ASSIGN_OR_RETURN(const std::shared_ptr<v1::Problem> problem, ledger.ReadProblem());
  if (problem->has_mesh()) problem->mutable_mesh()->clear_content();
  if (problem->sampling().has_scenarios()) problem->mutable_sampling()->mutable_scenarios()->clear_content();
  if (problem->control().has_initial_values()) DropValues(*problem->mutable_control()->mutable_initial_values());
  if (problem->monitor().has_reference_values()) DropValues(*problem->mutable_monitor()->mutable_reference_values());
  return *problem;
}

// Deals the lists of a solution out into chunks.
class Chunker {
 public:
  Chunker(v1::FetchJobResponse first, Sender<v1::FetchJobResponse> send) : chunk_(std::move(first)), send_(send) {}

  template <class T>
  absl::Status Add(const google::protobuf::RepeatedField<T>& values,
                   google::protobuf::RepeatedField<T>* (v1::Solution::*list)()) {
    for (int done = 0; done < values.size();) {
      if (room_ == 0) RETURN_IF_ERROR(Send());
      const int count = std::min(room_, values.size() - done);
      (chunk_.mutable_solution()->*list)()->Add(values.begin() + done, values.begin() + done + count);
      done += count;
      room_ -= count;
    }
    return absl::OkStatus();
  }

  absl::Status Send() {
    RETURN_IF_ERROR(send_(chunk_));
    chunk_.Clear();
    room_ = kChunkValues;
    return absl::OkStatus();
  }

 private:
  v1::FetchJobResponse chunk_;
  Sender<v1::FetchJobResponse> send_;
  int room_ = kChunkValues - std::min<size_t>(kChunkValues, chunk_.ByteSizeLong() / 8);
};

}  // namespace

absl::Status Watch(const Job& job, const v1::WatchJobRequest& request, const Caller& caller,
                   Sender<v1::WatchJobResponse> send) {
  if (request.from_iteration() < 0) {
    return absl::InvalidArgumentError(
        absl::StrFormat("from_iteration is %d; it must not be negative", request.from_iteration()));
  }
  int64_t next = std::max<int64_t>(1, request.from_iteration());
  const int64_t replay_end = job.Get().summary().iterations();
  v1::Job last_sent;
  while (true) {
    const int64_t goal = job.Get().summary().iterations();
    v1::WatchJobResponse response;
    RETURN_IF_ERROR(job.ledger().ReadMetrics(next, *response.mutable_metrics()));
    next += response.metrics_size();
    const v1::Job& now = *response.mutable_job() = job.Get();
    const bool caught_up = next > now.summary().iterations();
    const bool done = (caught_up && HasEnded(now.state())) || (request.replay_only() && next > replay_end);
    if (done || !response.metrics().empty() || now.state() != last_sent.state() || now.reason() != last_sent.reason()) {
      RETURN_IF_ERROR(send(response));
      last_sent = now;
    }
    if (done) return absl::OkStatus();
    const auto pause = now.state() == v1::Job::STATE_RUNNING ? kRunningWatchPause : kIdleWatchPause;
    // Iterations that came during the read are left for the next message, or a quick job would keep this loop busy.
    const bool rest = caught_up || (next > goal && now.state() == v1::Job::STATE_RUNNING);
    RETURN_IF_ERROR(job.AwaitChange(now.state(), rest ? pause : Clock::duration::zero()));
    RETURN_IF_ERROR(caller());
  }
}

absl::Status Fetch(Jobs& jobs, const v1::FetchJobRequest& request, const Caller& caller,
                   absl::FunctionRef<absl::Status(int64_t bytes)> reserve, Sender<v1::FetchJobResponse> send) {
  ASSIGN_OR_RETURN(const std::shared_ptr<Job> job, jobs.Find(request.id()));
  v1::FetchJobResponse first;
  *first.mutable_job() = job->Get();
  ASSIGN_OR_RETURN(Ledger::Snapshot snapshot, job->ledger().Latest());
  *first.mutable_job()->mutable_summary() = snapshot.summary;
  ASSIGN_OR_RETURN(const v1::Solution whole,
                   SolutionOf(jobs, job->ledger(), snapshot, !request.control_only(), caller));
  snapshot = {};
  if (request.with_problem()) {
    ASSIGN_OR_RETURN(*first.mutable_problem(), ProblemWithoutData(job->ledger()));
  }
  RETURN_IF_ERROR(reserve(whole.SpaceUsedLong() + first.SpaceUsedLong()));

  first.mutable_solution()->set_dimension(whole.dimension());
  first.mutable_solution()->set_space(whole.space());
  Chunker chunker(std::move(first), send);
  RETURN_IF_ERROR(chunker.Add(whole.vertices(), &v1::Solution::mutable_vertices));
  RETURN_IF_ERROR(chunker.Add(whole.cells(), &v1::Solution::mutable_cells));
  RETURN_IF_ERROR(chunker.Add(whole.control(), &v1::Solution::mutable_control));
  RETURN_IF_ERROR(chunker.Add(whole.actuation(), &v1::Solution::mutable_actuation));
  RETURN_IF_ERROR(chunker.Add(whole.target(), &v1::Solution::mutable_target));
  RETURN_IF_ERROR(chunker.Add(whole.state_mean(), &v1::Solution::mutable_state_mean));
  RETURN_IF_ERROR(chunker.Add(whole.state_stddev(), &v1::Solution::mutable_state_stddev));
  RETURN_IF_ERROR(chunker.Add(whole.tracking_before(), &v1::Solution::mutable_tracking_before));
  RETURN_IF_ERROR(chunker.Add(whole.tracking_after(), &v1::Solution::mutable_tracking_after));
  return chunker.Send();
}

}  // namespace leeway::server
