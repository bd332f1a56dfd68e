// The stochastic methods' updates, estimates and option checks, against their formulas.
#include <cmath>
#include <string>
#include <vector>

#include "core/linalg/dense.h"
#include "core/methods/batches.h"
#include "core/methods/estimates.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

// The control has no effect on the state, so the objective is u^2 / 2 + l1 |u|, for one number u that starts at 1.
constexpr char kParabola[] = R"pb(
  mesh { rectangle { cells: [ 2, 2 ] } }
  pde { gain: "0" }
  control { actuators: "1" initial: "1" }
  objective { l2: 1 }
  stop { tolerance: 0 }
)pb";

struct Trace {
  std::vector<v1::Metrics> metrics;
  // The first value of the control after each step.
  std::vector<double> controls;
};

Trace TraceOf(const v1::Problem& problem, int steps) {
  const std::unique_ptr<Run> run = Value(StartRun(problem));
  Trace trace;
  for (int i = 0; i < steps; ++i) {
    trace.metrics.push_back(Value(run->Step()));
    trace.controls.push_back(run->iterate().control[0]);
  }
  return trace;
}

void ExpectControls(const std::string& method, const std::vector<double>& expected, const std::string& more = "") {
  const Trace trace = TraceOf(ParseProblem(kParabola, "method {" + method + "}", more), expected.size());
  EXPECT_THAT(trace.controls, testing::Pointwise(DoubleNear(1e-13), expected)) << method;
}

constexpr char kWithL1[] = "objective { l1: 0.1 }";

TEST(StochasticSteps, AdmmFollowsThePrintedRule) {
  // rho = 1/3 and eta = 2/3, so s = 1 - 0.3, v = 0.7/3 + 2/3 - 1 = -0.1, and lambda = 2 (1/6) 0.8.
  const double theta = (1 + std::sqrt(5)) / 2;
  const double second_s = -0.1 - (0.8 / 3 - 0.1) / (theta / 3);
  ExpectControls("admm { rule: RULE_PRINTED }", {0.7, second_s}, kWithL1);
  ExpectControls("admm { rule: RULE_PRINTED output: OUTPUT_U }", {-0.1}, kWithL1);
  ExpectControls("admm { rule: RULE_PRINTED output: OUTPUT_Z }", {0.7, 0.7 + (second_s - 0.7) / theta}, kWithL1);
  const Trace safe = TraceOf(ParseProblem(kParabola, kWithL1, "method { admm { lipschitz: 3 } }"), 2);
  EXPECT_NEAR(safe.metrics[0].feasibility_violation(), std::abs((0.7 / 3 + 11.0 / 3 - 1) / 4 - 0.7), 1e-13);
  EXPECT_NEAR(safe.metrics[1].step(), 1 / (theta + 3), 1e-13);
}

TEST(StochasticSteps, TheProxStopsAtZeroWhereTheSubgradientHopsOver) {
  ExpectControls("spg { step: 0.8 }", {0.12, 0}, kWithL1);
  ExpectControls("ssg { step: 0.8 }", {0.12, -0.056}, kWithL1);
  ExpectControls("spg { lipschitz: 1 }", {1.0 / 2, 1.0 / 3, 1.0 / 4});
}

TEST(StochasticSteps, AdasgDividesByTheDirectionsSoFar) {
  ExpectControls("adasg { diameter: 0.25 }", {0.75, 0.75 - 0.25 * 0.75 / 1.25});
  ExpectControls("adasg { diameter: 0.25 }", {0.725}, kWithL1);
  ExpectControls("adasg { diameter: 0.25 form: FORM_SUBGRADIENT }", {0.75}, kWithL1);
}

