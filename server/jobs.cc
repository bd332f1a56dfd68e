#include "server/jobs.h"

#include <malloc.h>

#include <algorithm>
#include <random>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/names.h"
#include "base/status.h"
#include "server/guard.h"

namespace leeway::server {
namespace {

constexpr int kDefaultPageSize = 100;
constexpr int kMaxPageSize = 1000;
// Well below what clients accept by default.
constexpr size_t kMaxPageBytes = 2 << 20;
constexpr int kTicksPerSlice = 10;

// Starts with a letter, so that nothing reads it as a number, and has no characters that look alike.
std::string RandomId() {
  constexpr absl::string_view kAlphabet = "abcdefghjkmnpqrstuvwxyz23456789";
  constexpr int kLetters = 23;
  std::random_device random;
  std::string id(1, kAlphabet[random() % kLetters]);
  while (id.size() < 10) id += kAlphabet[random() % kAlphabet.size()];
  return id;
}

}  // namespace

absl::Status CheckLabels(const v1::CreateJobRequest& request) {
  if (const size_t size = request.problem().name().size(); size > kMaxNameBytes) {
    return KeyError("name", absl::StrFormat("has %d bytes; the limit is %d", size, kMaxNameBytes));
  }
  if (const size_t size = request.request_id().size(); size > kMaxRequestIdBytes) {
    return absl::InvalidArgumentError(
        absl::StrFormat("request_id has %d bytes; the limit is %d", size, kMaxRequestIdBytes));
  }
  return absl::OkStatus();
}

Jobs::Jobs(JobContext context, const Limits& limits, Clock::duration slice)
    : limits_(limits),
      context_(std::move(context)),
      turns_({.slots = limits.running_jobs, .memory_bytes = limits.memory_bytes, .slice = slice}),
      set_ups_({.slots = limits.running_jobs, .memory_bytes = limits.memory_bytes, .slice = slice}) {
  context_.scheduler = &turns_;
  context_.has_unsaved = &has_unsaved_;
  housekeeper_ = std::thread([this] { KeepHouse(); });
}

Jobs::~Jobs() {
  Close();
  housekeeper_.join();
}

absl::Status Jobs::Recover() {
  ASSIGN_OR_RETURN(const auto records, context_.store->ReadRecords());
  for (const state::v1::JobRecord& record : records) Add(std::make_shared<Job>(&context_, record));
  std::deque<std::shared_ptr<Job>> suspects;
  for (const auto& job : All()) {
    const bool is_suspect = job->IsSuspect();
    job->Recover();
    if (is_suspect) suspects.push_back(job);
  }
  const std::lock_guard lock(mutex_);
  suspects_ = std::move(suspects);
  recovery_time_ = Clock::now();
  return absl::OkStatus();
}

absl::StatusOr<v1::Job> Jobs::Create(const v1::CreateJobRequest& request, const Caller& caller) {
  RETURN_IF_ERROR(CheckLabels(request));
  if (const auto earlier = FindByRequest(request.request_id())) return earlier->Get();
  RETURN_IF_ERROR(CheckRoom(!request.paused()));
  ASSIGN_OR_RETURN(const int64_t bytes, Estimate(request.problem()));

  // The run that checks the problem is the one that the job starts with, if there is room for it at once.
  const auto turn = std::make_shared<Turn>();
  const Resources resources{context_.executor, &turn->interrupt, turns_.Budget(bytes)};
  v1::Summary summary;
  RETURN_IF_ERROR(set_ups_.Call(bytes, WhileOpen(caller), turn->interrupt, [&](int64_t) {
    ASSIGN_OR_RETURN(turn->run, context_.create_run(std::make_shared<v1::Problem>(request.problem()), resources, ""));
    summary = turn->run->progress();
    return MakePresentable(summary);
  }));

  const std::lock_guard creating(create_mutex_);
  if (const auto earlier = FindByRequest(request.request_id())) return earlier->Get();
  RETURN_IF_ERROR(CheckRoom(!request.paused()));
  const auto job = std::make_shared<Job>(&context_, NewRecord(request, std::move(summary)));
  RETURN_IF_ERROR(job->Create(request.problem(), bytes, turn, resources.memory_budget_bytes));
  Add(job);
  // Its turn may have failed to save before the housekeeper could see it.
  if (job->state() == v1::Job::STATE_PAUSED) job->RetrySave();
  return job->Get();
}

state::v1::JobRecord Jobs::NewRecord(const v1::CreateJobRequest& request, v1::Summary summary) {
  state::v1::JobRecord record;
  record.set_request_id(request.request_id());
  record.set_defer_state(request.defer_state());
  v1::Job& job = *record.mutable_job();
  job.set_name(request.problem().name());
  job.set_state(request.paused() ? v1::Job::STATE_PAUSED : v1::Job::STATE_QUEUED);
  if (request.paused()) job.set_reason("Paused before the first iteration, as asked.");
  *job.mutable_summary() = std::move(summary);
  const timespec now = absl::ToTimespec(absl::Now());
  job.mutable_create_time()->set_seconds(now.tv_sec);
  job.mutable_create_time()->set_nanos(now.tv_nsec);
  const std::lock_guard lock(mutex_);
  record.set_number(last_number_ + 1);
  while (job.id().empty() || by_id_.contains(job.id())) job.set_id(RandomId());
  return record;
}

void Jobs::Add(const std::shared_ptr<Job>& job) {
  const state::v1::JobRecord record = job->ledger().record();
  const std::lock_guard lock(mutex_);
  last_number_ = record.number();
  by_number_[record.number()] = job;
  by_id_[record.job().id()] = job;
  if (!record.request_id().empty()) by_request_[record.request_id()] = job;
}

absl::StatusOr<std::shared_ptr<Job>> Jobs::Find(const std::string& id) const {
  RETURN_IF_ERROR(CheckOpen());
  const std::lock_guard lock(mutex_);
  if (const auto found = by_id_.find(id); found != by_id_.end()) return found->second;
  return absl::NotFoundError(absl::StrFormat("there is no job %s", Quote(id)));
}

std::shared_ptr<Job> Jobs::FindByRequest(const std::string& request_id) const {
  const std::lock_guard lock(mutex_);
  const auto found = by_request_.find(request_id);
  return found == by_request_.end() ? nullptr : found->second;
}

absl::StatusOr<v1::ListJobsResponse> Jobs::List(const v1::ListJobsRequest& request) const {
  if (request.page_size() < 0) {
    return absl::InvalidArgumentError(absl::StrFormat("page_size is %d; it must not be negative", request.page_size()));
  }
  // A token is the number of the next job.
  int64_t first = 0;
  if (!request.page_token().empty() && !(absl::SimpleAtoi(request.page_token(), &first) && first > 0)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("page_token %s is not one that ListJobs gave", Quote(request.page_token())));
  }
  const int size = request.page_size() == 0 ? kDefaultPageSize : std::min(request.page_size(), kMaxPageSize);
  v1::ListJobsResponse page;
  size_t bytes = 0;
  const std::lock_guard lock(mutex_);
  for (auto next = by_number_.lower_bound(first); next != by_number_.end(); ++next) {
    if (!next->second->id().starts_with(request.id_prefix())) continue;
    if (page.jobs_size() == size || bytes > kMaxPageBytes) {
      page.set_next_page_token(absl::StrCat(next->first));
      break;
    }
    bytes += (*page.add_jobs() = next->second->Get()).ByteSizeLong();
  }
  return page;
}

