// Runs on a reduced basis, against the same runs on the full model.
#include <cmath>

#include "core/reduced/greedy.h"
#include "core/run/memory.h"
#include "core/run/queries.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr const char* kPlate = R"pb(
  mesh { rectangle { cells: [ 14, 14 ] } }
  random {
    key: "a"
    value { uniform { min: 1 max: 2 } }
  }
  random {
    key: "b"
    value { uniform { min: -1 max: 1 } }
  }
  pde { diffusion: "a + 0.5*b*x" }
  objective { target: "sin(3*x)*y" l2: 1e-2 }
  sampling { monte_carlo { samples: 40 } }
)pb";
constexpr const char* kHeaters = "control { actuators: ['x < 0.5', 'y', 'x*y > 0.3'] }";
constexpr const char* kReduced = "reduced_basis {}";
constexpr const char* kEverythingRandom = R"pb(
  pde {
    velocity: [ "b", "a*x" ]
    reaction: "a*y"
    source: "b + x*exp(a)"
    gain: "1 + 0.3*b*y"
    boundary { where: "left" dirichlet: "a + b*y" }
    boundary {
      where: "top"
      robin { coefficient: "a" ambient: "b*x" }
    }
    boundary { where: "right" flux: "b*y" }
  }
  objective { target: "a*x + y" weight: "1 + b*x*y" }
)pb";

template <class Values>
double RelativeDistance(const Values& actual, const Values& expected) {
  const auto truth = Vector::Map(expected.data(), expected.size());
  return (Vector::Map(actual.data(), actual.size()) - truth).norm() / truth.norm();
}

v1::Problem WithoutBasis(v1::Problem problem) {
  problem.clear_reduced_basis();
  return problem;
}

void ExpectSameAsFull(const v1::Problem& problem, double tolerance = 1e-5) {
  const Outcome full = Value(Solve(WithoutBasis(problem)));
  const Outcome reduced = Value(Solve(problem));
  EXPECT_EQ(reduced.ending.converged, full.ending.converged) << reduced.ending.reason;
  EXPECT_LT(RelativeDistance(reduced.solution.control(), full.solution.control()), tolerance);
  EXPECT_LT(RelativeDistance(reduced.solution.state_mean(), full.solution.state_mean()), tolerance);
  EXPECT_LT(RelativeDistance(reduced.solution.state_stddev(), full.solution.state_stddev()), 10 * tolerance);
  EXPECT_NEAR(reduced.summary.objective(), full.summary.objective(), tolerance * full.summary.objective());
  const v1::ReducedBasisReport& report = reduced.summary.reduced_basis();
  EXPECT_LE(report.estimate(), 1e-5);
  EXPECT_LE(report.checked_error(), 1e-5);
  EXPECT_EQ(report.check_samples(), 8);
  EXPECT_LT(report.size(), full.solution.state_mean_size() * 2 / 3);
  EXPECT_EQ(reduced.summary.warnings_size(), full.summary.warnings_size());
}

TEST(ReducedBasis, FindsTheFullModelsOptimum) {
  const std::vector<std::string> changes = {
      "",
      kHeaters,
      kEverythingRandom,
      "control { space: CONTROL_SPACE_CELLWISE max: '1' } objective { l1: 1e-3 }",
      "control { mass: MASS_CONSISTENT } pde { diffusion: '1 + x' source: 'a*x + b' }",
      "pde { diffusion: 'exp(b*(x < 0.5) + a*(x >= 0.5))' } sampling { sobol { samples: 600 } }",
      R"pb(pde { boundary { where: "all" dirichlet: "300" } }
           objective {
             target: "300 + 0.01*x"
             risk { cvar { level: 0.8 } }
           })pb",
      "objective { risk { mean_variance {} } }",
      absl::StrCat(kHeaters, "objective { risk { entropic {} } }"),
      R"pb(random {
             key: "g"
             value { field { covariance: COVARIANCE_COSINE length: 0.7 terms: 3 } }
           }
           pde { diffusion: "3 + g" source: "g*x" })pb",
      "pde { diffusion: 'if(x < 0.5, exp(5*b), a)' }",
      "linear_solver: LINEAR_SOLVER_ITERATIVE pde { source: 'b' }",
  };
  for (const std::string& change : changes) {
    SCOPED_TRACE(change);
    ExpectSameAsFull(ParseProblem(kPlate, kReduced, change));
  }
}

