// The installed library, through its own headers.
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "core/rand/private_rand.h"
#include "leeway/client.h"
#include "leeway/problem_file.h"
#include "leeway/solver.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

using ::testing::ElementsAre;
using ::testing::ElementsAreArray;
using ::testing::HasSubstr;

v1::Problem FiveIterations(const std::string& change = "name=five") {
  return Value(LoadProblem("examples/sparse-heat.yaml", {"mesh.rectangle.cells=[8, 8]", "sampling.gauss.points=2",
                                                         "method=admm", "stop={iterations: 5, tolerance: 0}", change}));
}

TEST(Library, ASolverGoesOnFromACheckpointWithTheSameBits) {
  const auto first = Value(Solver::Create(FiveIterations()));
  EXPECT_EQ(Value(first->Step()).iteration(), 1);
  const auto second = Value(Solver::Create(FiveIterations(), {.threads = 2}, Value(first->Save())));
  EXPECT_EQ(Value(second->Step()).iteration(), 2);
  const SolverResult result = Value(first->Solve());
  EXPECT_FALSE(result.converged);
  EXPECT_EQ(result.summary.iterations(), 5);
  EXPECT_THAT(Value(second->Solve()).solution.control(), ElementsAreArray(result.solution.control()));
  EXPECT_TRUE(absl::IsFailedPrecondition(first->Step().status()));
  EXPECT_EQ(Value(first->Solve()).summary.objective(), result.summary.objective());
}

TEST(Library, APrivateServerHoldsNoneOfTheProgramsFiles) {
  int ends[2];
  ASSERT_EQ(pipe2(ends, O_NONBLOCK), 0);
  const auto client = Value(Client::WithPrivateServer(1));
  EXPECT_EQ(Value(client->GetServerInfo()).threads(), 1);
  close(ends[1]);
  char byte = 0;
  EXPECT_EQ(read(ends[0], &byte, 1), 0) << "the pipe still has a writer";
  close(ends[0]);
}

TEST(Library, BadInputIsAnError) {
  EXPECT_THAT(ErrorOf(LoadProblem("examples/sparse-heat.yaml", {"objective.l3=1"})), HasSubstr("l3"));
  EXPECT_THAT(ErrorOf(Solver::Create({})), HasSubstr("mesh"));
  EXPECT_THAT(ErrorOf(Solver::Create(FiveIterations(), {.threads = 0})), HasSubstr("threads is 0"));
  EXPECT_FALSE(Solver::Create(FiveIterations(), {}, "not a checkpoint").ok());
  EXPECT_THAT(ErrorOf(Client::Connect({.server = "nowhere"})), HasSubstr("HOST:PORT"));
}

TEST(Library, ASolverThatHasFailedKeepsItsError) {
  const auto solver = Value(Solver::Create(FiveIterations("pde.diffusion=xi1")));
  const absl::Status failure = solver->Solve().status();
  EXPECT_THAT(ErrorOf(failure), HasSubstr("diffusion"));
  EXPECT_EQ(solver->Step().status(), failure);
  EXPECT_EQ(solver->Save().status(), failure);
}

TEST(Library, AClientGetsWhatASolverDoes) {
  const auto client = Value(Client::WithPrivateServer(1));
  EXPECT_EQ(Value(client->GetServerInfo()).threads(), 1);
  v1::CreateJobRequest request;
  *request.mutable_problem() = FiveIterations();
  request.set_paused(true);
  const std::string id = Value(client->CreateJob(request)).job().id();
  EXPECT_EQ(Value(client->StepJob(id, 2)).summary().iterations(), 2);
  EXPECT_OK(client->ResumeJob(id));
  EXPECT_EQ(Value(client->WatchJob(id)).state(), v1::Job::STATE_LIMIT_REACHED);
  std::vector<int64_t> seen;
  EXPECT_OK(client->WatchJob(id, [&](const v1::Metrics& metrics) { seen.push_back(metrics.iteration()); }));
  EXPECT_THAT(seen, ElementsAre(1, 2, 3, 4, 5));
  const SolverResult local = Value(Value(Solver::Create(FiveIterations()))->Solve());
  EXPECT_THAT(Value(client->FetchJob(id)).solution().control(), ElementsAreArray(local.solution.control()));
  EXPECT_OK(client->DeleteJob(id));
  EXPECT_TRUE(absl::IsNotFound(client->GetJob(id).status()));
}

TEST(Library, TheProgramsOwnRandIsLeftAsItWas) {
  std::srand(7);
  const std::vector<int> undisturbed = {std::rand(), std::rand()};
  std::srand(7);
  std::vector<int> inside;
  std::vector<int> outside;
  for (int i = 0; i < 2; ++i) {
    WithPrivateRand([&] {
      inside.push_back(std::rand());
      std::srand(99);
    });
    outside.push_back(std::rand());
  }
  EXPECT_EQ(outside, undisturbed);
  EXPECT_EQ(inside[0], inside[1]);
}

}  // namespace
}  // namespace leeway
