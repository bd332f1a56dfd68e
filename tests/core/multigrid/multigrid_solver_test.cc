// The iterative solver against Eigen's pivoting LU, on networks of conductances.
#include "core/multigrid/multigrid_solver.h"

#include <limits>

#include "absl/cleanup/cleanup.h"
#include "core/linalg/pivoting_lu.h"
#include "core/multigrid/fallback.h"
#include "tests/core/linalg/matrices.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;
using Solutions = std::vector<Eigen::VectorXd>;

class MultigridInLanes {
 public:
  explicit MultigridInLanes(const TestMatrix& typical)
      : solver_(Value(MultigridSolver::Plan(typical.pattern, std::span(typical.values.data(), typical.values.size()),
                                            Interrupt::Never()))),
        factors_(solver_->NewFactors()) {}

  absl::Status Refill(const std::vector<TestMatrix>& matrices, const Interrupt& interrupt = Interrupt::Never()) {
    LaneArray values(matrices[0].values.size());
    for (int lane = 0; lane < LaneCount(); ++lane) {
      for (int i = 0; i < values.entries(); ++i) values.at(i, lane) = matrices[lane].values.data()[i];
    }
    return factors_->Factorize(values.data(), interrupt);
  }

  // Each lane's solution for `scale` times TestLoad().
  absl::StatusOr<Solutions> Solve(const SolveOptions& options = {}, bool transposed = false, double scale = 1) const {
    const std::span<const int32_t> positions = solver_->positions();
    const int size = static_cast<int>(positions.size());
    Solutions solutions(LaneCount(), scale * TestLoad(size));
    LaneArray x(size);
    for (int lane = 0; lane < LaneCount(); ++lane) {
      for (int i = 0; i < size; ++i) x.at(positions[i], lane) = solutions[lane].data()[i];
    }
    RETURN_IF_ERROR(transposed ? factors_->SolveTransposed(x.data(), options) : factors_->Solve(x.data(), options));
    for (int lane = 0; lane < LaneCount(); ++lane) {
      for (int i = 0; i < size; ++i) solutions[lane].data()[i] = x.at(positions[i], lane);
    }
    return solutions;
  }

  MultigridSolver::Counts counts() const { return solver_->counts(); }
  bool singular(int lane) const { return factors_->singular(lane); }

 private:
  std::unique_ptr<MultigridSolver> solver_;
  std::unique_ptr<LaneFactors> factors_;
};

double ErrorAgainstEigen(const TestMatrix& matrix, const Eigen::VectorXd& solution, bool transposed = false) {
  const int size = matrix.pattern.size;
  const Eigen::VectorXd expected = PivotingLu::Factorize(matrix.pattern, matrix.values, Eigen::VectorXd::Ones(size))
                                       ->Solve(TestLoad(size), transposed);
  return (solution - expected).norm() / expected.norm();
}

// So strongly advective that no iteration gets anywhere.
TestMatrix StallingMatrix(const Network& network) {
  return MatrixOf(network, {.symmetric = false, .advection = 3000, .reaction = 1e-3}, 1);
}

TEST(Multigrid, AgreesWithEigenOnEveryInstructionSet) {
  const std::vector<Network> networks = {GridNetwork(24, 23), GridNetwork(8, 9, 7), CloudNetwork(400),
                                         GridNetwork(300, 1), GridNetwork(3, 2),    Network{.size = 100}};
  ForEachInstructionSet([&] {
    for (const Network& network : networks) {
      for (const Physics& physics : {Physics{.reaction = 0.01}, Physics{.symmetric = false, .advection = 0.05}}) {
        SCOPED_TRACE(testing::Message() << network.size << " unknowns, advection " << physics.advection);
        const std::vector<TestMatrix> matrices = MatrixPerLane(network, physics);
        MultigridInLanes solver(MatrixOf(network, physics, 99));
        ASSERT_OK(solver.Refill(matrices));
        for (const bool transposed : {false, true}) {
          EXPECT_LT(ErrorAgainstEigen(matrices.back(), Value(solver.Solve({}, transposed)).back(), transposed), 1e-12);
        }
        EXPECT_EQ(solver.counts().fallbacks, 0);
      }
    }
  });
}

