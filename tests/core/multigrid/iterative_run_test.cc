// Whole problems on the iterative path, against the direct one.
#include <fstream>
#include <sstream>

#include "core/multigrid/multigrid_solver.h"
#include "core/run/queries.h"
#include "core/run/solve_tolerance.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

constexpr const char* kIterative = "linear_solver: LINEAR_SOLVER_ITERATIVE";
constexpr const char* kDirect = "linear_solver: LINEAR_SOLVER_DIRECT";
constexpr const char* kTwoVariables = R"pb(
  random {
    key: 'a'
    value { uniform { min: -1 max: 1 } }
  }
  random {
    key: 'b'
    value { uniform { min: -1 max: 1 } }
  }
  sampling { gauss { points: 3 } }
  objective { target: "sin(3*x)*y" l2: 1e-3 }
)pb";
constexpr const char* kSquare = "mesh { rectangle { cells: [24, 24] } } pde { diffusion: 'exp(a*x + b*y)' }";
constexpr const char* kBox = "mesh { box { cells: [9, 8, 9] } } pde { diffusion: 'exp(a*x + b*z)' }";

v1::Problem OnThePlate(const std::string& diffusion) {
  v1::Problem problem = ParseProblem(kTwoVariables, "mesh { refine: 1 }", R"pb(
    pde {
      boundary { where: "clamp" dirichlet: "30" }
      boundary {
        where: "cooled"
        robin { coefficient: "4 + b" ambient: "20" }
      }
    })pb");
  std::ostringstream content;
  content << std::ifstream("examples/plate.msh").rdbuf();
  problem.mutable_mesh()->set_content(content.str());
  problem.mutable_pde()->set_diffusion(diffusion);
  return problem;
}

// Solves once with a load of ones, for the first block of the rule.
MultigridSolver::Counts CountsOfOneSolve(const v1::Problem& problem) {
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  const auto discretization = Value(Discretization::Create(instance.model->basis(), instance.model->formulas()));
  const StateEquation& equation = discretization->equation;
  SampleBlock block;
  Workspace work;
  EXPECT_OK(discretization->Prepare(*instance.rule, 0, Interrupt::Never(), block, work));
  work.load.Resize(equation.free_count());
  std::fill_n(work.load.data(), equation.free_count() * LaneCount(), 1.0);
  EXPECT_OK(equation.SolveState(block.equation, work.load, {.tolerance = 1e-8}, work.state));
  return dynamic_cast<const MultigridSolver&>(equation.solver()).counts();
}

TEST(IterativePath, EvaluatesAsTheDirectOneDoesInFewCycles) {
  std::vector<v1::Problem> problems = {OnThePlate("2 + a + 1e4*region(\"copper\")"),
                                       OnThePlate("if(region(\"copper\"), 10^(4*a), 1)")};
  for (const char* mesh : {kSquare, kBox}) {
    for (const char* change : {
             "",
             "pde { diffusion: '2' source: 'a' }",
             "pde { diffusion: 'if(abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25, 1e4, 1)*(2 + a)' }",
             "pde { diffusion: 'if(x + b*y/2 < 0.5 + a/4, 1e4, 1)' }",
             "pde { reaction: '1e5*(1 + a*x)' }",
             "pde { reaction: '1 + a' boundary { where: 'left' flux: 'b' } }",
             "pde { boundary { where: 'all' robin { coefficient: '2 + a' ambient: '300' } } }",
             "pde { boundary { where: 'all' robin { coefficient: '1e20' } } }",
             "pde { boundary { where: 'all' robin { coefficient: '1e32' ambient: '300' } } }",
             "pde { diffusion: 'if(abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25, 1e-14, 1)*(2 + a)' }",
             "control { mass: MASS_CONSISTENT }",
             "control { space: CONTROL_SPACE_CELLWISE }",
         }) {
      problems.push_back(ParseProblem(kTwoVariables, mesh, change));
    }
  }
  problems.push_back(ParseProblem(kTwoVariables, kSquare, "pde { velocity: ['20 + 5*a', '10*x'] }"));
  problems.push_back(ParseProblem(kTwoVariables, kBox, "pde { velocity: ['5 + a', '3*x', '-2'] }"));
  for (v1::Problem& problem : problems) {
    SCOPED_TRACE(problem.pde().ShortDebugString());
    problem.mutable_control()->set_initial("1 + x");
    problem.set_linear_solver(v1::LINEAR_SOLVER_DIRECT);
    const v1::Evaluation direct = Value(EvaluateControl(problem, nullptr, TestResources()));
    problem.set_linear_solver(v1::LINEAR_SOLVER_ITERATIVE);
    const v1::Evaluation iterative = Value(EvaluateControl(problem, nullptr, TestResources()));
    EXPECT_NEAR(iterative.objective() / direct.objective(), 1, 1e-9);
    EXPECT_NEAR(iterative.stationarity() / direct.stationarity(), 1, 1e-9);
    const MultigridSolver::Counts counts = CountsOfOneSolve(problem);
    EXPECT_LE(counts.cycles, 30);
    EXPECT_EQ(counts.fallbacks, 0);
  }
}