TEST(StochasticSteps, PsgHasThreeStepRules) {
  ExpectControls("psg { theta: 0.5 nu: 1 }", {0.75, 0.75 * 5 / 6});
  const std::string robust = " theta: 2 diameter: 1 second_moment: 64 average_from: 1 }";
  ExpectControls("psg { steps: STEPS_SQRT" + robust, {0.75, 0.75 * (1 - 0.25 / std::sqrt(2))});
  ExpectControls("psg { steps: STEPS_CONSTANT" + robust, {0.95, 0.95 * 0.95}, "stop { iterations: 25 }");
}

TEST(StochasticSteps, PsgAveragesTheTailByStepLength) {
  // u_n = 1/n and t_n = 1/(n + 1), averaged from n = 3.
  ExpectControls("psg { theta: 1 nu: 1 average_from: 0.5 }",
                 {1.0 / 2, 1.0 / 3, 1.0 / 3, (1.0 / 12 + 1.0 / 20) / (1.0 / 4 + 1.0 / 5)}, "stop { iterations: 5 }");
}

TEST(StochasticSteps, SvrgTakesTheBarzilaiBorweinStepAfterTheFirstEpoch) {
  ExpectControls("svrg { step: 0.4 inner_steps: 4 }", {std::pow(0.9, 4), std::pow(0.9 * 0.75, 4)});
  ExpectControls("svrg { step: 0.4 inner_steps: 4 barzilai_borwein: false }", {std::pow(0.9, 4), std::pow(0.9, 8)});
}

TEST(StochasticSteps, AdaptiveSamplingGrowsItsBatchUpToTheWholeRule) {
  for (const char* rule : {"sampling { monte_carlo { samples: 81 } }", "sampling { gauss { points: 3 } }"}) {
    const Trace trace = TraceOf(ParseProblem(SparseHeat(6), rule, "method { adaptive_sampling {} }"), 80);
    EXPECT_EQ(trace.metrics.front().batch_size(), 2);
    EXPECT_EQ(trace.metrics.back().batch_size(), 81);
    EXPECT_TRUE(std::ranges::is_sorted(trace.metrics, {}, &v1::Metrics::batch_size));
  }
}

TEST(StochasticSteps, AdaptiveSamplingKeepsASmallBatchWhereThereIsNoNoise) {
  const Trace trace = TraceOf(ParseProblem(kParabola, "random { key: 'a' value { uniform {} } } pde { source: 'a' }",
                                           "method { adaptive_sampling { step: 0.1 } }"),
                              30);
  EXPECT_EQ(trace.metrics.back().batch_size(), 2);
}

TEST(StochasticSteps, AdaptiveSamplingStopsAtTheNoiseFloorUnlessALimitIsSet) {
  const std::string method = "method { adaptive_sampling { max_batch: 16 } }";
  EXPECT_THAT(Value(Solve(ParseProblem(SparseHeat(4), method))).ending.reason, HasSubstr("max_batch"));
  EXPECT_EQ(Value(Solve(ParseProblem(SparseHeat(4), method, "stop { iterations: 300 }"))).summary.iterations(), 300);
}

TEST(Batches, GrowAsPrintedUntilTheWholeRuleIsCheaper) {
  const Trace fresh = TraceOf(ParseProblem(SparseHeat(3), "method { admm { lipschitz: 0.004 } }"), 200);
  EXPECT_EQ(fresh.metrics[49].sample_gradients(), 887);
  EXPECT_EQ(fresh.metrics[199].sample_gradients(), 16192);
  const Trace on_rule = TraceOf(ParseProblem(SparseHeat(6), "sampling { gauss { points: 2 } } method { spg {} }"), 50);
  EXPECT_EQ(on_rule.metrics.back().batch_size(), 16);
  EXPECT_EQ((BatchSchedule{.factor = 1e300, .exponent = 1e300, .max = 7}).At(5), 7);
}