TEST(Multigrid, TakesAboutAsManyCyclesOnAnyMesh) {
  for (const Network& network : {GridNetwork(20, 20), GridNetwork(120, 120), GridNetwork(24, 24, 24)}) {
    const Physics physics{.reaction = 1e-4};
    MultigridInLanes solver(MatrixOf(network, physics, 99));
    ASSERT_OK(solver.Refill(MatrixPerLane(network, physics)));
    ASSERT_OK(solver.Solve({.tolerance = 1e-8}));
    EXPECT_LE(solver.counts().cycles, 16) << network.size;
  }
}

TEST(Multigrid, FollowsJumpsThatThePlanHasAndHasNotSeen) {
  for (const Network& network : {GridNetwork(40, 40), GridNetwork(11, 11, 11), CloudNetwork(600)}) {
    for (const double planned : {1.0, 1e4}) {
      std::vector<TestMatrix> matrices(LaneCount());
      for (int lane = 0; lane < LaneCount(); ++lane) {
        matrices[lane] = MatrixOf(network, {.reaction = 0.01, .jump = lane % 2 == 0 || planned > 1 ? 1e4 : 1e-4}, lane);
      }
      MultigridInLanes solver(MatrixOf(network, {.reaction = 0.01, .jump = planned}, 99));
      ASSERT_OK(solver.Refill(matrices));
      const Solutions solutions = Value(solver.Solve({.tolerance = 1e-8}));
      EXPECT_LT(ErrorAgainstEigen(matrices.front(), solutions.front()), 1e-8);
      EXPECT_LT(ErrorAgainstEigen(matrices.back(), solutions.back()), 1e-8);
      EXPECT_LE(solver.counts().cycles, 30) << network.size << " " << planned;
      EXPECT_EQ(solver.counts().fallbacks, 0);
    }
  }
}

TEST(Multigrid, MeetsItsToleranceAndNoMore) {
  const Network network = GridNetwork(30, 30);
  for (const Physics& physics : {Physics{.reaction = 0.01}, Physics{.symmetric = false, .advection = 0.05}}) {
    const std::vector<TestMatrix> matrices = MatrixPerLane(network, physics);
    MultigridInLanes solver(matrices[0]);
    ASSERT_OK(solver.Refill(matrices));
    int64_t last_cycles = 0;
    for (const double tolerance : {1e-3, 1e-7, 1e-11}) {
      const int64_t before = solver.counts().cycles;
      EXPECT_LT(ErrorAgainstEigen(matrices.back(), Value(solver.Solve({.tolerance = tolerance})).back()), tolerance);
      const int64_t cycles = solver.counts().cycles - before;
      EXPECT_GT(cycles, std::exchange(last_cycles, cycles));
    }
  }
}

TEST(Multigrid, UnitsBeyondTheRangeOfFloatsChangeNoBit) {
  const Network network = GridNetwork(20, 20);
  std::vector<TestMatrix> matrices = MatrixPerLane(network, {});
  MultigridInLanes solver(matrices[0]);
  ASSERT_OK(solver.Refill(matrices));
  const Eigen::VectorXd plain = Value(solver.Solve())[0];
  for (const double unit : {0x1p-200, 0x1p200}) {
    std::vector<TestMatrix> scaled = matrices;
    scaled[0].values *= unit;
    ASSERT_OK(solver.Refill(scaled));
    EXPECT_EQ(Value(solver.Solve({}, false, 1 / unit))[0] * unit * unit, plain);
  }
  EXPECT_EQ(Value(solver.Solve({}, false, 0))[0].norm(), 0);
}

