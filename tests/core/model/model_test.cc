// The model's derivatives, and its promise of the same bits by any route.
#include <random>

#include "core/random/draws.h"
#include "core/run/gradient_check.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;

constexpr Want kGradient = Want::kValueAndGradient;

// Each feature of the format is left out, fixed or random, by chance.
v1::Problem RandomProblem(uint32_t seed) {
  std::mt19937 engine(seed);
  const auto pick = [&](const std::vector<std::string>& texts) { return texts[engine() % texts.size()]; };
  const bool flat = engine() % 3 != 0;
  const auto boundary = [&](const std::string& where) {
    return absl::StrCat(
        "pde { boundary { where: '", where, "' ",
        pick({"dirichlet: '0'", "dirichlet: 'a + y'", "flux: '1 - x'", "flux: 'b*x'",
              "robin { coefficient: '2' ambient: 'a' }", "robin { coefficient: 'b + x' ambient: '1' }"}),
        " } }");
  };
  std::string text = flat ? "mesh { rectangle { cells: [5, 4] max: [2, 1] } }" : "mesh { box { cells: [3, 2, 3] } }";
  text += R"pb(
    random {
      key: "a"
      value { normal { stddev: 0.3 } }
    }
    random {
      key: "b"
      value { beta { alpha: 2 beta: 3 min: 1 max: 2 } }
    }
    random {
      key: "g"
      value { field { covariance: COVARIANCE_EXPONENTIAL length: 1 variance: 0.2 terms: 3 } }
    }
  )pb";
  v1::Problem problem = ParseProblem(text);
  const std::string third = flat ? "" : ", 'b*z'";
  for (const std::string& part : {
           pick({"", "pde { diffusion: '1 + x*y' }", "pde { diffusion: 'b' }", "pde { diffusion: 'exp(g + a*x)' }"}),
           pick({"", "pde { velocity: ['1', 'x'" + third + "] }", "pde { velocity: ['a + y', 'g'" + third + "] }"}),
           pick({"", "pde { reaction: '1 + y' }", "pde { reaction: 'b*x' }"}),
           pick({"", "pde { source: 'sin(x)' }", "pde { source: 'a + g' }"}),
           pick({"", "pde { gain: 'x > 0.4' }", "pde { gain: 'b - a*y' }", "pde { gain: 'b' }"}),
           pick({"pde { boundary { where: 'left' dirichlet: 'y' } }",
                 "pde { boundary { where: 'left' robin { coefficient: 'b' } } }"}),
           boundary("top"),
           boundary("right"),
           pick({"objective { target: 'x*y' }", "objective { target: 'a + g*x' }"}),
           pick({"", "objective { weight: 'y > 0.3' }", "objective { weight: 'b*x' }"}),
           pick({"", "objective { l2: 0.01 }"}),
           pick({"", "", "objective { risk { cvar { level: 0.6 smoothing: 0.1 } } }",
                 "objective { risk { mean_variance {} } }", "objective { risk { entropic { theta: 2 } } }"}),
           pick({"control { min: '-1' max: '1 + x' } objective { l1: 0.1 }", "control { mass: MASS_CONSISTENT }",
                 "control { space: CONTROL_SPACE_CELLWISE }", "control { actuators: ['x < 0.6', 'y', 'x*x'] }"}),
           pick({"sampling { monte_carlo { samples: 7 } }", "sampling { sobol { samples: 9 } }"}),
       }) {
    problem.MergeFrom(ParseProblem(part));
  }
  return problem;
}

Vector Wave(Eigen::Index size, double frequency) {
  return Vector::NullaryExpr(size, [&](Eigen::Index i) { return std::sin(frequency * (i + 1)); });
}