TEST(ReducedBasis, ALargeOffsetLeavesTheObjectiveItsDigits) {
  for (const char* change :
       {"pde { boundary { where: 'left' dirichlet: '1e5 + b*y' } } objective { target: '1e5 + 0.1*x' }",
        "pde { boundary { where: 'all' robin { coefficient: 'a' ambient: '300 + b' } } }"
        "objective { target: '300 + b + 0.01*x' weight: 'a + y' }",
        "objective { target: 'exp((a + 390) - (390 + x))' }", "objective { target: '((x + 5e5) - (a + 5e5))^2' }"}) {
    const v1::Problem problem = ParseProblem(kPlate, kReduced, change);
    const double expected = Value(Solve(WithoutBasis(problem))).summary.objective();
    EXPECT_NEAR(Value(Solve(problem)).summary.objective(), expected, 1e-5 * expected) << change;
  }
}

TEST(ReducedBasis, WorksInThreeDimensions) {
  v1::Problem problem = ParseProblem(kPlate, kReduced);
  *problem.mutable_mesh() = ParseProblem("mesh { box { cells: [ 6, 6, 6 ] } }").mesh();
  ExpectSameAsFull(problem);
}

TEST(ReducedBasis, ServesARuleThatGrows) {
  v1::Problem problem = ParseProblem(kPlate, kReduced);
  problem.clear_sampling();
  ExpectSameAsFull(problem);
}

// With the same draws, a stochastic method takes nearly the same steps.
TEST(ReducedBasis, ServesEveryMethod) {
  const google::protobuf::OneofDescriptor* kinds = v1::Method::descriptor()->FindOneofByName("kind");
  for (int i = 0; i < kinds->field_count(); ++i) {
    const std::string name = kinds->field(i)->name();
    SCOPED_TRACE(name);
    ExpectSameAsFull(ParseProblem(kPlate, kHeaters, kReduced, "stop { iterations: 150 } method {" + name + " {} }"),
                     1e-4);
  }
}

TEST(ReducedModel, EveryDerivativeIsTheFullModelsOnceTheBasisSpansTheMesh) {
  const v1::Problem problem = ParseProblem(kPlate, kEverythingRandom, "reduced_basis { tolerance: 1e-10 }");
  v1::Problem coarse = problem;
  coarse.mutable_mesh()->mutable_rectangle()->mutable_cells()->Set(0, 2);
  const Instance instance = Value(Instance::Create(coarse, TestResources()));
  Model& full = *instance.model;
  Model& reduced = *instance.reduced;
  const Vector u = Vector::Random(full.space().size());
  Greedy greedy(*instance.reduced, instance.reduced_options, instance.rule, instance.key(Stream::kVerification));
  ASSERT_OK(greedy.Conclude(u, /*may_move=*/false));
  ASSERT_EQ(greedy.report().size(), 30);

  const Batch batch{.set = instance.rule.get(), .begin = 3, .end = 14};
  const Eigen::MatrixXd directions = Eigen::MatrixXd::Random(u.size(), batch.size());
  const auto results = [&](Model& model) {
    const Tracking mean = Value(model.Evaluate(batch, u, Want::kValueAndGradient));
    const SampleTerms each = Value(model.EvaluateEach(batch, u, Want::kValueAndGradient));
    return std::vector<Eigen::MatrixXd>{Eigen::Vector2d(mean.value, mean.variance),
                                        mean.gradient,
                                        each.values,
                                        each.gradients,
                                        Value(model.HessianProduct(batch, u, directions.col(0))),
                                        Value(model.HessianProductEach(batch, u, directions))};
  };
  const std::vector<Eigen::MatrixXd> expected = results(full);
  const std::vector<Eigen::MatrixXd> actual = results(reduced);
  for (size_t i = 0; i < expected.size(); ++i) EXPECT_LT(RelativeDistance(actual[i], expected[i]), 1e-10) << i;
  EXPECT_EQ(reduced.sample_gradients(), full.sample_gradients());
}

TEST(ReducedBasis, TheEstimateFollowsTheTrueError) {
  int size = 0;
  for (const double tolerance : {1e-2, 1e-4, 1e-7}) {
    const v1::Problem problem =
        ParseProblem(kPlate, kHeaters, absl::StrCat("reduced_basis { check_samples: 40 tolerance: ", tolerance, " }"));
    const v1::ReducedBasisReport report = Value(Solve(problem)).summary.reduced_basis();
    EXPECT_LE(report.checked_error(), tolerance);
    EXPECT_LT(report.checked_error(), 3 * report.estimate());
    EXPECT_GT(report.checked_error(), report.estimate() / 30);
    EXPECT_LT(report.check_samples(), 40) << "snapshots are left out";
    EXPECT_GT(report.size(), size);
    size = report.size();
  }
}

TEST(ReducedBasis, AFullBasisIsNoConvergence) {
  const Outcome outcome = Value(Solve(ParseProblem(kPlate, "reduced_basis { max_size: 3 }")));
  EXPECT_FALSE(outcome.ending.converged);
  EXPECT_THAT(outcome.ending.reason, HasSubstr("reduced_basis.max_size (3)"));
  EXPECT_THAT(outcome.summary.warnings(), ElementsAre(HasSubstr("reduced_basis.max_size (3)")));
  EXPECT_EQ(outcome.summary.reduced_basis().size(), 3);
  EXPECT_GT(outcome.summary.reduced_basis().checked_error(), 1e-3);
}