TEST(IterativePath, MethodsReachTheSameOptimumInAboutAsManySteps) {
  for (const char* change : {
           "control { min: '-2' max: '3' } objective { l1: 2e-3 }",
           "method { cg {} }",
           "method { lbfgs {} }",
           "method { newton {} }",
           "objective { risk { cvar { level: 0.8 smoothing: 1e-3 } } }",
           "control { space: CONTROL_SPACE_ACTUATORS actuators: ['x < 0.5', 'y', 'x*y'] }",
           "pde { boundary { where: 'all' dirichlet: '300' } } objective { target: '300 + 0.1*x' }",
           "pde { velocity: ['10', 'a'] }",
       }) {
    SCOPED_TRACE(change);
    const Outcome direct = Value(Solve(ParseProblem(kTwoVariables, kSquare, change, kDirect)));
    const Outcome iterative = Value(Solve(ParseProblem(kTwoVariables, kSquare, change, kIterative)));
    EXPECT_TRUE(iterative.ending.converged) << iterative.ending.reason;
    EXPECT_LT(RelativeDistance(iterative, direct), 1e-6);
    EXPECT_LE(iterative.summary.iterations(), direct.summary.iterations() + 2);
  }
}

TEST(IterativePath, ResumesWithTheSameBitsOnOtherThreadsAndNoStoredBlocks) {
  for (const char* method : {"method { auto {} }", "method { psg {} }"}) {
    const v1::Problem problem = ParseProblem(kTwoVariables, kBox, kIterative, method, "stop { iterations: 6 }");
    const auto run = Value(StartRun(problem));
    ASSERT_OK(run->Step());
    Resources other = TestResources(2);
    other.memory_budget_bytes = 0;
    const auto resumed = Value(StartRun(problem, other, Value(run->Save())));
    EXPECT_EQ(RelativeDistance(Value(RunToEnd(*resumed)), Value(RunToEnd(*run))), 0) << method;
  }
}

TEST(IterativePath, ReportsASingularSample) {
  const v1::Problem problem = ParseProblem(kTwoVariables, kSquare, kIterative,
                                           "pde { reaction: 'a > 0' boundary { where: 'left' flux: '1' } }");
  EXPECT_THAT(ErrorOf(Solve(problem)), testing::AllOf(testing::HasSubstr("singular"), testing::HasSubstr("sample 0")));
}

TEST(SolveToleranceTest, FollowsTheOptimisersAndIsTighterWhereTheStateDwarfsItsMisfit) {
  const auto tolerance_for = [](const char* change, double stop, const StepReport& last = {}) {
    const v1::Problem problem = ParseProblem(kTwoVariables, kSquare, kIterative, change);
    const Instance instance = Value(Instance::Create(problem, TestResources()));
    return Value(SolveTolerance().ForStep(instance, stop, last, instance.rule.get()));
  };
  const double usual = tolerance_for("", 1e-10);
  EXPECT_GT(usual, 1e-13);
  EXPECT_NEAR(tolerance_for("", 1e-12) / usual, 0.01, 1e-9);
  EXPECT_GT(tolerance_for("", 1e-10, {.stationarity = 0.01, .batch_size = 1}), 1000 * usual);
  EXPECT_EQ(tolerance_for("", 1e-10, {.stationarity = 0.01, .exact = true, .batch_size = 9}), usual);
  EXPECT_LT(tolerance_for("pde { boundary { where: 'all' dirichlet: '3e4' } } objective { target: '3e4 + sin(3*x)*y' }",
                          1e-10),
            usual / 10);
  EXPECT_EQ(tolerance_for(kDirect, 1e-10), 0);
}

TEST(SolverChoice, GoesBySizeUnlessTold) {
  const auto chosen = [](const char* mesh, const char* change) {
    return Value(Describe(ParseProblem(kTwoVariables, "pde { diffusion: '2 + a' }", mesh, change), TestResources()))
        .linear_solver();
  };
  const char* large = "mesh { box { cells: [20, 20, 20] } }";
  EXPECT_EQ(chosen(kBox, ""), v1::LINEAR_SOLVER_DIRECT);
  EXPECT_EQ(chosen(kBox, kIterative), v1::LINEAR_SOLVER_ITERATIVE);
  EXPECT_EQ(chosen(large, ""), v1::LINEAR_SOLVER_ITERATIVE);
  EXPECT_EQ(chosen(large, "pde { diffusion: 'exp(0.5a)' }"), v1::LINEAR_SOLVER_ITERATIVE);
  EXPECT_EQ(chosen(large, kDirect), v1::LINEAR_SOLVER_DIRECT);
  EXPECT_EQ(chosen(large, "pde { diffusion: '2 + tan(x)' source: 'a' }"), v1::LINEAR_SOLVER_DIRECT);

  v1::Problem problem = ParseProblem(kTwoVariables, kSquare);
  problem.set_linear_solver(static_cast<v1::LinearSolver>(9));
  EXPECT_EQ(KeyOf(StartRun(problem).status()), "linear_solver");
}

}  // namespace
}  // namespace leeway