TEST(Model, GradientsPassTheTaylorTestForRandomCombinationsOfFeatures) {
  for (uint32_t seed = 0; seed < 150; ++seed) {
    const v1::Problem problem = RandomProblem(seed);
    SCOPED_TRACE(problem.ShortDebugString());
    const Instance instance = Value(Instance::Create(problem, TestResources()));
    const v1::GradientCheck check = Value(TaylorTest(*instance.model, instance.risk(), Batch::All(*instance.rule),
                                                     instance.initial, {seed, Stream::kVerification}));
    ASSERT_GE(check.remainders_size(), 5);
    EXPECT_NEAR(check.order(), 2, 0.05);
  }
}

TEST(Model, HessianProductsAreDifferencesOfGradientsAndSumsAreOfTheSamples) {
  for (uint32_t seed = 200; seed < 240; ++seed) {
    const v1::Problem problem = RandomProblem(seed);
    SCOPED_TRACE(problem.ShortDebugString());
    const Instance instance = Value(Instance::Create(problem, TestResources()));
    Model& model = *instance.model;
    const Batch batch{.set = instance.rule.get(), .begin = 1, .end = 7};
    const Vector u = Wave(model.space().size(), 1);
    const Vector direction = Wave(u.size(), 2.3);

    const Tracking sum = Value(model.Evaluate(batch, u, kGradient));
    const SampleTerms each = Value(model.EvaluateEach(batch, u, kGradient));
    EXPECT_NEAR(sum.value, each.values.mean(), 1e-13 * sum.value);
    EXPECT_NEAR(sum.variance, (each.values.array() - sum.value).square().mean(), 1e-12 * sum.value * sum.value);
    EXPECT_TRUE(sum.gradient.isApprox(each.gradients.rowwise().mean(), 1e-11));

    const Eigen::MatrixXd changes =
        Value(model.EvaluateEach(batch, u + direction, kGradient)).gradients - each.gradients;
    EXPECT_TRUE(Value(model.HessianProduct(batch, u, direction)).isApprox(changes.rowwise().mean(), 1e-9));
    const Vector factors = Vector::LinSpaced(batch.size(), 1, 2);
    const Eigen::MatrixXd products = Value(model.HessianProductEach(batch, u, direction * factors.transpose()));
    EXPECT_TRUE(products.isApprox(changes * factors.asDiagonal(), 1e-9));
  }
}

Tracking SparseHeatAt(const Resources& resources, int samples, int passes) {
  const v1::Problem problem =
      ParseProblem(SparseHeat(8), absl::StrCat("sampling { sobol { samples: ", samples, " } }"));
  const Instance instance = Value(Instance::Create(problem, resources));
  instance.model->Keep(*instance.rule);
  Tracking tracking;
  for (int pass = 0; pass < passes; ++pass) {
    tracking = Value(instance.model->Evaluate(Batch::All(*instance.rule), Wave(81, passes - pass), kGradient));
  }
  return tracking;
}

TEST(Model, InstructionSetsAgreeOnCountsThatDoNotFillTheLanes) {
  for (const int samples : {1, 3, 13}) {
    const Tracking reference = SparseHeatAt(TestResources(), samples, 1);
    ForEachInstructionSet([&] {
      const Tracking tracking = SparseHeatAt(TestResources(), samples, 1);
      EXPECT_NEAR(tracking.value, reference.value, 1e-14);
      EXPECT_TRUE(tracking.gradient.isApprox(reference.gradient, 1e-12));
    });
  }
}