// As when a huge Robin coefficient stands in for a Dirichlet condition.
TEST(Multigrid, SolvesUnderAPenaltyOfAnySize) {
  constexpr int kSide = 30;
  const Network network = GridNetwork(kSide, kSide);
  for (const Physics& physics : {Physics{.reaction = 0}, Physics{.symmetric = false, .advection = 0.05}}) {
    for (const double penalty : {1e16, 1e30, 1e35, 1e60}) {
      TestMatrix matrix = MatrixOf(network, physics, 1);
      matrix.values.head(kSide).array() += penalty;
      MultigridInLanes solver(matrix);
      ASSERT_OK(solver.Refill(std::vector(LaneCount(), matrix)));
      EXPECT_LT(ErrorAgainstEigen(matrix, Value(solver.Solve())[0]), 1e-11) << penalty;
      EXPECT_EQ(solver.counts().fallbacks, penalty > 1e36 ? 1 : 0) << penalty;
    }
  }
}

TEST(Multigrid, SolvesWithUnknownsThatHaveHundredsOfNeighbours) {
  Network network = GridNetwork(30, 30);
  network.size += 3;
  for (int i = 0; i < 900; ++i) network.edges.emplace_back(900 + i % 3, i);
  TestMatrix matrix = MatrixOf(network, {}, 1);
  // Nothing depends strongly on the hubs, so they are interpolated.
  for (int k = static_cast<int>(matrix.values.size()) - 900; k < matrix.values.size(); ++k) matrix.values[k] *= 0.01;
  MultigridInLanes solver(matrix);
  ASSERT_OK(solver.Refill(std::vector(LaneCount(), matrix)));
  EXPECT_LT(ErrorAgainstEigen(matrix, Value(solver.Solve())[0]), 1e-12);
  EXPECT_EQ(solver.counts().fallbacks, 0);
}

TEST(Multigrid, ALanesBitsDoNotDependOnItsPlaceOrItsNeighbours) {
  const Network network = GridNetwork(30, 30);
  for (const Physics& physics : {Physics{}, Physics{.symmetric = false, .advection = 0.05}}) {
    const TestMatrix own = MatrixOf(network, physics, 7);
    MultigridInLanes solver(MatrixOf(network, physics, 99));
    ASSERT_OK(solver.Refill(std::vector(LaneCount(), own)));
    const Eigen::VectorXd alone = Value(solver.Solve({.tolerance = 1e-6}))[0];

    TestMatrix broken = own;
    broken.values[5] = std::numeric_limits<double>::quiet_NaN();
    Physics slower = physics;
    slower.jump = 1e5;
    slower.reaction = 1e-4;
    const TestMatrix hard = physics.symmetric ? MatrixOf(network, {.reaction = -1.5}, 1) : StallingMatrix(network);
    for (const TestMatrix& neighbour : {MatrixOf(network, slower, 1), broken, hard}) {
      std::vector<TestMatrix> matrices(LaneCount(), neighbour);
      matrices.back() = own;
      ASSERT_OK(solver.Refill(matrices));
      EXPECT_EQ(Value(solver.Solve({.tolerance = 1e-6})).back(), alone);
    }
  }
}

TEST(Multigrid, SolvesAMildlyIndefiniteMatrixWithoutFactorising) {
  const Network network = GridNetwork(30, 30);
  const std::vector<TestMatrix> matrices = MatrixPerLane(network, {.reaction = -0.005});
  MultigridInLanes solver(MatrixOf(network, {}, 99));
  ASSERT_OK(solver.Refill(matrices));
  EXPECT_LT(ErrorAgainstEigen(matrices[0], Value(solver.Solve())[0]), 1e-11);
  EXPECT_EQ(solver.counts().fallbacks, 0);
}

TEST(Multigrid, FallsBackWhenItStalls) {
  const TestMatrix matrix = StallingMatrix(GridNetwork(30, 30));
  MultigridInLanes solver(matrix);
  ASSERT_OK(solver.Refill(std::vector(LaneCount(), matrix)));
  for (const bool transposed : {false, true}) {
    EXPECT_LT(ErrorAgainstEigen(matrix, Value(solver.Solve({}, transposed))[0], transposed), 1e-9);
  }
  EXPECT_EQ(solver.counts().fallbacks, 2);

  // The factors of the matrix before must not serve this one.
  TestMatrix doubled = matrix;
  doubled.values *= 2;
  ASSERT_OK(solver.Refill(std::vector(LaneCount(), doubled)));
  EXPECT_LT(ErrorAgainstEigen(doubled, Value(solver.Solve())[0]), 1e-9);
}

