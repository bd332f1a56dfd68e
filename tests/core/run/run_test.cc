// A run's checks, endings and results.
#include <cmath>

#include "core/run/memory.h"
#include "core/run/queries.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;

constexpr const char* kSmallRule = "sampling { gauss { points: 2 } }";

TEST(RunInput, ErrorsNameTheKey) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"control { min: '7' }", "control.min", "above control.max"},
      {"control { min: '10*x' }", "control.min", "at the point (0.75, 0)"},
      {"control { max: 'xi1' }", "control.max", "is random"},
      {"control { initial: '1/x' }", "control.initial", "must be finite"},
      {"control { mass: MASS_CONSISTENT }", "control.mass", "no bounds"},
      {"control { space: CONTROL_SPACE_ACTUATORS }", "control.actuators", "is missing"},
      {"control { actuators: ['1', 'x > 2'] }", "control.actuators[1]", "cannot act"},
      {"pde { diffusion: 'exp(xi5)' }", "pde.diffusion", "xi5"},
      {"pde { velocity: ['1'] }", "pde.velocity", "2 dimensions"},
      {"pde { boundary { where: 'lfet' flux: '1' } }", "pde.boundary[0].where", "left"},
      {"pde { boundary { where: 'left' } }", "pde.boundary[0]", "no condition"},
      {"pde { boundary { where: 'left' robin { ambient: '1' } } }", "pde.boundary[0].robin.coefficient", "missing"},
      {"constants { key: 'xi1' value: 1 }", "random.xi1", "also the name of a constant"},
      {"objective { l2: -1 }", "objective.l2", "0 or more"},
      {"stop { tolerance: nan }", "stop.tolerance", "finite"},
      {"monitor { every: 0 }", "monitor.every", "1 or more"},
  };
  for (const auto& [change, key, words] : cases) {
    const auto run = StartRun(ParseProblem(SparseHeat(4), change));
    EXPECT_EQ(KeyOf(run.status()), key) << change;
    EXPECT_THAT(ErrorOf(run), HasSubstr(words)) << change;
  }
}

TEST(RunInput, AFieldFromANewerClientIsRefused) {
  v1::Problem problem = ParseProblem(SparseHeat(4));
  ASSERT_TRUE(problem.mutable_pde()->MergeFromString("\xF8\x07\x01"));  // Field 127.
  EXPECT_THAT(ErrorOf(StartRun(problem)), HasSubstr("field 127 of leeway.v1.Pde"));
}

TEST(RunFailure, AValueOutOfRangeSaysWhere) {
  const std::vector<std::array<std::string, 2>> cases = {
      {"pde { diffusion: '0' }", "pde.diffusion must be positive, but is 0 at the point"},
      {"pde { diffusion: 'xi1' }", "for sample 0 (xi1 = -0.57"},
      {"pde { source: 'log(xi2 + x)' }", "pde.source must be finite, but is not a number"},
      {"objective { target: 'exp(2000*x)' }", "objective.target must be finite, but is inf"},
      {"objective { weight: 'xi3' }", "objective.weight must be 0 or more"},
      {"pde { source: '1e200' }", "overflows"},
      {"control { min: '-inf' max: 'inf' initial: '1' } objective { l2: 1e213 }", "the gradient overflows"},
  };
  for (const auto& [change, words] : cases) {
    const auto outcome = Solve(ParseProblem(SparseHeat(4), kSmallRule, change));
    EXPECT_THAT(ErrorOf(outcome), HasSubstr(words)) << change;
    EXPECT_FALSE(absl::IsInvalidArgument(outcome.status())) << change;
  }
}

TEST(Describe, ForeseesValuesOutOfRange) {
  const auto describe = [](const char* change) {
    return Describe(ParseProblem(SparseHeat(4), change), TestResources());
  };
  EXPECT_EQ(KeyOf(describe("objective { target: 'log(x - 1)' }").status()), "objective.target");
  EXPECT_THAT(Value(describe("pde { diffusion: 'xi1' }")).warnings(),
              ::testing::ElementsAre(HasSubstr("pde.diffusion must be positive")));
  EXPECT_THAT(Value(describe("")).warnings(), ::testing::IsEmpty());
}

