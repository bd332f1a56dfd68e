// All of a server's jobs, and the computations that need no job.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "leeway/v1/service.pb.h"
#include "server/job.h"
#include "server/limits.h"

namespace leeway::server {

// The limits on the name and the request id.
absl::Status CheckLabels(const v1::CreateJobRequest& request);

// Thread-safe.
class Jobs {
 public:
  // The context's `scheduler` and `has_unsaved` are filled in here.
  Jobs(JobContext context, const Limits& limits, Clock::duration slice = Scheduler::Options().slice);
  // No call may be under way.
  ~Jobs();

  // Reads the store, and starts the jobs that were running. Call it once, first.
  absl::Status Recover();

  absl::StatusOr<v1::Job> Create(const v1::CreateJobRequest& request, const Caller& caller);
  absl::StatusOr<std::shared_ptr<Job>> Find(const std::string& id) const;
  absl::StatusOr<v1::ListJobsResponse> List(const v1::ListJobsRequest& request) const;
  absl::StatusOr<v1::Job> Resume(const v1::ResumeJobRequest& request, const Caller& caller);
  absl::Status Delete(const std::string& id);

  enum class Effort {
    // Builds the mesh and solves nothing. It never waits for jobs.
    kSetUp,
    // Takes its turn among the jobs.
    kSolve,
  };
  // Does some work on a problem once there is room for it, and interrupts the work if the caller goes.
  absl::Status Compute(const v1::Problem& problem, Effort effort, const Caller& caller,
                       absl::FunctionRef<absl::Status(const Resources&)> work);

  // Saves every job so that it goes on after a restart. Calls under way, and later ones, end as Unavailable.
  void Close();

  std::map<v1::Job::State, int64_t> CountByState() const;
  const JobContext& context() const { return context_; }
  Scheduler::Load load() const { return turns_.load(); }

 private:
  absl::StatusOr<int64_t> Estimate(const v1::Problem& problem) const;
  absl::Status CheckOpen() const;
  absl::Status CheckRoom(bool wants_to_run) const;
  Caller WhileOpen(const Caller& caller) const;
  std::shared_ptr<Job> FindByRequest(const std::string& request_id) const;
  state::v1::JobRecord NewRecord(const v1::CreateJobRequest& request, v1::Summary summary);
  void Add(const std::shared_ptr<Job>& job);
  std::vector<std::shared_ptr<Job>> All() const;
  absl::Status RetrySaves();
  void ReleaseSuspect();
  void KeepHouse();

  const Limits limits_;
  std::atomic<bool> has_unsaved_ = false;
  JobContext context_;
  // Turns use the context, so the schedulers, which wait for them, are destroyed before it.
  Scheduler turns_;
  Scheduler set_ups_;

  // Held while a job is added, and taken first.
  std::mutex create_mutex_;
  // Never held for long. Guards the rest.
  mutable std::mutex mutex_;
  std::map<int64_t, std::shared_ptr<Job>> by_number_;
  std::map<std::string, std::shared_ptr<Job>> by_id_;
  std::map<std::string, std::shared_ptr<Job>> by_request_;
  // The jobs that Recover() held back, and when.
  std::deque<std::shared_ptr<Job>> suspects_;
  Clock::time_point recovery_time_;
  int64_t last_number_ = 0;
  bool closed_ = false;
  std::condition_variable closing_;
  std::thread housekeeper_;
};

}  // namespace leeway::server
