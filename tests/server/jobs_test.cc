// The life of jobs, with a stand-in for the mathematics.
#include "server/jobs.h"

#include <cmath>
#include <future>
#include <thread>

#include "server/streams.h"
#include "tests/support/status.h"

namespace leeway::server {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr int64_t kForever = int64_t{1} << 60;
constexpr int64_t kMiB = 1 << 20;

struct RunCounts {
  std::atomic<int> alive = 0;
  std::atomic<int> hung = 0;
};

// Counts its steps. The problem's name says what goes wrong at the third, and `mesh.refine` is the MiB that it needs.
class FakeRun final : public Run {
 public:
  FakeRun(v1::Problem problem, const Interrupt* interrupt, const std::string& checkpoint, RunCounts* counts)
      : problem_(std::move(problem)), interrupt_(*interrupt), counts_(*counts) {
    if (!checkpoint.empty()) steps_ = std::stoll(checkpoint);
    ++counts_.alive;
  }
  ~FakeRun() override { --counts_.alive; }

  bool ended() const override { return steps_ >= problem_.stop().iterations(); }

  absl::StatusOr<v1::Metrics> Step() override {
    const std::string fault = steps_ == 2 ? problem_.name() : "";
    if (fault == "throws") throw std::bad_alloc();
    if (fault == "errs") return absl::OutOfRangeError("caf\xE9 is not UTF-8");
    if (fault == "hangs") ++counts_.hung;
    while (fault == "hangs" && !interrupt_.requested()) std::this_thread::sleep_for(1ms);
    if (problem_.stop().iterations() == kForever) std::this_thread::sleep_for(200us);
    RETURN_IF_ERROR(interrupt_.Check());
    v1::Metrics metrics;
    metrics.set_iteration(++steps_);
    metrics.set_objective(fault == "overflows" ? NAN : 1.0 / steps_);
    return metrics;
  }

  absl::StatusOr<Outcome> Finish(bool /*with_solution*/) override {
    Outcome outcome{.ending = {.reason = "Done."}, .summary = progress()};
    for (int i = 0; i < problem_.monitor().samples(); ++i) outcome.solution.add_vertices(i);
    outcome.solution.add_control(steps_);
    return outcome;
  }

  v1::Summary progress() const override {
    v1::Summary summary;
    summary.set_iterations(steps_);
    return summary;
  }
  Iterate iterate() const override { return {.control = {1.0 * steps_}}; }
  absl::StatusOr<std::string> Save() override { return std::to_string(steps_); }

 private:
  const v1::Problem problem_;
  const Interrupt& interrupt_;
  RunCounts& counts_;
  int64_t steps_ = 0;
};

class OneThread final : public Executor {
  absl::StatusOr<Eigen::VectorXd> Sum(int64_t, Eigen::Index, const Task&) override { return Eigen::VectorXd(); }
  int threads() const override { return 1; }
};

absl::Status Patient() { return absl::OkStatus(); }

bool Eventually(const std::function<bool()>& holds) {
  for (int i = 0; i < 30000 && !holds(); ++i) std::this_thread::sleep_for(1ms);
  return holds();
}

v1::CreateJobRequest Ask(int64_t iterations, const std::string& name = "", int mebibytes = 1) {
  v1::CreateJobRequest request;
  request.mutable_problem()->set_name(name);
  request.mutable_problem()->mutable_stop()->set_iterations(iterations);
  request.mutable_problem()->mutable_mesh()->set_refine(mebibytes);
  return request;
}

v1::CreateJobRequest AskPaused(int64_t iterations, const std::string& name = "") {
  v1::CreateJobRequest request = Ask(iterations, name);
  request.set_paused(true);
  return request;
}

// The iterations that a watch sends, until the job ends.
std::vector<int64_t> Watched(const Job& job, int64_t from = 0) {
  v1::WatchJobRequest request;
  request.set_from_iteration(from);
  std::vector<int64_t> iterations;
  EXPECT_OK(Watch(job, request, Patient, [&](const v1::WatchJobResponse& response) {
    for (const v1::Metrics& metrics : response.metrics()) iterations.push_back(metrics.iteration());
    return absl::OkStatus();
  }));
  return iterations;
}

std::vector<int64_t> Counting(int64_t first, int64_t last) {
  std::vector<int64_t> numbers;
  while (first <= last) numbers.push_back(first++);
  return numbers;
}

int64_t IterationsOf(const Job& job) { return job.Get().summary().iterations(); }

class JobsTest : public ::testing::Test {
 protected:
  JobsTest() { Restart(); }

