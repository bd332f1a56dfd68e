// auto: hard problems with no options, poor small rules, and the choice of a rule.
#include <cmath>
#include <random>
#include <string>

#include "tests/core/methods/solved.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

// sparse-heat with its scales drawn from the extremes.
v1::Problem SweepProblem(int seed) {
  std::mt19937 random(seed);
  const auto pick = [&](std::initializer_list<double> values) { return values.begin()[random() % values.size()]; };
  const double length = pick({1e-3, 1, 1, 1e3});
  const double height = pick({1e-6, 1, 1, 1e6});
  v1::Problem problem = ParseProblem(R"text(
    mesh { rectangle { cells: [8, 8] min: [0, 0] } }
    random { key: "a" value { uniform { min: -1 max: 1 } } }
    random { key: "b" value { uniform { min: -1 max: 1 } } }
    pde { diffusion: "spread^((a*cos(1.1*pi*x/side) + b*sin(1.3*pi*y/side))/4) * if(x > side/2, jump, 1)" }
    objective { target: "height*if(abs(x/side - 0.5) < 0.25 && abs(y/side - 0.5) < 0.25, -1, 1)" }
    sampling { gauss { points: 6 } })text");
  for (int axis = 0; axis < 2; ++axis) problem.mutable_mesh()->mutable_rectangle()->add_max(length);
  problem.mutable_constants()->insert(
      {{"side", length}, {"height", height}, {"spread", pick({10, 1e4})}, {"jump", pick({1, 1, 1e4})}});
  problem.mutable_objective()->set_l2(pick({0, 1e-8, 1e-6, 1e-4, 1e-2, 1}));
  // The gradient at 0 is of the order of height length^2, so the last of these makes the control vanish.
  problem.mutable_objective()->set_l1(height * length * length * pick({0, 0, 1e-6, 1e-3, 1e-2, 10}));
  if (pick({0, 1}) == 1) problem.mutable_control()->set_space(v1::CONTROL_SPACE_CELLWISE);
  if (const double bound = pick({0, 6, 200 * height / (length * length)}); bound > 0) {
    problem.mutable_control()->set_min(absl::StrCat(-bound));
    problem.mutable_control()->set_max(absl::StrCat(bound));
  }
  return problem;
}

TEST(Auto, ConvergesWithNoOptionsAtEveryScale) {
  for (int seed = 0; seed < 160; ++seed) {
    const v1::Problem problem = SweepProblem(seed);
    SCOPED_TRACE(absl::StrCat("seed ", seed, ": ", problem.ShortDebugString()));
    EXPECT_LE(SolveAndCheck(problem).summary.iterations(), 60);
  }
}

// 200 scenarios for `a`, which the problem declares to be near -1, where the equation has no solution.
v1::Problem MisdeclaredScenarios(const std::string& method) {
  v1::Problem problem = ParseProblem("method {" + method + "}", R"text(
    mesh { rectangle { cells: [8, 8] } }
    random { key: "a" value { normal { mean: -1 stddev: 0.1 } } }
    pde { diffusion: "a" gain: "exp(-50*(x - a/2)^2)" }
    objective { target: "x*y" l2: 1e-7 }
    stop { tolerance: 1e-13 })text");
  std::string table = "a\n";
  for (int i = 1; i <= 200; ++i) absl::StrAppend(&table, i / 100.0, "\n");
  problem.mutable_sampling()->mutable_scenarios()->set_content(table);
  return problem;
}

TEST(Auto, GrowsASmallRuleThatIsAPoorModel) {
  const Outcome expected = SolveAndCheck(MisdeclaredScenarios("newton {}"));
  for (const std::string options : {"", "hessian_samples: 1"}) {
    const Outcome outcome = SolveAndCheck(MisdeclaredScenarios("auto {" + options + "}"));
    EXPECT_TRUE(ControlOf(outcome).isApprox(ControlOf(expected), 1e-5));
    EXPECT_LT(outcome.summary.iterations(), 40);
  }
}

