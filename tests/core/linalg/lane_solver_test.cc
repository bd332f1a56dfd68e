// The lane solver against Eigen, on easy matrices and on hard ones.
#include "core/linalg/lane_solver.h"

#include <gtest/gtest.h>

#include <limits>

#include "core/linalg/pivoting_lu.h"
#include "tests/core/linalg/matrices.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

constexpr Physics kDiffusion;
constexpr Physics kAdvection{.symmetric = false, .advection = 0.7};
constexpr Physics kStrongAdvection{.symmetric = false, .advection = 1e9};
constexpr Physics kIndefinite{.reaction = -2.5};

// Eigen's SparseLU, as the library compiles it. ExpectSolves() checks the residual too, which needs no solver.
Eigen::VectorXd EigenSolution(const TestMatrix& matrix, bool transposed) {
  const int size = matrix.pattern.size;
  return PivotingLu::Factorize(matrix.pattern, matrix.values, Eigen::VectorXd::Ones(size))
      ->Solve(TestLoad(size), transposed);
}

// |b - A x| / (|A| |x| + |b|), in the maximum norm.
double BackwardError(const TestMatrix& matrix, const Eigen::VectorXd& x, bool transposed) {
  Eigen::VectorXd residual = TestLoad(matrix.pattern.size);
  Eigen::VectorXd bound = residual.cwiseAbs();
  const auto subtract = [&](int row, double term) {
    residual.data()[row] -= term;
    bound.data()[row] += std::abs(term);
  };
  for (int i = 0; i < matrix.values.size(); ++i) {
    const auto [row, column] = matrix.pattern.entries[i];
    const double value = matrix.values.data()[i];
    const bool mirrored = matrix.pattern.symmetric && row != column;
    if (!transposed || mirrored) subtract(row, value * x.data()[column]);
    if (transposed || mirrored) subtract(column, value * x.data()[row]);
  }
  return residual.cwiseAbs().maxCoeff() / bound.maxCoeff();
}

// Returns whether any lane needed pivoting.
bool ExpectSolves(const std::vector<TestMatrix>& matrices, double tolerance = 1e-11) {
  SolverInLanes lanes(matrices[0].pattern);
  EXPECT_OK(lanes.Factorize(matrices));
  for (const bool transposed : {false, true}) {
    const std::vector<Eigen::VectorXd> solutions = lanes.Solve(transposed);
    for (int lane = 0; lane < LaneCount(); ++lane) {
      SCOPED_TRACE(testing::Message() << "lane " << lane << (transposed ? ", transposed" : ""));
      EXPECT_FALSE(lanes.factors().singular(lane));
      const Eigen::VectorXd expected = EigenSolution(matrices[lane], transposed);
      EXPECT_LE((solutions[lane] - expected).norm(), tolerance * expected.norm());
      EXPECT_LE(BackwardError(matrices[lane], solutions[lane], transposed), 1e-12);
    }
  }
  return lanes.pivoted();
}

void ExpectSolvesWithoutPivoting(const Network& network) {
  ForEachInstructionSet([&] {
    EXPECT_FALSE(ExpectSolves(MatrixPerLane(network, kDiffusion)));
    EXPECT_FALSE(ExpectSolves(MatrixPerLane(network, kAdvection)));
  });
}

TEST(LaneSolver, AgreesWithEigenOnARectangle) { ExpectSolvesWithoutPivoting(GridNetwork(31, 31)); }
TEST(LaneSolver, AgreesWithEigenOnABox) { ExpectSolvesWithoutPivoting(GridNetwork(9, 10, 11)); }
TEST(LaneSolver, AgreesWithEigenOnAnUnstructuredMesh) { ExpectSolvesWithoutPivoting(CloudNetwork(900)); }
TEST(LaneSolver, AgreesWithEigenOnAChain) { ExpectSolvesWithoutPivoting(GridNetwork(200, 1)); }
TEST(LaneSolver, SolvesASingleUnknown) { ExpectSolvesWithoutPivoting(GridNetwork(1, 1)); }
TEST(LaneSolver, SolvesADiagonalMatrix) { ExpectSolvesWithoutPivoting({.size = 7}); }
TEST(LaneSolver, SolvesDisconnectedPieces) { ExpectSolvesWithoutPivoting(RandomNetwork(150, 0.008, 1)); }

TEST(LaneSolver, SolvesDenseMatricesOfEveryPanelWidth) {
  for (int size = 2; size <= 46; ++size) ExpectSolvesWithoutPivoting(RandomNetwork(size, 1, 0));
}

TEST(LaneSolver, SolvesRandomPatterns) {
  for (int seed = 1; seed <= 10; ++seed) ExpectSolvesWithoutPivoting(RandomNetwork(10 * seed, 0.5 / seed, seed));
}