  void Restart(Limits limits = {.memory_bytes = 100 * kMiB, .running_jobs = 2}) {
    jobs = nullptr;
    const auto create = [this](const auto& problem, const Resources& resources, const std::string& checkpoint) {
      return std::make_unique<FakeRun>(*problem, resources.interrupt, checkpoint, &runs);
    };
    const auto estimate = [](const v1::Problem& problem, int) { return problem.mesh().refine() * kMiB; };
    jobs = std::make_unique<Jobs>(JobContext{.store = store.get(),
                                             .executor = &executor,
                                             .checkpoint_interval = 2ms,
                                             .create_run = create,
                                             .estimate_memory = estimate},
                                  limits, /*slice=*/20ms);
    EXPECT_OK(jobs->Recover());
  }

  // As after a kill: what the server writes on its way out is undone. No job may have unsaved iterations.
  void Crash() {
    const std::vector<state::v1::JobRecord> records = Value(store->ReadRecords());
    jobs = nullptr;
    for (const state::v1::JobRecord& record : records) EXPECT_OK(store->Write(record, {}));
    runs.hung = 0;
    Restart();
  }

  // Valid until the job is deleted or the server restarted.
  Job& Start(const v1::CreateJobRequest& request) { return Named(Value(jobs->Create(request, Patient)).id()); }
  Job& Named(const std::string& id) { return *Value(jobs->Find(id)); }
  // Returns once the job is in an iteration that never ends.
  Job& StartHung(int mebibytes = 1) {
    const int before = runs.hung;
    Job& job = Start(Ask(10, "hangs", mebibytes));
    EXPECT_TRUE(Eventually([&] { return runs.hung > before; }));
    return job;
  }

