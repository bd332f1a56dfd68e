// Error estimates against errors that are known.
#include <cmath>
#include <numbers>

#include "core/run/benefit.h"
#include "core/run/queries.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

constexpr const char* kHeatSource = R"pb(
  random {
    key: "a"
    value { normal { mean: 2 stddev: 0.25 min: 0.5 max: 3.5 } }
  }
  pde { diffusion: "a" }
  control { min: "-1" max: "1" }
  objective { target: "-(16*pi^2 + 1/(32*pi^2))*sin(2*pi*x)*sin(2*pi*y)" l2: 2 }
  sampling { gauss { points: 8 } }
  verify: true
)pb";

std::string ContaminantTables(int points) {
  std::string text = absl::StrCat("sampling { gauss { points: ", points, " } }", R"pb(
    mesh { rectangle { cells: [ 8, 8 ] } }
    pde {
      diffusion: "0.5 + exp(xi3 - 1)"
      velocity: [ "xi4 - xi5*x", "xi5*y" ]
      source: "exp(-((x - xi1)^2 + (y - xi2)^2)/2)"
      gain: "-1"
      boundary { where: "all" dirichlet: "0" }
      boundary { where: "left" flux: "0" }
    }
    control { mass: MASS_CONSISTENT }
    objective { l2: 1e-4 }
    stop { tolerance: 1e-13 }
  )pb");
  for (int i = 1; i <= 5; ++i) {
    absl::StrAppend(&text, "random { key: 'xi", i, "' value { uniform { min: ", i < 3 ? 0 : -1, " max: 1 } } }");
  }
  return text;
}

double DistanceBetween(const v1::Problem& problem, const Outcome& a, const Outcome& b) {
  return Value(Instance::Create(problem, TestResources())).model->space().L2Norm(ControlOf(a) - ControlOf(b));
}

void ExpectWithinFactor(double estimate, double truth) {
  EXPECT_GT(estimate, truth / 2.5);
  EXPECT_LT(estimate, truth * 2.5);
}

TEST(Verify, TheMeshErrorIsThatOfTheClosedForm) {
  for (const char* space : {"control { space: CONTROL_SPACE_CELLWISE }", ""}) {
    const v1::Problem problem = ParseProblem("mesh { rectangle { cells: [16, 16] } }", kHeatSource, space);
    const Outcome outcome = Value(Solve(problem));
    // The same function on a much finer mesh, where the closed form can be sampled.
    const Instance instance = Value(Instance::Create(problem, TestResources()));
    const RefinedModel fine = Value(instance.Refine(3));
    const Eigen::Array3Xd waves =
        (2 * std::numbers::pi * AsPdeModel(*fine.model).basis().sites()->positions().array()).sin();
    const Vector exact = -0.508210465268 * waves.row(0) * waves.row(1);
    ExpectWithinFactor(outcome.summary.errors().mesh(),
                       fine.model->space().L2Norm(fine.transfer(ControlOf(outcome)) - exact));
    EXPECT_THAT(outcome.summary.errors().advice(), HasSubstr("mesh.refine: 1"));
  }
}

TEST(Verify, TheSamplingErrorIsTheDistanceToAMuchFinerRule) {
  const Outcome truth = Value(Solve(ParseProblem(ContaminantTables(6))));
  for (const int points : {1, 2, 3}) {
    const v1::Problem problem = ParseProblem(ContaminantTables(points), "verify: true");
    const Outcome outcome = Value(Solve(problem));
    ExpectWithinFactor(outcome.summary.errors().sampling(), DistanceBetween(problem, outcome, truth));
  }
}

TEST(Verify, TheOptimisationErrorIsATightBound) {
  const std::string heat = SparseHeat(8) + "sampling { gauss { points: 2 } }";
  const Outcome truth = Value(Solve(ParseProblem(heat, "stop { tolerance: 1e-14 }")));
  for (const char* early : {"method { admm {} } stop { iterations: 20 }", "method { pgd {} } stop { iterations: 2 }"}) {
    const v1::Problem problem = ParseProblem(heat, early, "verify: true");
    const Outcome outcome = Value(Solve(problem));
    const double distance = DistanceBetween(problem, outcome, truth);
    EXPECT_GE(outcome.summary.errors().optimization(), distance - 1e-10);
    EXPECT_LE(outcome.summary.errors().optimization(), 1.01 * distance);
  }
}

TEST(Verify, SaysWhatCannotBeHad) {
  v1::Problem problem = ParseProblem(SparseHeat(4), "verify: true");
  problem.mutable_objective()->set_l2(0);
  problem.mutable_sampling()->mutable_scenarios()->set_content("xi1,xi2,xi3,xi4\n0,1,0,1\n1,0,0,0\n-1,0,1,0\n");
  const v1::Errors errors = Value(Solve(problem)).summary.errors();
  EXPECT_FALSE(errors.has_optimization());
  EXPECT_FALSE(errors.has_sampling());
  EXPECT_TRUE(errors.has_mesh());
  EXPECT_THAT(errors.notes(), Contains(HasSubstr("l2 is 0")));
  EXPECT_THAT(errors.notes(), Contains(HasSubstr("scenarios")));
}

TEST(Verify, TheIntervalCoversTheTrueObjectiveAsOftenAsItSays) {
  v1::Problem problem = ParseProblem(SparseHeat(4), "control { initial: '4' } sampling { gauss { points: 8 } }");
  const double truth = Value(EvaluateControl(problem, nullptr, TestResources())).objective();
  problem.clear_sampling();
  int covered = 0;
  for (int seed = 1; seed <= 200; ++seed) {
    problem.set_seed(seed);
    const v1::Evaluation fresh = Value(EvaluateControl(problem, nullptr, TestResources()));
    covered += std::abs(fresh.objective() - truth) <= fresh.objective_half_width();
  }
  EXPECT_GE(covered, 180);
  EXPECT_LE(covered, 198);
}

TEST(Benefit, OurControlBeatsThatForTheMeanInputs) {
  // One actuator and a state a u that is the same everywhere: J(u) = E[(a u - 1)^2] / 2, with E[a] = 1 and E[a^2] =
  // 4/3.
  const v1::Problem problem = ParseProblem(R"pb(
    mesh { rectangle { cells: [ 2, 2 ] } }
    random {
      key: "a"
      value { uniform { min: 0 max: 2 } }
    }
    pde {
      reaction: "1"
      gain: "a"
      boundary { where: "all" flux: "0" }
    }
    control { actuators: "1" }
    objective { target: "1" }
    sampling { gauss { points: 2 } }
    verify: true
  )pb");
  const v1::Benefit benefit = Value(Solve(problem)).summary.benefit();
  EXPECT_NEAR(benefit.objective(), 1.0 / 8, 1e-12);
  EXPECT_NEAR(benefit.mean_input_objective(), 1.0 / 6, 1e-9);
  EXPECT_NEAR(benefit.tracking_before().q99(), 0.5, 1e-14);
  EXPECT_NEAR(benefit.tracking_after().q95(), 0.925 * 0.925 / 2, 0.02);
}

TEST(Benefit, QuantilesFollowTheWeights) {
  const v1::Quantiles quantiles = WeightedQuantiles(Eigen::Vector3d(3, 1, 2), Eigen::Vector3d(0.02, 0.5, 0.48));
  EXPECT_EQ(quantiles.q50(), 1);
  EXPECT_EQ(quantiles.q95(), 2);
  EXPECT_EQ(quantiles.q99(), 3);
}

}  // namespace
}  // namespace leeway