TEST(LaneSolver, SolvesWithADenseRow) {
  Network network = GridNetwork(20, 20);
  for (int i = 0; i < network.size; ++i) network.edges.emplace_back(network.size, i);
  ++network.size;
  ExpectSolvesWithoutPivoting(network);
}

TEST(LaneSolver, SolvesAPatternThatIsNotSymmetric) {
  TestMatrix matrix{.pattern = {.size = 3, .entries = {{2, 0}, {0, 0}, {1, 1}, {0, 1}, {2, 2}, {1, 2}}},
                    .values = Eigen::VectorXd(6)};
  matrix.values << 1, 4, 5, 2, 6, 3;
  EXPECT_FALSE(ExpectSolves(std::vector(LaneCount(), matrix)));
}

TEST(LaneSolver, AcceptsNoUnknowns) {
  for (const Physics& physics : {kDiffusion, kAdvection}) {
    const std::vector<TestMatrix> matrices = MatrixPerLane({}, physics);
    SolverInLanes lanes(matrices[0].pattern);
    ASSERT_OK(lanes.Factorize(matrices));
    EXPECT_FALSE(lanes.factors().singular(0));
    EXPECT_EQ(lanes.Solve()[0].size(), 0);
  }
}

TEST(LaneSolver, NeedsNoPivotingAtAnyScale) {
  for (const Physics& physics : {kDiffusion, kAdvection}) {
    for (const double scale : {1e-100, 1e-12, 1e12, 1e100}) {
      std::vector<TestMatrix> matrices = MatrixPerLane(GridNetwork(12, 12), physics);
      for (TestMatrix& matrix : matrices) matrix.values *= scale;
      EXPECT_FALSE(ExpectSolves(matrices)) << scale;
    }
  }
}

TEST(LaneSolver, NeedsNoPivotingForHugeRobinTerms) {
  for (const Physics& physics : {kDiffusion, kAdvection}) {
    std::vector<TestMatrix> matrices = MatrixPerLane(GridNetwork(12, 12), physics);
    for (TestMatrix& matrix : matrices) matrix.values.head(12).array() += 1e30;
    EXPECT_FALSE(ExpectSolves(matrices));
  }
}

TEST(LaneSolver, NeedsNoPivotingForAJumpInTheCoefficient) {
  for (Physics physics : {kDiffusion, kAdvection}) {
    physics.jump = 1e8;
    // The condition number is about 1e10, which limits how well any two solvers agree.
    EXPECT_FALSE(ExpectSolves(MatrixPerLane(GridNetwork(15, 15), physics), 1e-6));
  }
}

TEST(LaneSolver, PivotsForStrongAdvection) {
  ForEachInstructionSet([] { EXPECT_TRUE(ExpectSolves(MatrixPerLane(GridNetwork(12, 12), kStrongAdvection))); });
}

TEST(LaneSolver, StaysAccurateAtEveryPecletNumber) {
  for (int exponent = 0; exponent <= 8; ++exponent) {
    ExpectSolves(MatrixPerLane(GridNetwork(12, 12), {.symmetric = false, .advection = std::pow(10, exponent)}));
  }
}

TEST(LaneSolver, PivotsForAnIndefiniteMatrix) {
  ForEachInstructionSet([] { EXPECT_TRUE(ExpectSolves(MatrixPerLane(GridNetwork(12, 12), kIndefinite))); });
}

TEST(LaneSolver, PivotsForAZeroDiagonal) {
  for (const Physics& physics : {kDiffusion, kAdvection}) {
    std::vector<TestMatrix> matrices = MatrixPerLane(GridNetwork(2, 1), physics);
    for (TestMatrix& matrix : matrices) matrix.values.head(2).setZero();
    EXPECT_TRUE(ExpectSolves(matrices));
  }
}

// Matrices of one pattern that cannot be solved with.
std::vector<TestMatrix> HopelessMatrices(const Network& network, bool symmetric) {
  std::vector<TestMatrix> matrices;
  for (int seed = 0; seed < 4; ++seed) {
    matrices.push_back(MatrixOf(network, {.symmetric = symmetric, .reaction = 0}, seed));
    matrices.push_back(MatrixOf(network, {.symmetric = symmetric, .reaction = 0, .jump = 1e8}, seed));
  }
  matrices[0].values *= 1e-12;
  matrices[2].values *= 1e12;
  const TestMatrix sound = MatrixOf(network, {.symmetric = symmetric}, 0);
  for (const double bad : {std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::infinity()}) {
    for (const int entry : {3, network.size + 3}) matrices.emplace_back(sound).values[entry] = bad;
  }
  matrices.emplace_back(sound).values.setZero();
  return matrices;
}