// The steps before which the mesh is refined.
std::vector<int64_t> RefinementSteps(const std::string& options, int steps) {
  const Trace trace =
      TraceOf(ParseProblem(SparseHeat(2), "objective { l2: 0.2 } control { space: CONTROL_SPACE_CELLWISE }",
                           absl::StrCat("stop { iterations: ", steps, " } method { psg {", options, "} }")),
              steps);
  std::vector<int64_t> found;
  double h = std::sqrt(0.5);
  for (const v1::Metrics& metrics : trace.metrics) {
    for (; metrics.mesh_size() < 0.75 * h; h /= 2) found.push_back(metrics.iteration());
  }
  return found;
}

TEST(MeshSchedule, RefinesWhenTheBoundFallsBelowTheMeshSize) {
  EXPECT_THAT(RefinementSteps("refine { k: 1 c: 17.5 }", 200), ElementsAre(9, 33, 83, 182));
  EXPECT_THAT(RefinementSteps("refine { k: 1 c: 17.5 max_cells: 200 }", 200), ElementsAre(9, 33));
  EXPECT_THAT(RefinementSteps("theta: 5 nu: 0 refine { c: 10 r: 0.5 }", 30), ElementsAre(12, 17, 24));
  EXPECT_THAT(RefinementSteps("steps: STEPS_SQRT refine { c: 2 }", 40), ElementsAre(3, 9, 33));
  EXPECT_THAT(RefinementSteps("step: 1 refine { schedule: SCHEDULE_CONSTANT c: 1 }", 16), ElementsAre(1, 1));
  EXPECT_THAT(RefinementSteps("theta: 5 nu: 9.5 refine {}", 40), ElementsAre(2, 12, 33));
}

TEST(MeshSchedule, ARunFromACoarseMeshEndsNearTheFineMeshsOptimum) {
  const std::string rule = "sampling { gauss { points: 2 } }";
  const double optimum = Value(Solve(ParseProblem(SparseHeat(16), rule))).summary.objective();
  const v1::Summary summary =
      Value(Solve(ParseProblem(SparseHeat(2), rule, "stop { iterations: 1500 }",
                               "method { psg { average_from: 0.3 refine { c: 60 max_cells: 512 } } }")))
          .summary;
  // The gap at the start is 0.023, and the two meshes cut their squares differently.
  EXPECT_NEAR(summary.objective(), optimum, 5e-4);
}

double LargestEigenvalue(Model& model, const Batch& batch) {
  const Vector roots = model.space().measures().cwiseSqrt();
  const Vector zero = Vector::Zero(roots.size());
  Eigen::MatrixXd hessian(roots.size(), roots.size());
  for (Eigen::Index j = 0; j < roots.size(); ++j) {
    hessian.col(j) =
        roots.cwiseProduct(Value(model.HessianProduct(batch, zero, Vector::Unit(roots.size(), j))) / roots[j]);
  }
  return SymmetricEigenpairs(hessian).values.maxCoeff() + model.space().l2();
}

TEST(Estimates, MatchTheDenseEigenvalues) {
  // With the second gain, the leading eigenvector is orthogonal to the constants.
  for (const char* gain : {"pde { gain: '1' }", "pde { gain: 'x - 0.5' }"}) {
    const v1::Problem problem = ParseProblem(SparseHeat(6), gain, "sampling { sobol { samples: 40 } }");
    const Instance instance = Value(Instance::Create(problem, TestResources()));
    Model& model = *instance.model;
    const double mean = Value(EstimateLipschitz(model, *instance.rule, instance.initial));
    if (problem.pde().gain() == "1") {
      EXPECT_LE(model.sample_gradients(), 4 * 40);
    }
    EXPECT_NEAR(mean / LargestEigenvalue(model, Batch::All(*instance.rule)), 1, 0.02) << gain;
    const Vector each = Value(EstimateSampleLipschitz(model, *instance.rule, instance.initial));
    for (const int64_t i : {0, 17, 39}) {
      const double exact = LargestEigenvalue(model, {.set = instance.rule.get(), .begin = i, .end = i + 1});
      EXPECT_NEAR(each[i] / exact, 1, 0.1) << gain;
    }
  }
}