TEST(Describe, WarnsOfWhatHasNoEffectOrIsLostBetweenQuadraturePoints) {
  const auto warnings = [](const std::string& change) {
    return Value(Describe(ParseProblem(SparseHeat(40), change), TestResources())).warnings();
  };
  const std::vector<std::array<std::string, 2>> cases = {
      {"pde { diffusion: 'if(abs(x - 0.5) < 0.002, 0.001, 2 + xi1)' }", "but in 0% as the mesh sees it"},
      {"pde { diffusion: 'if(x < 0.498 || x > 0.502, 1, 0.001)' }", "but in 100% as the mesh sees it"},
      {"control { actuators: ['x < 0.5', 'abs(x - 0.5) < 0.011'] } verify: true", "but in 2.5% as the mesh sees it"},
      {"pde { diffusion: 'if(x < 0.5, 1, if(x < 0.504, 0.001, 2 + xi1))' }", "but in 0% as the mesh sees it"},
      {"pde { source: '1 + 100*(x > 0.5)*xi1*(x < 0.502)' } verify: true", "but in 0% as the mesh sees it"},
      {"control { actuators: ['abs(x - 0.5) < 0.011', 'abs(y - 0.5) < 0.011'] } verify: true", "(2 actuators are"},
      {"pde { gain: '(y == 0)*(2 + xi1)' }", "pde.gain is 0 at every quadrature point"},
      {"pde { boundary { where: 'left' dirichlet: '1' } boundary { where: 'all' robin { coefficient: '1' } } }",
       "cover all of pde.boundary[0]"},
      {"pde { boundary { where: 'all' robin { coefficient: '-0.1' } } }", "robin.coefficient is negative"}};
  for (const auto& [change, words] : cases) EXPECT_THAT(warnings(change), ::testing::ElementsAre(HasSubstr(words)));
  EXPECT_THAT(
      Value(
          Describe(ParseProblem("mesh { box { cells: [6, 6, 6] } } pde { source: 'abs(z - 0.5) < 0.01' } verify: true"),
                   TestResources()))
          .warnings(),
      ::testing::ElementsAre(::testing::ContainsRegex(R"(holds in (1\.9.|2|2\.0.)%)")));
}

TEST(Describe, DoesNotWarnOfShapesAndBoundariesThatAreSound) {
  for (const char* text :
       {"mesh { rectangle { cells: [40, 40] } } pde { source: '(x - 0.3)^2 + (y - 0.4)^2 < 0.01' } verify: true",
        "mesh { rectangle { cells: [128, 128] } } pde { diffusion: 'if(x > 127/128, 0.1, 1)' }",
        "mesh { rectangle { cells: [8, 8] } } pde { source: 'if(x == 0.5, 1, sin(x - 0.5)/(x - 0.5))' }",
        "mesh { rectangle { cells: [8, 1] } } pde { boundary { where: 'left' dirichlet: '1' } "
        "boundary { where: 'top' dirichlet: '1' } boundary { where: 'bottom' dirichlet: '1' } }"}) {
    EXPECT_THAT(Value(Describe(ParseProblem(text), TestResources())).warnings(), ::testing::IsEmpty()) << text;
  }
}

TEST(RunInput, AnInfiniteBoundIsNoBound) {
  const v1::Problem problem = ParseProblem(SparseHeat(4), "control { min: '-.inf' max: 'Inf' }");
  EXPECT_FALSE(Value(Instance::Create(problem, TestResources())).model->space().bounded());
}

TEST(RunMemory, ATableIsCountedBeforehandAndNeedsNoSpareMemory) {
  const std::string heat = SparseHeat(9) + "sampling { gauss { points: 10 } }";
  const v1::Problem saga = ParseProblem(heat, "method { saga {} }");
  EXPECT_GT(Value(EstimateMemory(saga, 1)) - Value(EstimateMemory(ParseProblem(heat), 1)), 8 * 100 * 10000);
  Resources busy = TestResources();
  busy.memory_budget_bytes = 0;
  EXPECT_OK(StartRun(saga, busy));
}