TEST(ReducedBasis, CopesWithProblemsThatLeaveNothingToReduce) {
  for (const char* change :
       {"objective { target: '0' }", "pde { gain: '0' } objective { weight: '0' }", "stop { iterations: 0 }",
        "pde { boundary { where: 'all' dirichlet: '7' } } objective { target: '7' }",
        "sampling { monte_carlo { samples: 1 } }"}) {
    const v1::Problem problem = ParseProblem(kPlate, kReduced, change);
    const v1::Summary summary = Value(Solve(problem)).summary;
    EXPECT_NEAR(summary.objective(), Value(Solve(WithoutBasis(problem))).summary.objective(), 1e-8) << change;
    EXPECT_THAT(summary.warnings(), testing::IsEmpty()) << change;
  }
}

TEST(ReducedBasis, IsEmptyOnAMeshWithoutFreeVertices) {
  v1::Problem problem = ParseProblem(kPlate, kReduced, "pde { boundary { where: 'all' dirichlet: 'a*x' } }");
  problem.mutable_mesh()->mutable_rectangle()->mutable_cells()->Set(0, 1);
  const v1::Summary summary = Value(Solve(problem)).summary;
  EXPECT_EQ(summary.reduced_basis().size(), 0);
  EXPECT_NEAR(summary.objective(), Value(Solve(WithoutBasis(problem))).summary.objective(), 1e-14);
}

// With such contrasts the typical sample's matrix says little of the others', so the estimate can be too low.
TEST(ReducedBasis, AFailedCheckLeadsToMoreSnapshots) {
  int enriched = 0;
  for (const double tolerance : {1e-2, 3e-3, 1e-3, 3e-4, 1e-4}) {
    v1::Problem problem = ParseProblem(kPlate, "pde { diffusion: 'if(x < 0.5, exp(8*b), a)' }");
    problem.mutable_reduced_basis()->set_tolerance(tolerance);
    const v1::ReducedBasisReport checked = Value(Solve(problem)).summary.reduced_basis();
    problem.mutable_reduced_basis()->set_check_samples(0);
    const v1::ReducedBasisReport unchecked = Value(Solve(problem)).summary.reduced_basis();
    EXPECT_LE(checked.checked_error(), tolerance);
    EXPECT_FALSE(unchecked.has_checked_error());
    enriched += checked.size() > unchecked.size() ? 1 : 0;
  }
  EXPECT_GT(enriched, 0);
}

TEST(ReducedBasis, AJobThatGoesOnFromAnyLimitEndsAtTheOptimum) {
  const v1::Problem problem = ParseProblem(kReduced, R"pb(
    mesh { rectangle { cells: [ 20, 20 ] } }
    random {
      key: "a"
      value { uniform { min: 0.2 max: 3 } }
    }
    random {
      key: "b"
      value { uniform { min: 0.2 max: 3 } }
    }
    pde { diffusion: "if(x > 0.5, a, 1) + b*(y > 0.5)" }
    control { min: "-30" max: "30" }
    objective { target: "sin(pi*x)*sin(2*pi*y) + x" l2: 1e-3 }
    sampling { gauss { points: 5 } }
  )pb");
  const double optimum = Value(Solve(WithoutBasis(problem))).summary.objective();
  for (int limit = 1; limit <= 5; ++limit) {
    v1::Problem limited = problem;
    limited.mutable_stop()->set_iterations(limit);
    const auto first = Value(StartRun(limited));
    ASSERT_OK(RunToEnd(*first));
    const Outcome outcome = Value(RunToEnd(*Value(StartRun(problem, TestResources(), Value(first->Save())))));
    EXPECT_TRUE(outcome.ending.converged) << limit << ": " << outcome.ending.reason;
    EXPECT_NEAR(outcome.summary.objective(), optimum, 1e-6 * optimum) << limit;
  }
}

TEST(ReducedBasis, ASampleOutOfRangeFailsAsOnTheFullModel) {
  for (const char* change : {"pde { diffusion: '1 + 1.2*b*x' }", "objective { weight: '0.5 + b*y' }",
                             "pde { source: 'log(b)*x' }", "pde { source: 'log(x - 1)' }"}) {
    const v1::Problem problem = ParseProblem(kPlate, kReduced, change);
    const absl::Status expected = Solve(WithoutBasis(problem)).status();
    ASSERT_FALSE(expected.ok()) << change;
    EXPECT_THAT(ErrorOf(Solve(problem)),
                HasSubstr(std::string(expected.message().substr(0, expected.message().find(", but")))));
  }
}