absl::StatusOr<v1::Job> Jobs::Resume(const v1::ResumeJobRequest& request, const Caller& caller) {
  ASSIGN_OR_RETURN(const std::shared_ptr<Job> job, Find(request.id()));
  RETURN_IF_ERROR(job->CheckResumable(request.has_stop()));
  if (!request.has_stop()) return job->Resume(nullptr);

  const bool at_limit = job->state() == v1::Job::STATE_LIMIT_REACHED;
  ASSIGN_OR_RETURN(const std::shared_ptr<v1::Problem> problem, job->ledger().ReadProblem());
  problem->mutable_stop()->MergeFrom(request.stop());
  RETURN_IF_ERROR(Compute(*problem, Effort::kSetUp, caller, [&](const Resources& resources) {
    ASSIGN_OR_RETURN(const SharedBytes checkpoint, job->ledger().Read(Part::kCheckpoint));
    ASSIGN_OR_RETURN(const std::unique_ptr<Run> run, context_.create_run(problem, resources, *checkpoint));
    if (!at_limit || !run->ended()) return absl::OkStatus();
    return absl::FailedPreconditionError(
        absl::StrFormat("job %s would stop again at once with this stop. %s", request.id(), job->Get().reason()));
  }));
  return job->Resume(&request.stop());
}