TEST(LaneSolver, MarksASingularOrNonFiniteLaneAndSpoilsNoOther) {
  ForEachInstructionSet([] {
    for (const Physics& physics : {kDiffusion, kAdvection}) {
      const Network network = GridNetwork(14, 13);
      const std::vector<TestMatrix> sound = MatrixPerLane(network, physics);
      SolverInLanes lanes(sound[0].pattern);
      ASSERT_OK(lanes.Factorize(sound));
      const std::vector<Eigen::VectorXd> expected = lanes.Solve();
      int count = 0;
      for (const TestMatrix& hopeless : HopelessMatrices(network, physics.symmetric)) {
        SCOPED_TRACE(count);
        const int bad_lane = count++ % LaneCount();
        std::vector<TestMatrix> matrices = sound;
        matrices[bad_lane] = hopeless;
        ASSERT_OK(lanes.Factorize(matrices));
        const std::vector<Eigen::VectorXd> solutions = lanes.Solve();
        for (int lane = 0; lane < LaneCount(); ++lane) {
          EXPECT_EQ(lanes.factors().singular(lane), lane == bad_lane);
          EXPECT_TRUE(lane == bad_lane || solutions[lane] == expected[lane]);
        }
      }
    }
  });
}

TEST(LaneSolver, GivesTheSameBitsInAnyLaneBesideAnyNeighbours) {
  ForEachInstructionSet([] {
    const Network network = GridNetwork(16, 16);
    const std::vector<std::vector<Physics>> families = {
        {kDiffusion, kIndefinite, {.jump = 1e8}},
        {kAdvection, kStrongAdvection, {.symmetric = false, .advection = 30}}};
    for (const std::vector<Physics>& family : families) {
      SolverInLanes lanes(MatrixOf(network, family[0], 0).pattern);
      for (const Physics& physics : family) {
        const TestMatrix matrix = MatrixOf(network, physics, 99);
        ASSERT_OK(lanes.Factorize(std::vector(LaneCount(), matrix)));
        const Eigen::VectorXd expected = lanes.Solve()[0];
        const Eigen::VectorXd expected_transposed = lanes.Solve(true)[0];
        for (int lane = 0; lane < LaneCount(); ++lane) {
          std::vector<TestMatrix> matrices = MatrixPerLane(network, family[lane % family.size()]);
          matrices[lane] = matrix;
          ASSERT_OK(lanes.Factorize(matrices));
          EXPECT_TRUE(lanes.Solve()[lane] == expected);
          EXPECT_TRUE(lanes.Solve(true)[lane] == expected_transposed);
        }
      }
    }
  });
}

TEST(LaneSolver, DropsPivotedFactorsWhenTheyAreReplaced) {
  const std::vector<TestMatrix> indefinite = MatrixPerLane(GridNetwork(8, 8), kIndefinite);
  SolverInLanes lanes(indefinite[0].pattern);
  ASSERT_OK(lanes.Factorize(indefinite));
  EXPECT_GT(lanes.factors().bytes(), lanes.solver().factor_bytes());
  ASSERT_OK(lanes.Factorize(MatrixPerLane(GridNetwork(8, 8), kDiffusion)));
  EXPECT_EQ(lanes.factors().bytes(), lanes.solver().factor_bytes());
}

TEST(LaneSolver, StopsWhenInterruptedAndWorksAfterwards) {
  const std::vector<TestMatrix> matrices = MatrixPerLane(GridNetwork(10, 10), kDiffusion);
  Interrupt interrupt;
  interrupt.Request();
  EXPECT_TRUE(absl::IsCancelled(LaneSolver::Analyze(matrices[0].pattern, interrupt).status()));
  SolverInLanes lanes(matrices[0].pattern);
  EXPECT_TRUE(absl::IsCancelled(lanes.Factorize(matrices, interrupt)));
  interrupt.Clear();
  ASSERT_OK(lanes.Factorize(matrices, interrupt));
  EXPECT_LE(BackwardError(matrices[0], lanes.Solve()[0], false), 1e-14);
}

TEST(LaneSolver, RefusesAMalformedPattern) {
  const auto error = [](const SparsePattern& pattern) {
    return ErrorOf(LaneSolver::Analyze(pattern, Interrupt::Never()));
  };
  EXPECT_THAT(error({.size = 1, .entries = {{0, 0}, {1, 0}}}), testing::HasSubstr("outside"));
  EXPECT_THAT(error({.size = 2, .symmetric = true, .entries = {{0, 0}, {1, 1}, {0, 1}}}),
              testing::HasSubstr("outside"));
  EXPECT_THAT(error({.size = 2, .entries = {{0, 0}}}), testing::HasSubstr("diagonal"));
}

}  // namespace
}  // namespace leeway
