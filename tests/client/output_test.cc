// What the client prints and writes, and where it will send a token.
#include <cmath>
#include <filesystem>

#include "client/io/console.h"
#include "client/io/files.h"
#include "client/output/comparison.h"
#include "client/output/csv.h"
#include "client/output/forecast.h"
#include "client/output/format.h"
#include "client/output/json.h"
#include "client/output/progress.h"
#include "client/output/solution.h"
#include "client/output/text.h"
#include "client/output/verdict.h"
#include "client/rpc/endpoint.h"
#include "tests/client/scratch_folder.h"
#include "tests/support/status.h"

namespace leeway::client {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;

v1::Metrics MetricsAt(int64_t iteration, int64_t sample_gradients, double seconds) {
  v1::Metrics metrics;
  metrics.set_iteration(iteration);
  metrics.set_sample_gradients(sample_gradients);
  metrics.set_seconds(seconds);
  return metrics;
}

v1::Solution OneTriangle(v1::ControlSpace space, const std::vector<double>& control) {
  v1::Solution solution;
  solution.set_dimension(2);
  solution.set_space(space);
  for (const double coordinate : {0, 0, 3, 0, 0, 6}) solution.add_vertices(coordinate);
  for (const int vertex : {0, 1, 2}) solution.add_cells(vertex);
  for (const double value : control) solution.add_control(value);
  return solution;
}

// A run whose error is scale / work, with one gradient and one millisecond to an iteration.
CompletedRun RunOf(int iterations, double scale) {
  CompletedRun run;
  for (int i = 1; i <= iterations; ++i) {
    v1::Metrics metrics = MetricsAt(i, i, 1e-3 * i);
    metrics.set_reference_distance(scale / i);
    run.trace.Add(metrics);
  }
  return run;
}

TEST(Json, FlattensAJobWithZerosPresentAndUnsetValuesAbsent) {
  v1::Job job;
  job.set_state(v1::Job::STATE_LIMIT_REACHED);
  job.mutable_summary()->set_sample_gradients(9007199254740993);
  job.mutable_summary()->set_nonzero_fraction(0);
  job.mutable_summary()->set_stationarity(0.1 + 0.2);
  job.mutable_summary()->mutable_errors()->set_mesh(0.5);
  EXPECT_THAT(JobJson(job),
              AllOf(HasSubstr("\n  \"state\": \"limit_reached\""), HasSubstr("\n  \"iterations\": 0,"),
                    HasSubstr("\"sample_gradients\": 9007199254740993,"), HasSubstr("\"nonzero_fraction\": 0.0"),
                    HasSubstr("0.30000000000000004"), HasSubstr("\n    \"mesh\": 0.5"), Not(HasSubstr("\"objective\"")),
                    Not(HasSubstr("\"sampling\"")), Not(HasSubstr("summary"))));
}

TEST(Terminal, ShowsUsersTextAsText) {
  EXPECT_EQ(Printable("é\x1b[2J\n\u009b\xE2\x80\xAE\xff"), "é\\x1b[2J\\x0a\\x9b\\u202eÿ");
  v1::Job job;
  job.set_name("\x1b]0;title\a");
  job.set_reason("\x1b[31m");
  for (const std::string& text : {JobText(job), JobsText({&job, 1}), JobJson(job)}) {
    EXPECT_THAT(text, AllOf(HasSubstr("title"), Not(HasSubstr("\x1b")), Not(HasSubstr("\a"))));
  }
}

TEST(Terminal, ShowsErrorsAdviceAndBenefit) {
  v1::Job job;
  v1::Summary& summary = *job.mutable_summary();
  summary.set_control_l2_norm(4);
  summary.mutable_errors()->set_mesh(0.1);
  summary.mutable_errors()->set_advice("Refine the mesh.");
  summary.mutable_benefit()->set_objective(1.5);
  summary.mutable_benefit()->set_mean_input_objective(2.5);
  EXPECT_THAT(JobText(job), AllOf(HasSubstr("0.1 (2.5% of the control's norm)"), HasSubstr("not known"),
                                  HasSubstr("Refine the mesh."), HasSubstr("objective 2.5; this one has 1.5")));
}

TEST(Terminal, ShowsTheReducedBasisAndTheLinearSolver) {
  v1::Job job;
  v1::ReducedBasisReport& basis = *job.mutable_summary()->mutable_reduced_basis();
  basis.set_size(84);
  basis.set_snapshots(48);
  basis.set_checked_error(3e-6);
  basis.set_check_samples(8);
  EXPECT_THAT(JobText(job), HasSubstr("84 vectors from 48 snapshots; at most 3e-06 from the full model on 8 samples"));
  EXPECT_THAT(JobJson(job), HasSubstr(R"("snapshots": 48)"));

  v1::CreateJobResponse checked;
  checked.mutable_description()->set_linear_solver(v1::LINEAR_SOLVER_ITERATIVE);
  EXPECT_THAT(CheckText(checked), HasSubstr("linear solver  iterative"));
  EXPECT_THAT(CheckJson(checked), HasSubstr(R"("linear_solver": "iterative")"));
}

TEST(Verdict, SaysWhichErrorsItCannotCount) {
  v1::Job job;
  job.set_state(v1::Job::STATE_CONVERGED);
  v1::Summary& summary = *job.mutable_summary();
  summary.set_control_l2_norm(10);
  summary.add_warnings("a doubt");
  summary.mutable_errors()->set_optimization(0.1);
  summary.mutable_errors()->set_mesh(0.4);
  EXPECT_THAT(
      VerdictText(job, "", /*in_colour=*/false),
      HasSubstr(
          "about 5% from the true optimum, most of all due to the mesh. Not counted: sampling. Mind the 1 warning."));
}

TEST(Terminal, RoundsWithoutMisleading) {
  EXPECT_EQ(Percent(0.99999), "99.9%");
  EXPECT_EQ(Percent(1), "100%");
  EXPECT_EQ(Duration(59.7), "1 min 00 s");
}

TEST(Progress, FitsTheTerminal) {
  EXPECT_EQ(ProgressLine("", MetricsAt(7, 7, 10), 30, false, 80),
            "[####------------]  25%  about 30 s left  iteration 7");
  EXPECT_EQ(ProgressLine("", MetricsAt(7, 7, 10), 30, true, 0), "iteration 7, 10 s so far, at most 30 s left");
  for (int columns = 1; columns < 60; ++columns) {
    EXPECT_LT(ProgressLine("admm 1/3", MetricsAt(7, 7, 10), 30, false, columns).size(), columns);
  }
}

TEST(Forecast, TakesWhicheverEndComesFirst) {
  Forecast forecast(/*sample_gradient_limit=*/10000);
  for (int i = 1; i <= 10; ++i) {
    v1::Metrics metrics = MetricsAt(i, 10 * i, 5 + i);
    metrics.set_stationarity(std::pow(0.1, i));
    forecast.Add(metrics);
  }
  v1::Summary limits;
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 990, 1e-9);
  limits.set_iteration_limit(100);
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 90, 1e-9);
  limits.set_seconds_limit(35);
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 20, 1e-9);
  limits.set_tolerance(1e-14);
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 4, 1e-9);
  EXPECT_FALSE(Forecast().SecondsLeft({}).has_value());
}