TEST(Multigrid, FallbacksShareTheirMemoryAndSayWhenItIsTooSmall) {
  const TestMatrix matrix = StallingMatrix(GridNetwork(30, 30));
  const absl::Cleanup restore = [before = multigrid::FallbackMemory()] { multigrid::SetFallbackMemory(before); };
  const int64_t one_set = Value(LaneSolver::Analyze(matrix.pattern, Interrupt::Never()))->factor_bytes();
  MultigridInLanes first(matrix), second(matrix), refused(matrix);
  for (MultigridInLanes* solver : {&first, &second, &refused})
    ASSERT_OK(solver->Refill(std::vector(LaneCount(), matrix)));

  multigrid::SetFallbackMemory(one_set * 3 / 2);
  const Solutions solutions = Value(first.Solve());
  EXPECT_EQ(Value(second.Solve()), solutions);
  EXPECT_EQ(Value(first.Solve()), solutions);

  multigrid::SetFallbackMemory(one_set / 2);
  const absl::StatusOr<Solutions> result = refused.Solve();
  EXPECT_TRUE(absl::IsResourceExhausted(result.status()));
  EXPECT_THAT(ErrorOf(result), HasSubstr("linear_solver: direct"));
}

TEST(Multigrid, MarksSingularLanes) {
  // Two pieces, of which only the first is held by a reaction.
  Network network = GridNetwork(12, 12);
  for (const auto& [i, j] : GridNetwork(12, 12).edges) network.edges.emplace_back(i + 144, j + 144);
  network.size *= 2;
  TestMatrix floating = MatrixOf(network, {.reaction = 0}, 1);
  floating.values[0] += 1;
  TestMatrix held = floating;
  held.values[200] += 1e-3;
  TestMatrix infinite = held;
  infinite.values[300] = std::numeric_limits<double>::infinity();

  MultigridInLanes solver(held);
  for (const auto& [matrix, singular] : {std::pair(floating, true), {infinite, true}, {held, false}}) {
    ASSERT_OK(solver.Refill(std::vector(LaneCount(), matrix)));
    EXPECT_EQ(solver.singular(0), singular);
  }
  EXPECT_LT(ErrorAgainstEigen(held, Value(solver.Solve())[0]), 1e-7);
}

TEST(Multigrid, ReportsASingularMatrixWhoseNullVectorIsNotConstant) {
  TestMatrix matrix = MatrixOf(GridNetwork(12, 12), {.reaction = 0}, 1);
  MultigridInLanes solver(matrix);
  for (int k = 0; k < matrix.values.size(); ++k) {
    const auto [row, column] = matrix.pattern.entries[k];
    matrix.values[k] *= (row < 70 ? 2 : 1) * (column < 70 ? 2 : 1);
  }
  ASSERT_OK(solver.Refill(std::vector(LaneCount(), matrix)));
  EXPECT_THAT(ErrorOf(solver.Solve()), HasSubstr("singular"));
}

TEST(Multigrid, StopsWhenInterruptedAndCanGoOn) {
  const std::vector<TestMatrix> matrices = MatrixPerLane(GridNetwork(20, 20), {});
  Interrupt interrupt;
  interrupt.Request();
  const std::span typical(matrices[0].values.data(), matrices[0].values.size());
  EXPECT_TRUE(absl::IsCancelled(MultigridSolver::Plan(matrices[0].pattern, typical, interrupt).status()));
  MultigridInLanes solver(matrices[0]);
  EXPECT_TRUE(absl::IsCancelled(solver.Refill(matrices, interrupt)));
  ASSERT_OK(solver.Refill(matrices));
  EXPECT_TRUE(absl::IsCancelled(solver.Solve({.interrupt = &interrupt}).status()));
  EXPECT_LT(ErrorAgainstEigen(matrices[0], Value(solver.Solve())[0]), 1e-12);
}

}  // namespace
}  // namespace leeway