absl::Status Jobs::Delete(const std::string& id) {
  ASSIGN_OR_RETURN(const std::shared_ptr<Job> job, Find(id));
  RETURN_IF_ERROR(job->Delete());
  const state::v1::JobRecord record = job->ledger().record();
  const std::lock_guard lock(mutex_);
  by_number_.erase(record.number());
  by_id_.erase(id);
  by_request_.erase(record.request_id());
  return absl::OkStatus();
}

absl::Status Jobs::Compute(const v1::Problem& problem, Effort effort, const Caller& caller,
                           absl::FunctionRef<absl::Status(const Resources&)> work) {
  RETURN_IF_ERROR(CheckOpen());
  ASSIGN_OR_RETURN(const int64_t bytes, Estimate(problem));
  Interrupt interrupt;
  return (effort == Effort::kSolve ? turns_ : set_ups_).Call(bytes, WhileOpen(caller), interrupt, [&](int64_t budget) {
    return work({context_.executor, &interrupt, effort == Effort::kSolve ? budget : 0});
  });
}

absl::StatusOr<int64_t> Jobs::Estimate(const v1::Problem& problem) const {
  return context_.estimate_memory(problem, context_.executor->threads());
}

absl::Status Jobs::CheckOpen() const {
  const std::lock_guard lock(mutex_);
  return closed_ ? ShuttingDown() : absl::OkStatus();
}

absl::Status Jobs::CheckRoom(bool wants_to_run) const {
  RETURN_IF_ERROR(CheckOpen());
  if (wants_to_run && turns_.load().waiting >= limits_.queued_jobs) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the queue is full: the limit is %d jobs (--max-queued); try again later", limits_.queued_jobs));
  }
  const std::lock_guard lock(mutex_);
  if (by_number_.size() < limits_.kept_jobs) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("the server keeps at most %d jobs (--max-jobs); delete some", limits_.kept_jobs));
}

Caller Jobs::WhileOpen(const Caller& caller) const {
  return [this, caller] {
    RETURN_IF_ERROR(CheckOpen());
    return caller();
  };
}

std::vector<std::shared_ptr<Job>> Jobs::All() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::shared_ptr<Job>> all;
  all.reserve(by_number_.size());
  for (const auto& [number, job] : by_number_) all.push_back(job);
  return all;
}

std::map<v1::Job::State, int64_t> Jobs::CountByState() const {
  std::map<v1::Job::State, int64_t> counts;
  for (const auto& job : All()) ++counts[job->state()];
  return counts;
}

void Jobs::Close() {
  const std::lock_guard creating(create_mutex_);
  if (const std::lock_guard lock(mutex_); std::exchange(closed_, true)) return;
  closing_.notify_all();
  const std::vector<std::shared_ptr<Job>> all = All();
  for (const auto& job : all) job->BeginClose();
  for (const auto& job : all) job->Close();
}

absl::Status Jobs::RetrySaves() {
  for (const auto& job : All()) job->RetrySave();
  return absl::OkStatus();
}

void Jobs::ReleaseSuspect() {
  std::unique_lock lock(mutex_);
  while (!suspects_.empty() && !suspects_.front()->IsSuspect()) suspects_.pop_front();
  if (suspects_.empty()) return;
  const std::shared_ptr<Job> next = suspects_.front();
  const Clock::duration waited = Clock::now() - recovery_time_;
  lock.unlock();
  next->Release(waited);
}

void Jobs::KeepHouse() {
  const auto await_tick = [&] {
    std::unique_lock lock(mutex_);
    return !closing_.wait_for(lock, turns_.slice() / kTicksPerSlice, [&] { return closed_; });
  };
  int64_t finished = 0;
  for (int64_t tick = 1; await_tick(); ++tick) {
    turns_.Tick();
    set_ups_.Tick();
    ReleaseSuspect();
    if (tick % kTicksPerSlice != 0) continue;
    if (has_unsaved_.exchange(false) && !Guarded([&] { return RetrySaves(); }).ok()) has_unsaved_ = true;
    // glibc keeps freed memory unless it is told to give it back.
    const int64_t now_finished = turns_.load().finished + set_ups_.load().finished;
    if (std::exchange(finished, now_finished) != now_finished) malloc_trim(0);
  }
}

}  // namespace leeway::server