TEST(Auto, DoesNotFailAtAPointOutsideTheUsersRule) {
  // The diffusion is negative at the points of the two-point Gauss rule, and at none of the user's.
  const std::string dip = "pde { diffusion: 'if(abs(xi1^2 - 1/3) < 1e-6, -1, 2 + xi1)' }";
  SolveAndCheck(ParseProblem(SparseHeat(6), dip, "sampling { gauss { points: 3 } }"));
}

TEST(Auto, FormsTheHessianOfFewActuators) {
  const Outcome outcome = SolveAndCheck(ParseProblem(SparseHeat(8), R"pb(
    control {
      space: CONTROL_SPACE_ACTUATORS
      actuators: [ "1e-3*x", "1e3*y", "x*y" ]
      min: "-1e5"
      max: "1e5"
    }
    objective { l1: 1e-5 }
    sampling { gauss { points: 5 } }
  )pb"));
  EXPECT_THAT(outcome.summary.choices(), HasSubstr("a dense Hessian from a rule of 16"));
  EXPECT_LE(outcome.summary.iterations(), 7);
}

TEST(Auto, GrowsAGaussRuleToTheAccuracyAskedFor) {
  const Outcome reference = SolveAndCheck(ParseProblem(SparseHeat(6), "sampling { gauss { points: 9 } }"));
  int64_t samples = 0;
  for (const double accuracy : {1e-1, 1e-5}) {
    const Outcome outcome =
        Value(Solve(ParseProblem(SparseHeat(6), absl::StrCat("method { auto { accuracy: ", accuracy, " } }"))));
    EXPECT_TRUE(outcome.ending.converged);
    EXPECT_THAT(outcome.summary.choices(), HasSubstr("a Gauss rule of"));
    EXPECT_LT(RelativeDistance(outcome, reference), accuracy);
    EXPECT_GT(outcome.summary.samples(), samples);
    samples = outcome.summary.samples();
  }
}

constexpr char kRoughField[] = R"pb(
  mesh { rectangle { cells: [ 6, 6 ] } }
  random {
    key: "g"
    value { field { covariance: COVARIANCE_EXPONENTIAL length: 0.5 variance: 0.3 terms: 100 } }
  }
  pde { diffusion: "exp(g)" }
  objective { target: "x" l2: 1e-4 }
)pb";

TEST(Auto, GrowsASobolRuleForManyVariablesEvenUnderALooseTolerance) {
  const Outcome reference = SolveAndCheck(ParseProblem(kRoughField, "sampling { sobol { samples: 16384 } } seed: 7"));
  const Outcome outcome =
      Value(Solve(ParseProblem(kRoughField, "method { auto { accuracy: 1e-2 } } stop { tolerance: 1 }")));
  EXPECT_TRUE(outcome.ending.converged);
  EXPECT_THAT(outcome.summary.choices(), HasSubstr("Sobol points"));
  EXPECT_LT(RelativeDistance(outcome, reference), 1e-2);
}

// The control is proportional to the mean source, which is 119.
constexpr const char* kRareLoad = R"pb(
  mesh { rectangle { cells: [ 4, 4 ] } }
  random {
    key: "f"
    value { uniform { min: 0 max: 1 } }
  }
  pde { source: "if(f < 0.01, 2000, 100)" }
  objective { l2: 1e-4 }
)pb";

TEST(Auto, SeesARareJumpAndSoDoesVerify) {
  const Outcome exact = Value(Solve(ParseProblem(kRareLoad, "pde { source: '119' }")));
  EXPECT_LT(RelativeDistance(Value(Solve(ParseProblem(kRareLoad))), exact), 1e-2);
  const v1::Summary blind =
      Value(Solve(ParseProblem(kRareLoad, "sampling { gauss { points: 3 } } verify: true"))).summary;
  EXPECT_NEAR(blind.errors().sampling() / blind.control_l2_norm(), 0.19, 0.02);
}

