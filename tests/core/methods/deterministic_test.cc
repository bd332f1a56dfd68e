// pgd, cg, newton and lbfgs, and what auto has in common with them.
#include <string>

#include "tests/core/methods/solved.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

class Deterministic : public testing::TestWithParam<std::string> {
 protected:
  static v1::Problem Heat(const std::string& more = "") {
    const v1::Problem problem =
        ParseProblem(SparseHeat(8), "sampling { gauss { points: 3 } }", "method { " + GetParam() + " {} }", more);
    return GetParam() == "cg" ? Unconstrained(problem) : problem;
  }
};

TEST_P(Deterministic, ConvergesBesideALargeConstant) {
  // No control reaches the corner cell, whose target adds 4e5 to an objective that can gain 0.1.
  const Outcome outcome = SolveAndCheck(Heat(R"pb(objective { target: "1 + 1e4*(x - y > 0.875)" }
                                                  stop { tolerance: 1e-12 })pb"));
  EXPECT_GT(outcome.summary.objective(), 1e5);
}

TEST_P(Deterministic, TakesTheSameStepsInOtherUnits) {
  v1::Problem problem = Heat("stop { iterations: 3 tolerance: 0 }");
  const Vector expected = ControlOf(Value(Solve(problem)));
  // The control in units 2^20 times as large, and the objective in units 2^30 times as small.
  problem.mutable_pde()->set_gain("2^20");
  if (problem.control().has_min()) problem.MergeFrom(ParseProblem("control { min: '-6/2^20' max: '6/2^20' }"));
  problem.mutable_objective()->set_weight("2^30");
  problem.mutable_objective()->set_l2(problem.objective().l2() * 0x1p70);
  problem.mutable_objective()->set_l1(problem.objective().l1() * 0x1p50);
  EXPECT_TRUE((0x1p20 * ControlOf(Value(Solve(problem)))).isApprox(expected, 1e-9));
}

TEST_P(Deterministic, StopsAtTheRoundingErrorWithoutClaimingConvergence) {
  const Outcome outcome = Value(Solve(Heat("objective { l2: 1e-3 } stop { tolerance: 1e-300 }")));
  EXPECT_FALSE(outcome.ending.converged);
  EXPECT_THAT(outcome.ending.reason, HasSubstr("raise stop.tolerance"));
  EXPECT_LT(outcome.summary.stationarity(), 1e-15);
}

TEST_P(Deterministic, AcceptsAZeroGradientAndAnOptimalStart) {
  EXPECT_EQ(SolveAndCheck(Heat("objective { target: '0' }")).summary.control_l2_norm(), 0);

  const Outcome first = SolveAndCheck(Heat("stop { tolerance: 1e-12 }"));
  v1::Problem problem = Heat();
  *problem.mutable_control()->mutable_initial_values()->mutable_values() = first.solution.control();
  const Outcome second = SolveAndCheck(problem);
  EXPECT_EQ(ControlOf(second), ControlOf(first));
  EXPECT_EQ(second.summary.sample_gradients(), 81);
}

TEST_P(Deterministic, WorksInEveryControlSpace) {
  SolveAndCheck(Heat("control { space: CONTROL_SPACE_CELLWISE }"));
  SolveAndCheck(Unconstrained(Heat("control { mass: MASS_CONSISTENT }")));
  // The last shape is the sum of the first two, so the l2 term is not strongly convex.
  SolveAndCheck(Heat("control { space: CONTROL_SPACE_ACTUATORS actuators: ['x < 0.3', 'x >= 0.3', 'y^2', '1'] }"));
}

TEST_P(Deterministic, TakesRiskMeasuresOrRefusesThem) {
  for (const std::string risk :
       {"cvar { level: 0.9 smoothing: 1e-3 }", "mean_variance { weight: 50 }", "entropic { theta: 300 }"}) {
    SCOPED_TRACE(risk);
    const v1::Problem problem = Heat("objective { risk { " + risk + " } } stop { tolerance: 1e-11 }");
    if (GetParam() == "cg") {
      EXPECT_THAT(ErrorOf(Solve(problem)), HasSubstr("use auto, newton, lbfgs or pgd"));
    } else {
      SolveAndCheck(problem);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, Deterministic, testing::Values("pgd", "cg", "newton", "lbfgs", "auto"),
                         [](const auto& info) { return info.param; });

TEST(DeterministicMethods, RefusalsNameAnAlternative) {
  for (const std::string method : {"pgd", "cg", "newton", "lbfgs"}) {
    EXPECT_THAT(ErrorOf(Solve(Unconstrained(ParseProblem(SparseHeat(4), "method { " + method + " {} }")))),
                HasSubstr("or use auto"));
  }
  v1::Problem problem = ParseProblem(SparseHeat(4), "sampling { gauss { points: 2 } } method { cg {} }");
  EXPECT_THAT(ErrorOf(Solve(problem)), HasSubstr("control.min and control.max; use newton"));
  problem.clear_control();
  EXPECT_THAT(ErrorOf(Solve(problem)), HasSubstr("objective.l1; use newton"));
}

TEST(DeterministicMethods, BadOptionsAreNamed) {
  const auto key = [](const std::string& method) {
    return KeyOf(
        Solve(ParseProblem(SparseHeat(4), "sampling { gauss { points: 2 } } method {" + method + "}")).status());
  };
  EXPECT_EQ(key("pgd { step: 0 }"), "method.pgd.step");
  EXPECT_EQ(key("pgd { shrink: 1 }"), "method.pgd.shrink");
  EXPECT_EQ(key("newton { max_cg_iterations: 0 }"), "method.newton.max_cg_iterations");
  EXPECT_EQ(key("lbfgs { memory: 1000000 }"), "method.lbfgs.memory");
  EXPECT_EQ(key("auto { hessian_samples: -1 }"), "method.auto.hessian_samples");
  EXPECT_EQ(key("auto { accuracy: 1e-2 }"), "method.auto.accuracy");
}

TEST(DeterministicMethods, ExtremeOptionsStillConverge) {
  for (const std::string method : {"pgd { step: 1e200 shrink: 1e-3 } ", "newton { max_cg_iterations: 1 }",
                                   "lbfgs { memory: 1 }", "auto { hessian_samples: 1 }"}) {
    SCOPED_TRACE(method);
    SolveAndCheck(ParseProblem(SparseHeat(4), "objective { l2: 1e-2 } sampling { gauss { points: 2 } }",
                               "method {" + method + "}"));
  }
}

TEST(DeterministicMethods, IterationCountsDoNotDependOnTheMesh) {
  for (const std::string method : {"newton", "lbfgs"}) {
    const auto iterations = [&](int cells) {
      const v1::Problem problem =
          ParseProblem(SparseHeat(cells), "sampling { sobol { samples: 8 } } method { " + method + " {} }");
      return static_cast<double>(SolveAndCheck(problem).summary.iterations());
    };
    const double coarse = iterations(16);
    EXPECT_LT(std::abs(iterations(128) - coarse), coarse / 2) << method;
  }
}

TEST(DeterministicMethods, SharpRiskMeasuresAreReachedByContinuation) {
  for (const std::string method : {"newton", "auto"}) {
    for (const std::string risk : {"cvar { level: 0.9 smoothing: 1e-7 }", "entropic { theta: 1e6 }"}) {
      const std::string change = absl::StrCat("objective { l1: 1e-3 risk { ", risk, " } } method { ", method, " {} }");
      SCOPED_TRACE(change);
      const Outcome outcome = SolveAndCheck(ParseProblem(SparseHeat(8), "sampling { gauss { points: 3 } }", change));
      EXPECT_LT(outcome.summary.iterations(), 80);
    }
  }
}

}  // namespace
}  // namespace leeway