std::string CreationError(const std::string& method, const std::string& more = "sampling { gauss { points: 2 } }") {
  return ErrorOf(StartRun(ParseProblem(SparseHeat(3), more, "method {" + method + "}")));
}

TEST(OptionChecks, NameTheKeyTheValueAndTheRule) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"admm { mu: 1 }", "method.admm.mu: is 1; it must lie strictly between 0 and 1"},
      {"admm { rho: nan }", "method.admm.rho: is nan; it must be positive"},
      {"admm { rule: 7 }", "method.admm.rule: is 7"},
      {"admm { batch { size: 0 } }", "method.admm.batch.size: is 0; it must be at least 1"},
      {"spg { batch { size: 1000000000000 } }", "method.spg.batch.size: is 1000000000000; it must be at most"},
      {"ssg { step: inf }", "method.ssg.step: is inf"},
      {"adasg { diameter: -1 }", "method.adasg.diameter: is -1"},
      {"psg { average_from: 1.5 }", "method.psg.average_from: is 1.5"},
      {"psg { theta: 1 refine { k: 1 } }", "method.psg.theta: is 1; with refine.k it must be above"},
      {"psg { refine { max_cells: 4 } }", "method.psg.refine.max_cells: is 4; it must be at least 18"},
      {"psg { probabilities: [1, 2] }", "method.psg.probabilities: has 2 entries"},
      {"saga { probabilities: [1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1] }",
       "method.saga.probabilities[3]: is 0"},
      {"svrg { inner_steps: -1 }", "method.svrg.inner_steps: is -1"},
      {"adaptive_sampling { initial_batch: 1 }", "method.adaptive_sampling.initial_batch: is 1"},
      {"adaptive_sampling { initial_batch: 8 max_batch: 4 }", "method.adaptive_sampling.max_batch: is 4"},
  };
  for (const auto& [method, error] : cases) EXPECT_THAT(CreationError(method), StartsWith(error));
}

TEST(OptionChecks, RefuseAnOptionThatWouldBeIgnored) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"admm { batch { size: 2 factor: 1 } }", "method.admm.batch.factor"},
      {"admm { rule: RULE_PRINTED lipschitz: 1 }", "method.admm.lipschitz"},
      {"spg { step: 1 lipschitz: 1 }", "method.spg.lipschitz"},
      {"psg { steps: STEPS_SQRT step: 1 }", "method.psg.step"},
      {"psg { step: 1 theta: 1 }", "method.psg.theta"},
      {"psg { steps: STEPS_SQRT nu: 1 }", "method.psg.nu"},
      {"psg { diameter: 1 }", "method.psg.diameter"},
      {"adaptive_sampling { switch_share: 0.5 }", "method.adaptive_sampling.switch_share"},
  };
  for (const auto& [method, key] : cases) EXPECT_THAT(CreationError(method), StartsWith(key + ": has no effect"));
  EXPECT_THAT(CreationError("psg { importance: IMPORTANCE_UNIFORM }", ""), HasSubstr("without sampling"));
}

TEST(OptionChecks, RefuseAProblemThatDoesNotSuitAndOfferAnAlternative) {
  for (const std::string name : {"admm", "psg", "spg", "ssg", "adasg", "svrg", "saga", "adaptive_sampling"}) {
    EXPECT_THAT(CreationError(name + " {}", "sampling { gauss { points: 2 } } objective { risk { cvar {} } }"),
                testing::AllOf(StartsWith("method: " + name), HasSubstr("use auto")));
  }
  EXPECT_THAT(CreationError("saga {}", ""), HasSubstr("or use psg"));
  EXPECT_THAT(CreationError("adaptive_sampling { modified: true }", ""), HasSubstr("has no sampling"));
  EXPECT_THAT(CreationError("saga {}", "sampling { monte_carlo { samples: 100000000 } }"),
              testing::AllOf(HasSubstr("memory budget"), HasSubstr("use svrg")));
}

}  // namespace
}  // namespace leeway