TEST(Forecast, PromisesNothingBeforeThereIsATrend) {
  v1::Summary limits;
  limits.set_iteration_limit(1000);
  limits.set_tolerance(1e-8);
  Forecast forecast;
  const auto add = [&](int iteration, double stationarity) {
    v1::Metrics metrics = MetricsAt(iteration, iteration, iteration);
    metrics.set_stationarity(stationarity);
    forecast.Add(metrics);
  };
  add(1, 1);
  EXPECT_FALSE(forecast.SecondsLeft(limits).has_value());
  add(2, 1);
  EXPECT_TRUE(forecast.IsBound(limits));
  add(3, 1e-4);
  EXPECT_FALSE(forecast.IsBound(limits));
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 1, 1e-9);
  add(4, 0);
  EXPECT_EQ(forecast.SecondsLeft(limits), 0);
  add(5, 1e-4);
  EXPECT_TRUE(forecast.IsBound(limits));
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 995, 1e-9);
}

TEST(Forecast, AllowsForAGrowingBatch) {
  Forecast forecast;
  for (int i = 1; i <= 20; ++i) forecast.Add(MetricsAt(i, i * i, 0.01 * i * i));
  v1::Summary limits;
  limits.set_iteration_limit(100);
  EXPECT_NEAR(*forecast.SecondsLeft(limits), 96, 1e-9);
}

TEST(Csv, PlacesAControlAtVerticesCentroidsOrIndices) {
  EXPECT_EQ(ControlCsv(OneTriangle(v1::CONTROL_SPACE_NODAL, {0.1, -0.0, 2})),
            "x,y,control\n0,0,0.10000000000000001\n3,0,0\n0,6,2\n");
  EXPECT_EQ(ControlCsv(OneTriangle(v1::CONTROL_SPACE_CELLWISE, {5})), "x,y,control\n1,2,5\n");
  EXPECT_EQ(ControlCsv(OneTriangle(v1::CONTROL_SPACE_ACTUATORS, {5, 6})), "index,control\n0,5\n1,6\n");
}