TEST(RunEnding, EachLimitGivesItsReason) {
  const auto solve = [](const char* stop) {
    return Value(Solve(ParseProblem(SparseHeat(4), "method { admm {} }", stop)));
  };
  const Outcome by_iterations = solve("stop { iterations: 50 }");
  EXPECT_FALSE(by_iterations.ending.converged);
  EXPECT_THAT(by_iterations.ending.reason, HasSubstr("50 iterations"));
  EXPECT_GT(by_iterations.summary.objective_half_width(), 0);
  EXPECT_THAT(solve("stop { sample_gradients: 2000 }").ending.reason, HasSubstr("2000 sample gradients"));
  EXPECT_EQ(solve("stop { seconds: 1e-9 }").summary.iterations(), 1);
  EXPECT_EQ(solve("stop { iterations: 0 }").summary.objective(), 0.5);
}

TEST(RunEnding, TheSummaryIsThatOfTheReturnedControl) {
  for (const char* method : {"method { admm {} } stop { iterations: 20 }", "method { pgd {} }", ""}) {
    const v1::Problem problem = ParseProblem(SparseHeat(6), kSmallRule, method);
    const Outcome outcome = Value(Solve(problem));
    v1::ControlValues control;
    *control.mutable_values() = outcome.solution.control();
    const v1::Evaluation evaluation = Value(EvaluateControl(problem, &control, TestResources()));
    EXPECT_NEAR(outcome.summary.objective(), evaluation.objective(), 1e-14) << method;
    EXPECT_NEAR(outcome.summary.stationarity(), evaluation.stationarity(), 1e-14) << method;
    EXPECT_EQ(outcome.ending.converged, evaluation.stationarity() <= outcome.summary.tolerance()) << method;
  }
}

TEST(RunEnding, AStartAtTheOptimumConvergesAtOnce) {
  v1::Problem problem = ParseProblem(SparseHeat(6), kSmallRule);
  *problem.mutable_control()->mutable_initial_values()->mutable_values() = Value(Solve(problem)).solution.control();
  const Outcome again = Value(Solve(problem));
  EXPECT_TRUE(again.ending.converged);
  EXPECT_EQ(again.summary.iterations(), 1);
}

TEST(RunMonitor, WatchingChangesNoBitAndCountsNoGradient) {
  const std::string admm = SparseHeat(4) + "method { admm {} } stop { iterations: 12 }";
  const Outcome alone = Value(Solve(ParseProblem(admm)));
  const auto run = Value(StartRun(ParseProblem(admm, "monitor { every: 4 samples: 10 reference: '0' }")));
  v1::Metrics last;
  while (!run->ended()) {
    last = Value(run->Step());
    EXPECT_EQ(last.has_monitor_objective(), last.iteration() % 4 == 0);
  }
  EXPECT_THAT(run->iterate().control, ::testing::ElementsAreArray(alone.solution.control()));
  EXPECT_EQ(last.sample_gradients(), alone.summary.sample_gradients());
  EXPECT_EQ(last.reference_distance(), alone.summary.control_l2_norm());
  EXPECT_NEAR(last.monitor_objective(), alone.summary.objective(), 0.02);
}

TEST(RunSolution, HoldsTheMeanAndTheSpreadOfTheState) {
  // The state is a everywhere.
  const v1::Problem problem = ParseProblem(R"pb(
    mesh { rectangle { cells: [ 2, 2 ] } }
    random {
      key: "a"
      value { normal { mean: 300 stddev: 1e-6 } }
    }
    pde { boundary { where: "left" dirichlet: "a" } }
    objective { target: "a/100 + 1/x" }
    sampling { gauss { points: 3 } }
  )pb");
  const v1::Solution solution = Value(SolutionAt(problem, {}, /*with_state=*/true, TestResources()));
  EXPECT_THAT(solution.state_mean(), ::testing::Each(::testing::DoubleNear(300, 1e-11)));
  EXPECT_THAT(solution.state_stddev(), ::testing::Each(::testing::DoubleNear(1e-6, 1e-11)));
  EXPECT_NEAR(solution.target(2), 4, 1e-13);
  EXPECT_TRUE(std::isfinite(solution.target(0)));
}

}  // namespace
}  // namespace leeway