TEST(Model, BitsDependOnNeitherThreadsNorTheMemoryBudget) {
  const Tracking reference = SparseHeatAt(TestResources(), 1001, 1);
  for (const int64_t budget : {0, 200'000, 1 << 30}) {
    for (const int threads : {1, 2}) {
      Resources resources = TestResources(threads);
      resources.memory_budget_bytes = budget;
      const Tracking tracking = SparseHeatAt(resources, 1001, 10);
      EXPECT_EQ(tracking.value, reference.value);
      EXPECT_EQ(tracking.gradient, reference.gradient);
    }
  }
}

TEST(Model, ADrawHasTheSameBitsFromStoredFactorsAsFromThoseMadeAhead) {
  const v1::Problem problem = ParseProblem(SparseHeat(6), "sampling { gauss { points: 3 } }");
  const Instance stored = Value(Instance::Create(problem, TestResources()));
  const Instance ahead = Value(Instance::Create(problem, TestResources()));
  stored.model->Keep(*stored.rule);
  const SampleSetPtr draws = DrawsFrom(stored.rule, {}, {1, Stream::kMethod});
  for (int64_t k = 0; k < 30; ++k) {
    const Batch one{.set = draws.get(), .begin = k, .end = k + 1};
    EXPECT_EQ(Value(stored.model->Evaluate(one, Wave(49, k), kGradient)).gradient,
              Value(ahead.model->Evaluate(one, Wave(49, k), kGradient)).gradient);
  }
}

TEST(Model, ManyDrawsFromASmallRuleGiveTheirPlainMean) {
  const v1::Problem problem = ParseProblem(SparseHeat(4), "sampling { gauss { points: 2 } }");
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  const SampleSetPtr draws = DrawsFrom(instance.rule, {}, {1, Stream::kMethod});
  const Batch batch{.set = draws.get(), .begin = 5, .end = 45};
  const Tracking sum = Value(instance.model->Evaluate(batch, Wave(25, 1), kGradient));
  EXPECT_EQ(instance.model->sample_gradients(), 40);
  const SampleTerms each = Value(instance.model->EvaluateEach(batch, Wave(25, 1), kGradient));
  EXPECT_NEAR(sum.value, each.values.mean(), 1e-15);
  EXPECT_TRUE(sum.gradient.isApprox(each.gradients.rowwise().mean(), 1e-13));
}

TEST(Model, TheTrackingTermKeepsItsDigitsNearALargeTarget) {
  const v1::Problem problem = ParseProblem(R"pb(
    mesh { rectangle { cells: [ 8, 8 ] } }
    pde { boundary { where: "all" dirichlet: "300.001" } }
    objective { target: "300" }
  )pb");
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  EXPECT_NEAR(Value(instance.model->Evaluate(Batch::All(*instance.rule), instance.initial, Want::kValue)).value, 5e-7,
              1e-15);
}

TEST(Model, ABadSampleFailsOnlyWhenItIsUsed) {
  v1::Problem problem = ParseProblem(R"pb(
    mesh { rectangle { cells: [ 2, 2 ] } }
    random {
      key: "k"
      value { uniform {} }
    }
    pde { diffusion: "if(x > 0.8 && y > 0.6, k, 1)" }
  )pb");
  problem.mutable_sampling()->mutable_scenarios()->set_content("k\n1\n2\n-3\n4\n");
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  EXPECT_OK(instance.model->Evaluate({.set = instance.rule.get(), .begin = 0, .end = 2}, instance.initial, kGradient));
  EXPECT_THAT(ErrorOf(instance.model->Evaluate(Batch::All(*instance.rule), instance.initial, kGradient)),
              AllOf(HasSubstr("pde.diffusion must be positive, but is -3"), HasSubstr("(0.833333, 0.666667)"),
                    HasSubstr("sample 2 (k = -3)")));
}

TEST(Executor, ReturnsTheEarliestErrorAndSurvivesExceptions) {
  Executor& executor = *TestResources(2).executor;
  const auto fail_late = [](int64_t task, Vector&) {
    return task < 500 ? absl::OkStatus() : absl::InternalError(absl::StrCat(task));
  };
  EXPECT_EQ(ErrorOf(executor.Sum(1000, 1, fail_late)), "500");
  EXPECT_TRUE(absl::IsResourceExhausted(
      executor.Sum(10, 1, [](int64_t, Vector&) -> absl::Status { throw std::bad_alloc(); }).status()));
  const auto add_index = [](int64_t task, Vector& sum) {
    sum[0] += task;
    return absl::OkStatus();
  };
  EXPECT_EQ(Value(executor.Sum(1001, 1, add_index))[0], 500500);
}

}  // namespace
}  // namespace leeway