  RunCounts runs;
  OneThread executor;
  std::unique_ptr<Store> store = Value(Store::InMemory(4 * kMiB));
  std::unique_ptr<Jobs> jobs;
};

TEST_F(JobsTest, AWatchReplaysFromAnyIterationWithoutGaps) {
  Job& job = Start(Ask(5000));
  EXPECT_EQ(Watched(job), Counting(1, 5000));
  for (const int from : {1, 2, 1024, 1025, 3333, 5000, 5001}) EXPECT_EQ(Watched(job, from), Counting(from, 5000));
  EXPECT_EQ(job.state(), v1::Job::STATE_LIMIT_REACHED);
}

TEST_F(JobsTest, StepsAddUpAndTheLastOneEndsTheJob) {
  Job& job = Start(AskPaused(50));
  const v1::Job stepped = Value(job.Step(20, Patient));
  EXPECT_EQ(stepped.state(), v1::Job::STATE_PAUSED);
  EXPECT_EQ(stepped.summary().iterations(), 20);
  EXPECT_TRUE(Eventually([&] { return runs.alive == 0; }));
  EXPECT_EQ(Value(job.Step(30, Patient)).state(), v1::Job::STATE_LIMIT_REACHED);
  EXPECT_EQ(Watched(job), Counting(1, 50));
  EXPECT_THAT(ErrorOf(job.Step(1, Patient)), HasSubstr("its state is limit_reached"));
}

TEST_F(JobsTest, PauseAndCancelInterruptAnIteration) {
  Job& job = StartHung();
  EXPECT_EQ(Value(job.Pause()).state(), v1::Job::STATE_PAUSED);
  EXPECT_TRUE(Eventually([&] { return runs.alive == 0; }));
  EXPECT_EQ(Value(job.Resume(nullptr)).state(), v1::Job::STATE_RUNNING);
  EXPECT_EQ(Value(job.Cancel()).state(), v1::Job::STATE_CANCELLED);
  EXPECT_EQ(Value(job.Cancel()).state(), v1::Job::STATE_CANCELLED);
  EXPECT_TRUE(absl::IsFailedPrecondition(job.Resume(nullptr).status()));
  EXPECT_EQ(Watched(job), Counting(1, IterationsOf(job)));
}

TEST_F(JobsTest, AStepClashesWithOtherVerbs) {
  Job& job = Start(AskPaused(10, "hangs"));
  auto step = std::async([&] { return job.Step(5, Patient); });
  ASSERT_TRUE(Eventually([&] { return job.state() == v1::Job::STATE_RUNNING; }));
  EXPECT_TRUE(absl::IsAborted(job.Step(1, Patient).status()));
  EXPECT_TRUE(absl::IsAborted(job.Resume(nullptr).status()));
  EXPECT_OK(job.Pause());
  EXPECT_TRUE(absl::IsAborted(step.get().status()));
}

TEST_F(JobsTest, AStepWhoseCallerGoesPausesTheJob) {
  Job& job = Start(AskPaused(10, "hangs"));
  EXPECT_TRUE(absl::IsDeadlineExceeded(job.Step(5, [] { return absl::DeadlineExceededError(""); }).status()));
  EXPECT_EQ(job.state(), v1::Job::STATE_PAUSED);
}

TEST_F(JobsTest, FaultsFailTheJobAndKeepItsHistory) {
  for (const auto& [fault, reason] : std::map<std::string, std::string>{
           {"throws", "ran out of memory"}, {"errs", "caf? is not"}, {"overflows", "objective is not finite"}}) {
    Job& job = Start(Ask(10, fault));
    const std::vector<int64_t> watched = Watched(job);
    EXPECT_EQ(watched, Counting(1, IterationsOf(job)));
    EXPECT_THAT(watched, AllOf(::testing::Contains(1), Each(::testing::Le(2))));
    EXPECT_EQ(job.state(), v1::Job::STATE_FAILED);
    EXPECT_THAT(job.Get().reason(), HasSubstr(reason));
  }
}

TEST_F(JobsTest, AJobAtALimitGoesOnOnlyWithAHigherOne) {
  Job& job = Start(Ask(10));
  Watched(job);
  v1::ResumeJobRequest request;
  request.set_id(job.Get().id());
  EXPECT_THAT(ErrorOf(jobs->Resume(request, Patient)), HasSubstr("higher"));
  request.mutable_stop()->set_iterations(10);
  EXPECT_THAT(ErrorOf(jobs->Resume(request, Patient)), HasSubstr("stop again at once"));
  request.mutable_stop()->set_iterations(25);
  EXPECT_OK(jobs->Resume(request, Patient));
  EXPECT_EQ(Watched(job), Counting(1, 25));
}

TEST_F(JobsTest, AShortJobPassesLongOnesThatTakeTurns) {
  std::vector<Job*> long_ones(8);
  for (Job*& job : long_ones) job = &Start(Ask(kForever));
  EXPECT_EQ(Watched(Start(Ask(3))), Counting(1, 3));
  for (const Job* job : long_ones) {
    const int64_t before = IterationsOf(*job);
    EXPECT_TRUE(Eventually([&] { return IterationsOf(*job) > before; }));
  }
}

TEST_F(JobsTest, AShortJobPassesOnesThatAreStuckInAnIteration) {
  for (int i = 0; i < 8; ++i) Start(Ask(10, "hangs"));
  EXPECT_EQ(Watched(Start(Ask(3))), Counting(1, 3));
}

TEST_F(JobsTest, ByItsMemoryAJobRunsQueuesOrIsRefused) {
  Job& first = StartHung(60);
  Job& second = Start(Ask(3, "", 60));
  EXPECT_EQ(Watched(Start(Ask(3, "", 10))), Counting(1, 3));
  EXPECT_EQ(second.state(), v1::Job::STATE_QUEUED);
  EXPECT_THAT(ErrorOf(jobs->Create(Ask(3, "", 101), Patient)), AllOf(HasSubstr("101 MiB"), HasSubstr("100 MiB")));
  EXPECT_OK(first.Pause());
  EXPECT_EQ(Watched(second), Counting(1, 3));
  EXPECT_TRUE(Eventually([&] { return jobs->load().reserved_bytes == 0; }));
}

TEST_F(JobsTest, TheQueueAndTheListAreBounded) {
  Restart({.memory_bytes = 100 * kMiB, .queued_jobs = 2, .kept_jobs = 4});
  for (int i = 0; i < 3; ++i) Start(Ask(10, "hangs", 100));
  EXPECT_THAT(ErrorOf(jobs->Create(Ask(1), Patient)), HasSubstr("--max-queued"));
  Start(AskPaused(1));
  EXPECT_THAT(ErrorOf(jobs->Create(AskPaused(1), Patient)), HasSubstr("--max-jobs"));
}

TEST_F(JobsTest, AComputationEndsWhenItsCallerGoes) {
  const auto gone = [] { return absl::DeadlineExceededError(""); };
  const auto endless = [](const Resources& resources) {
    while (!resources.interrupt->requested()) std::this_thread::sleep_for(1ms);
    return resources.interrupt->Check();
  };
  const v1::Problem large = Ask(1, "", 100).problem();
  EXPECT_TRUE(absl::IsDeadlineExceeded(jobs->Compute(large, Jobs::Effort::kSolve, gone, endless)));
  StartHung();
  EXPECT_TRUE(absl::IsDeadlineExceeded(jobs->Compute(large, Jobs::Effort::kSolve, gone, endless)));
  EXPECT_EQ(jobs->load().waiting, 0);
}

TEST_F(JobsTest, OneRequestIdMakesOneJobEvenAcrossARestart) {
  v1::CreateJobRequest request = AskPaused(1);
  request.set_request_id("once");
  const auto create = [&] { return Value(jobs->Create(request, Patient)).id(); };
  std::vector<std::future<std::string>> ids(8);
  for (auto& id : ids) id = std::async(create);
  for (auto& id : ids) id.wait();
  Restart();
  for (auto& id : ids) EXPECT_EQ(id.get(), create());
  EXPECT_EQ(Value(jobs->List({})).jobs_size(), 1);
}

TEST_F(JobsTest, AfterARestartRunningJobsGoOnAndPausedOnesWait) {
  const std::string running = Start(Ask(kForever)).Get().id();
  const std::string paused = Value(Start(AskPaused(10)).Step(4, Patient)).id();
  const int64_t before = IterationsOf(Named(running));
  Restart();
  EXPECT_GE(IterationsOf(Named(running)), before);
  EXPECT_TRUE(Eventually([&] { return IterationsOf(Named(running)) > before + 10; }));
  EXPECT_OK(Named(running).Cancel());
  EXPECT_EQ(Watched(Named(running)), Counting(1, IterationsOf(Named(running))));
  EXPECT_EQ(Value(Named(paused).Step(1, Patient)).summary().iterations(), 5);
}

TEST_F(JobsTest, AJobThatKeepsKillingTheServerIsPausedAndItsNeighbourIsNot) {
  const std::string culprit = StartHung().Get().id();
  const std::string neighbour = StartHung().Get().id();
  jobs = nullptr;
  runs.hung = 0;
  Restart();
  // Three starts together, and three with the first of the suspects alone.
  for (const int running : {2, 2, 2, 1, 1, 1}) {
    ASSERT_TRUE(Eventually([&] { return runs.hung == running; }));
    EXPECT_EQ(Named(culprit).state(), v1::Job::STATE_RUNNING);
    EXPECT_EQ(Named(neighbour).state(), running == 2 ? v1::Job::STATE_RUNNING : v1::Job::STATE_QUEUED);
    Crash();
  }
  EXPECT_EQ(Named(culprit).state(), v1::Job::STATE_PAUSED);
  EXPECT_THAT(Named(culprit).Get().reason(), HasSubstr("died 6 times"));
  EXPECT_TRUE(Eventually([&] { return Named(neighbour).state() == v1::Job::STATE_RUNNING; }));
  EXPECT_EQ(Value(Named(culprit).Resume(nullptr)).state(), v1::Job::STATE_RUNNING);
  EXPECT_FALSE(Named(culprit).IsSuspect());
}

TEST_F(JobsTest, CleanRestartsAreNotHeldAgainstAJob) {
  const std::string id = StartHung().Get().id();
  for (int start = 2; start < 10; ++start) {
    Restart();
    EXPECT_EQ(Named(id).state(), v1::Job::STATE_RUNNING);
    ASSERT_TRUE(Eventually([&] { return runs.hung == start; }));
  }
}

TEST_F(JobsTest, AJobThatNoLongerFitsIsPausedWithTheReason) {
  const std::string id = Start(Ask(kForever, "", 50)).Get().id();
  Restart({.memory_bytes = 40 * kMiB});
  EXPECT_EQ(Named(id).state(), v1::Job::STATE_PAUSED);
  EXPECT_THAT(Named(id).Get().reason(), HasSubstr("--max-memory"));
  EXPECT_TRUE(absl::IsResourceExhausted(Named(id).Resume(nullptr).status()));
}

TEST_F(JobsTest, AResultThatDoesNotFitWaitsUntilAnotherJobIsDeleted) {
  v1::CreateJobRequest request = Ask(3);
  constexpr int kValues = 300'000;
  request.mutable_problem()->mutable_monitor()->set_samples(kValues);
  Job& first = Start(request);
  Watched(first);
  Job& second = Start(request);
  ASSERT_TRUE(Eventually([&] { return second.state() == v1::Job::STATE_PAUSED; }));
  EXPECT_THAT(second.Get().reason(), HasSubstr("full"));
  EXPECT_OK(jobs->Delete(first.Get().id()));
  EXPECT_EQ(Watched(second), Counting(1, 3));

  v1::FetchJobRequest fetch;
  fetch.set_id(second.Get().id());
  v1::Solution whole;
  const auto unlimited = [](int64_t) { return absl::OkStatus(); };
  EXPECT_OK(Fetch(*jobs, fetch, Patient, unlimited, [&](const v1::FetchJobResponse& chunk) {
    EXPECT_LT(chunk.ByteSizeLong(), 1.01 * kMiB);
    whole.MergeFrom(chunk.solution());
    return absl::OkStatus();
  }));
  EXPECT_EQ(std::vector<int64_t>(whole.vertices().begin(), whole.vertices().end()), Counting(0, kValues - 1));
  EXPECT_THAT(whole.control(), ElementsAre(3));
}

TEST_F(JobsTest, PagesSurviveDeletions) {
  std::vector<std::string> ids(5);
  for (std::string& id : ids) id = Start(AskPaused(1)).Get().id();
  v1::ListJobsRequest request;
  request.set_page_size(2);
  request.set_page_token(Value(jobs->List(request)).next_page_token());
  EXPECT_OK(jobs->Delete(ids[0]));
  EXPECT_OK(jobs->Delete(ids[2]));
  const v1::ListJobsResponse last = Value(jobs->List(request));
  ASSERT_EQ(last.jobs_size(), 2);
  EXPECT_EQ(last.jobs(0).id(), ids[3]);
  EXPECT_EQ(last.next_page_token(), "");
  request.set_page_token("nonsense");
  EXPECT_TRUE(absl::IsInvalidArgument(jobs->List(request).status()));
}

}  // namespace
}  // namespace leeway::server
