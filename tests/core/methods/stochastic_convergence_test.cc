// With no options, each stochastic method nears the optimum of every kind of problem that it suits.
#include <string>
#include <tuple>
#include <vector>

#include "tests/support/problems.h"

namespace leeway {
namespace {

using testing::HasSubstr;

// Two random inputs on a 6 by 6 grid of a square with this side, and a target of this height. The other numbers are
// scaled to match, so that the problem is the same in all units.
std::string TwoInputs(double side = 1, double height = 1) {
  return absl::StrFormat(R"pb(
                           mesh {
                             rectangle {
                               cells: [ 6, 6 ]
                               max: [ %g, %g ]
                             }
                           }
                           constants { key: "side" value: %g }
                           constants { key: "height" value: %g }
                           constants { key: "unit" value: %g }
                           random {
                             key: "a"
                             value { uniform { min: -1 max: 1 } }
                           }
                           random {
                             key: "b"
                             value { normal { stddev: 0.5 } }
                           }
                           pde { diffusion: "exp(0.6*a*cos(pi*x/side) + 0.5*b*y/side)" }
                           objective { target: "height*(if(x < side/2, 1, -0.5) + 0.1*a)" l2: %g }
                         )pb",
                         side, side, side, height, height / (side * side), 1e-4 * std::pow(side, 4));
}

std::string BoundsAndL1(double side = 1, double height = 1) {
  return absl::StrFormat("control { min: '-6*unit' max: '6*unit' } objective { l1: %g }", 3e-3 * height * side * side);
}

constexpr char kGaussRule[] = "sampling { gauss { points: 7 } }";

struct ProblemKind {
  std::string name;
  v1::Problem problem;
};

void PrintTo(const ProblemKind& kind, std::ostream* out) { *out << kind.name; }

std::vector<ProblemKind> ProblemKinds() {
  v1::Problem convex = ParseProblem(TwoInputs(), BoundsAndL1(), kGaussRule);
  convex.mutable_objective()->clear_l2();
  v1::Problem certain = ParseProblem(TwoInputs(), BoundsAndL1(), "constants { key: 'a' value: 0.3 }",
                                     "constants { key: 'b' value: 0.1 }");
  certain.clear_random();
  return {
      {"sparse", ParseProblem(TwoInputs(), BoundsAndL1(), kGaussRule)},
      {"no_l2", convex},
      {"tiny_l2", ParseProblem(TwoInputs(), BoundsAndL1(), kGaussRule, "objective { l2: 1e-9 }")},
      {"consistent_mass_and_wind",
       ParseProblem(TwoInputs(), kGaussRule, "control { mass: MASS_CONSISTENT } pde { velocity: ['3', 'a'] }")},
      {"actuators", ParseProblem(TwoInputs(), BoundsAndL1(), "sampling { monte_carlo { samples: 200 } }",
                                 "control { actuators: ['x < 0.6', 'x > 0.4', 'y'] initial: '1' }")},
      {"fresh_samples", ParseProblem(TwoInputs(), BoundsAndL1())},
      {"nothing_random", certain},
      {"millimetres", ParseProblem(TwoInputs(1e-3, 1e6), BoundsAndL1(1e-3, 1e6), kGaussRule)},
      // The bounds cap the stationarity at the start, so here the default tolerance is below the gradient's rounding.
      {"kilometres",
       ParseProblem(TwoInputs(1e3, 1e-6), BoundsAndL1(1e3, 1e-6), kGaussRule, "stop { tolerance: 1e-11 }")},
      {"far_bounds", ParseProblem(TwoInputs(1, 1e-6), kGaussRule, "control { min: '-6' max: '6' }")},
  };
}

v1::Problem WithMethod(v1::Problem problem, const std::string& method) {
  problem.MergeFrom(ParseProblem("method {" + method + "}"));
  return problem;
}

// (J - J*) / (J(start) - J*), on the problem's rule or else on a fine one.
double ShareOfGapLeft(v1::Problem problem, const v1::Solution& solution) {
  if (!problem.has_sampling() && !problem.random().empty()) problem.MergeFrom(ParseProblem(kGaussRule));
  const double optimum = Value(Solve(WithMethod(problem, "newton {}"))).summary.objective();
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  const auto objective = [&](const Vector& u) {
    return Value(EvaluateObjective(*instance.model, {}, Batch::All(*instance.rule), u, Want::kValue)).objective;
  };
  const Vector control = Eigen::Map<const Vector>(solution.control().data(), solution.control_size());
  EXPECT_EQ(control, instance.model->space().Clip(control));
  return (objective(control) - optimum) / (objective(instance.initial) - optimum);
}

class StochasticDefaults : public testing::TestWithParam<std::tuple<std::string, ProblemKind>> {};

TEST_P(StochasticDefaults, CloseMostOfTheGap) {
  const auto& [method, kind] = GetParam();
  const absl::StatusOr<Outcome> outcome = Solve(WithMethod(kind.problem, method + " {}"));
  const bool needs_rule = method == "svrg" || method == "saga";
  if (needs_rule && kind.name == "fresh_samples") {
    EXPECT_THAT(ErrorOf(outcome), HasSubstr("has no sampling"));
    return;
  }
  ASSERT_OK(outcome);
  if ((needs_rule || method == "adaptive_sampling") && kind.name != "fresh_samples") {
    EXPECT_TRUE(outcome->ending.converged) << outcome->ending.reason;
    EXPECT_LT(ShareOfGapLeft(kind.problem, outcome->solution), 1e-9);
  } else {
    // A subgradient step hops about 0 by its length times l1.
    EXPECT_LT(ShareOfGapLeft(kind.problem, outcome->solution), method == "ssg" ? 0.05 : 0.01);
  }
}

INSTANTIATE_TEST_SUITE_P(EveryKind, StochasticDefaults,
                         testing::Combine(testing::Values("admm", "psg", "spg", "ssg", "adasg", "svrg", "saga",
                                                          "adaptive_sampling"),
                                          testing::ValuesIn(ProblemKinds())),
                         [](const auto& info) { return std::get<0>(info.param) + "_" + std::get<1>(info.param).name; });

TEST(StochasticOptions, EveryFormFindsTheSameOptimum) {
  const v1::Problem problem = ParseProblem(TwoInputs(), BoundsAndL1(), kGaussRule);
  std::string uneven;
  for (int i = 0; i < 49; ++i) absl::StrAppend(&uneven, " probabilities: ", 1 + i % 3);
  const std::vector<std::pair<std::string, double>> forms = {
      {"admm { rule: RULE_PRINTED }", 1e-3},
      {"admm { output: OUTPUT_U mu: 0.3 }", 1e-2},
      {"adasg { form: FORM_SUBGRADIENT }", 2e-2},
      {"psg { steps: STEPS_CONSTANT theta: 10 }", 1e-2},
      {"psg { steps: STEPS_SQRT }", 1e-2},
      {"psg { importance: IMPORTANCE_UNIFORM }", 1e-2},
      {"psg { importance: IMPORTANCE_CURVATURE }", 1e-2},
      {"psg {" + uneven + "}", 1e-2},
      {"svrg { barzilai_borwein: false }", 1e-9},
      {"saga { importance: IMPORTANCE_WEIGHT }", 1e-9},
      {"saga { importance: IMPORTANCE_CURVATURE }", 1e-9},
      {"saga {" + uneven + "}", 1e-9},
      {"adaptive_sampling { modified: true }", 1e-9},
  };
  for (const auto& [method, bound] : forms) {
    EXPECT_LT(ShareOfGapLeft(problem, Value(Solve(WithMethod(problem, method))).solution), bound) << method;
  }
}

TEST(StochasticOptions, AStepThatIsTooLongFailsAndIsNamed) {
  const v1::Problem problem = ParseProblem(TwoInputs(), kGaussRule);
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"admm { rho: 1e-9 eta: 1e-9 }", "method.admm.eta"},
      {"psg { step: 1e4 }", "lower method.psg.step"},
      {"psg { theta: 1e6 nu: 0 }", "lower method.psg.theta"},
      {"spg { step: 1e300 }", "lower method.spg.step"},
      {"ssg { lipschitz: 1e-9 }", "method.ssg.lipschitz"},
      {"adasg { diameter: 1e200 }", "lower method.adasg.diameter"},
      {"svrg { step: 1e7 }", "lower method.svrg.step"},
      {"svrg { step: 1e300 }", "lower method.svrg.step"},
      {"saga { step: 1e4 }", "lower method.saga.step"},
      {"adaptive_sampling { step: 1e4 }", "lower method.adaptive_sampling.step"},
  };
  for (const auto& [method, remedy] : cases) {
    EXPECT_THAT(ErrorOf(Solve(WithMethod(problem, method))), testing::AllOf(HasSubstr("diverged"), HasSubstr(remedy)))
        << method;
  }
}

TEST(StochasticOptions, ARareLargeSampleIsNotTakenForDivergence) {
  const v1::Problem problem = ParseProblem(TwoInputs(), "objective { target: 'if(a > 0.98, 1, 1e-12)' }");
  for (const char* method : {"psg {}", "spg {}", "admm {}"}) EXPECT_OK(Solve(WithMethod(problem, method))) << method;
}

TEST(StochasticOptions, AControlWithNoEffectGoesToZero) {
  const v1::Problem problem = ParseProblem(TwoInputs(), kGaussRule, "pde { gain: '0' } control { initial: '1' }");
  for (const char* name : {"admm", "psg", "spg", "ssg", "adasg", "svrg", "saga", "adaptive_sampling"}) {
    EXPECT_LT(Value(Solve(WithMethod(problem, absl::StrCat(name, " {}")))).summary.control_l2_norm(), 0.01) << name;
  }
}

}  // namespace
}  // namespace leeway