TEST(ReducedBasis, CheckRefusesWhatCannotBeReduced) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"pde { diffusion: 'exp(b*x)' }", "pde.diffusion", "exponent"},
      {"pde { velocity: ['1', 'sin(a*y)'] }", "pde.velocity[1]", "sine"},
      {"pde { boundary { where: 'left' dirichlet: 'y < b' } }", "pde.boundary[0].dirichlet", "comparison"},
      {"objective { target: '1/(a + x)' }", "objective.target", "divisor"},
      {"method { psg { refine {} } }", "reduced_basis", "changes the mesh"},
      {"reduced_basis { tolerance: nan }", "reduced_basis.tolerance", "below 1"},
      {"reduced_basis { max_size: 0 }", "reduced_basis.max_size", "from 1"},
      {"reduced_basis { check_samples: -1 }", "reduced_basis.check_samples", "from 0"},
  };
  for (const auto& [change, key, words] : cases) {
    const auto description = Describe(ParseProblem(kPlate, kReduced, change), TestResources());
    EXPECT_EQ(KeyOf(description.status()), key) << change;
    EXPECT_THAT(ErrorOf(description), AllOf(HasSubstr(words), HasSubstr("reduced_basis"))) << change;
  }
  EXPECT_THAT(ErrorOf(StartRun(ParseProblem("mesh { rectangle { cells: [ 2, 2 ] } }", kReduced))),
              HasSubstr("nothing in this problem is random"));
}

TEST(ReducedBasis, ItsVectorsCountAsMemory) {
  const v1::Problem problem = ParseProblem(kPlate, "mesh { refine: 4 } reduced_basis { max_size: 1000 }");
  EXPECT_GT(Value(EstimateMemory(problem, 1)) - Value(EstimateMemory(WithoutBasis(problem), 1)), 8 * 1000 * 225 * 225);
}

TEST(ReducedBasis, OnlyDirichletTermsCountAsVectors) {
  const auto bytes = [](const char* pde) {
    const char* field = "random { key: 'g' value { field { covariance: COVARIANCE_COSINE length: 0.1 terms: 900 } } }";
    return Value(EstimateMemory(ParseProblem(kPlate, kReduced, field, pde), 1));
  };
  EXPECT_LT(bytes("pde { diffusion: '9 + g' }"), 3e9);
  EXPECT_GT(bytes("pde { boundary { where: 'left' dirichlet: 'g' } }"), 3e9);
}

// Requests an interrupt after so many more sums.
class InterruptingExecutor final : public Executor {
 public:
  absl::StatusOr<Vector> Sum(int64_t count, Eigen::Index width, const Task& task) override {
    if (countdown-- == 0) interrupt.Request();
    return TestResources().executor->Sum(count, width, task);
  }
  int threads() const override { return 1; }

  Interrupt interrupt;
  int64_t countdown = -1;
};

std::string RecordOf(Outcome outcome) {
  outcome.summary.clear_seconds();
  return outcome.summary.DebugString() + outcome.solution.SerializeAsString();
}

class ReducedRun : public testing::TestWithParam<const char*> {
 protected:
  const v1::Problem problem_ =
      ParseProblem(kPlate, "pde { source: 'b' } reduced_basis { tolerance: 1e-4 }", GetParam());
  const std::string expected_ = RecordOf(Value(Solve(problem_)));
};

TEST_P(ReducedRun, RestoringAfterEveryStepOnOtherThreadsChangesNoBit) {
  std::unique_ptr<leeway::Run> run = Value(StartRun(problem_));
  Resources resources = TestResources(2);
  resources.memory_budget_bytes = 0;
  while (!run->ended()) {
    ASSERT_OK(run->Step());
    run = Value(StartRun(problem_, resources, Value(run->Save())));
  }
  EXPECT_TRUE(RecordOf(Value(run->Finish(/*with_solution=*/true))) == expected_);
}

TEST_P(ReducedRun, InterruptionsChangeNoBit) {
  InterruptingExecutor executor;
  const auto run = Value(StartRun(problem_, {.executor = &executor, .interrupt = &executor.interrupt}));
  const auto persist = [&](const auto& call) {
    for (int64_t calls = 0;; calls += 1 + calls / 2) {
      executor.interrupt.Clear();
      executor.countdown = calls;
      if (auto result = call(); !absl::IsCancelled(result.status())) return Value(std::move(result));
    }
  };
  while (!run->ended()) persist([&] { return run->Step(); });
  EXPECT_TRUE(RecordOf(persist([&] { return run->Finish(/*with_solution=*/true); })) == expected_);
}

INSTANTIATE_TEST_SUITE_P(Methods, ReducedRun,
                         testing::Values("", "method { lbfgs {} }", "method { spg {} } stop { iterations: 9 }"));

}  // namespace
}  // namespace leeway