TEST(Csv, LeavesUnknownMetricsEmpty) {
  const std::string row = HistoryRow(MetricsAt(3, 40, 0.5));
  EXPECT_THAT(HistoryHeader(),
              testing::StartsWith("iteration,objective,stationarity,step,batch_size,sample_gradients"));
  EXPECT_THAT(row, testing::StartsWith("3,,,,0,40,"));
  EXPECT_EQ(std::ranges::count(row, ','), std::ranges::count(HistoryHeader(), ','));
}

TEST(Solution, IsRefusedIfItDoesNotFitItsMesh) {
  v1::Solution solution = OneTriangle(v1::CONTROL_SPACE_CELLWISE, {5});
  EXPECT_OK(CheckSolution(solution));
  solution.set_cells(2, 3);
  EXPECT_FALSE(CheckSolution(solution).ok());
  EXPECT_FALSE(CheckSolution(OneTriangle(v1::CONTROL_SPACE_NODAL, {5})).ok());
  EXPECT_FALSE(CheckSolution({}).ok());
}

TEST(Comparison, AveragesRunsOfDifferentLengths) {
  const std::vector<CompletedRun> runs = {RunOf(10, 1), RunOf(100000, 3)};
  const std::vector<CurvePoint> curve = MeanCurve(runs);
  EXPECT_LT(curve.size(), 500);
  EXPECT_EQ(curve[1].sample_gradients, 2);
  EXPECT_EQ(curve[1].error.mean, 1);
  EXPECT_EQ(curve.back().sample_gradients, 100000);
  EXPECT_EQ(curve.back().error.min, 3e-5);
  EXPECT_EQ(curve.back().error.max, 0.1);
  EXPECT_DOUBLE_EQ(curve.back().seconds.mean, 50.005);
  EXPECT_TRUE(MeanCurve({}).empty());
}

TEST(Files, AppearWholeOrNotAtAll) {
  const ScratchFolder folder;
  const std::string path = folder.Write("a.csv", "old");
  AtomicFile(path).Append("abandoned");
  EXPECT_EQ(Value(ReadFile(path, 3)), "old");
  ASSERT_OK(WriteFile(path, "newer"));
  EXPECT_EQ(Value(ReadFile(path, 5)), "newer");
  EXPECT_THAT(ErrorOf(ReadFile(path, 4)), HasSubstr("larger than the limit"));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
  EXPECT_THAT(ErrorOf(PrepareFolder(path + "/out")), HasSubstr("cannot write"));
  EXPECT_THAT(ErrorOf(WriteFile(folder.path() + "/none/a", "")), HasSubstr("cannot write"));
}

// Resolving an endpoint connects to nothing.
TEST(Endpoint, KeepsATokenOnThisMachineUnlessItIsEncrypted) {
  const ScratchFolder folder;
  const std::string token = folder.Write("token", "secret\n");
  for (const char* address : {"127.0.0.1:1", "127.1.2.3:1", "[::1]:1", "localhost:1", "unix:socket"}) {
    EXPECT_EQ(Value(ResolveEndpoint({.address = address, .token_file = token})).token, "secret") << address;
  }
  for (const char* address : {"192.0.2.1:1", "[2001:db8::1]:1", "127.0.0.1.invalid:1", "localhost.invalid:1"}) {
    EXPECT_THAT(ErrorOf(ResolveEndpoint({.address = address, .token_file = token})),
                AllOf(HasSubstr("unencrypted"), Not(HasSubstr("secret"))));
    EXPECT_OK(ResolveEndpoint({.address = address, .tls = true, .token_file = token}));
    EXPECT_OK(ResolveEndpoint({.address = address, .token_file = token, .insecure = true}));
  }
}

TEST(Endpoint, RefusesAMalformedAddress) {
  for (const char* address : {"host", ":1", "host:0", "host:65536", "http://host:1", "unix:", "a,b:1", "::1:1"}) {
    EXPECT_THAT(ErrorOf(ResolveEndpoint({.address = address})), HasSubstr("HOST:PORT")) << address;
  }
  EXPECT_THAT(ErrorOf(ResolveEndpoint({.address = "unix:" + std::string(108, 'a')})), HasSubstr("107 bytes"));
  EXPECT_EQ(Value(ResolveEndpoint({})).name, "127.0.0.1:50551");
}

}  // namespace
}  // namespace leeway::client