TEST(Auto, TakesAMovingEdgeForAJumpAndAClampForNone) {
  const auto choices = [](const char* change) {
    return Value(Solve(ParseProblem(kRareLoad, change))).summary.choices();
  };
  EXPECT_THAT(choices("pde { source: 'x < 30*(f - 0.98)' }"), ::testing::HasSubstr("Sobol points"));
  EXPECT_THAT(choices("pde { source: 'exp(if(f < -10, -10, f))' }"), ::testing::HasSubstr("on a Gauss rule"));
}

TEST(Auto, KeepsTheRulesOfACheckpointThatTookNoAccountOfJumps) {
  const auto smooth = Value(StartRun(ParseProblem(kRareLoad, "pde { source: '100 + f' }")));
  ASSERT_OK(smooth->Step());
  state::v1::SavedState saved;
  ASSERT_TRUE(saved.ParseFromString(Value(smooth->Save())));
  ASSERT_EQ(saved.mutable_entries()->erase("method.jumps"), 1);
  const auto resumed = Value(StartRun(ParseProblem(kRareLoad), TestResources(), saved.SerializeAsString()));
  EXPECT_THAT(Value(RunToEnd(*resumed)).summary.choices(), ::testing::HasSubstr("on a Gauss rule"));
}

TEST(Auto, AcceptsAnOptimumOfZeroThatIsFoundOnlyToRounding) {
  for (const std::string sampling : {"", "sampling { gauss { points: 3 } }"}) {
    const Outcome outcome = Value(Solve(Unconstrained(ParseProblem(
        SparseHeat(6), "pde { diffusion: '2 + xi2' source: 'xi1' } objective { target: '0' }", sampling))));
    EXPECT_TRUE(outcome.ending.converged) << outcome.ending.reason;
    EXPECT_EQ(outcome.summary.samples(), 81);
    EXPECT_LT(outcome.summary.control_l2_norm(), 1e-14);
  }
}

TEST(Auto, SaysSoWhenMaxSamplesStopsTheRule) {
  for (const int most : {1, 300}) {
    const Outcome outcome = Value(
        Solve(ParseProblem(kRoughField, absl::StrCat("method { auto { accuracy: 1e-6 max_samples: ", most, " } }"))));
    EXPECT_THAT(outcome.summary.choices(), HasSubstr("max_samples"));
    EXPECT_LE(outcome.summary.samples(), most);
    EXPECT_GT(outcome.summary.samples(), most / 2);
  }
}

// Each step is made by a new run, restored from the last one's checkpoint and with no memory to store anything in.
TEST(Auto, NeitherRestoringNorTheMemoryBudgetChangesABit) {
  Resources no_memory = TestResources();
  no_memory.memory_budget_bytes = 0;
  for (const v1::Problem& problem :
       {ParseProblem(SparseHeat(4)), MisdeclaredScenarios("auto { hessian_samples: 1 }"),
        ParseProblem(SparseHeat(4),
                     "sampling { gauss { points: 3 } } objective { risk { cvar { smoothing: 1e-5 } } }")}) {
    const Outcome expected = Value(Solve(problem));
    std::unique_ptr<leeway::Run> run = Value(StartRun(problem, no_memory));
    while (!run->ended()) {
      ASSERT_OK(run->Step());
      run = Value(StartRun(problem, no_memory, Value(run->Save())));
    }
    const Outcome outcome = Value(run->Finish(/*with_solution=*/true));
    EXPECT_EQ(ControlOf(outcome), ControlOf(expected));
    EXPECT_EQ(outcome.summary.choices(), expected.summary.choices());
    if (!problem.objective().has_risk()) {
      EXPECT_EQ(outcome.summary.sample_gradients(), expected.summary.sample_gradients());
    }
  }
}

}  // namespace
}  // namespace leeway
