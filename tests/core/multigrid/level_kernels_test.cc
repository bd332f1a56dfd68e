// The kernels of one level, against their formulas in dense matrices.
#include "core/multigrid/cycle.h"
#include "core/multigrid/cycle_kernels.h"
#include "core/multigrid/refill_kernels.h"
#include "tests/core/linalg/matrices.h"
#include "tests/support/instruction_sets.h"

namespace leeway::multigrid {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// The first lane of an array.
template <class Number>
VectorXd FirstLane(const Number* array, int64_t size) {
  VectorXd lane(size);
  for (int64_t i = 0; i < size; ++i) lane[i] = array[i * LaneCount()];
  return lane;
}

MatrixXd DenseMatrix(const MatrixShape& shape, const double* values) {
  MatrixXd dense = MatrixXd::Zero(shape.size(), shape.size());
  for (const auto [row, column] : PatternOf(shape).entries) {
    dense(row, column) = *values;
    if (shape.symmetric) dense(column, row) = *values;
    values += LaneCount();
  }
  return dense;
}

MatrixXd DenseInterpolation(const TransferShape& transfer, const float* weights) {
  const auto& [starts, columns] = transfer.sources;
  MatrixXd dense = MatrixXd::Zero(transfer.sources.size(), transfer.targets.size());
  for (int row = 0; row < dense.rows(); ++row) {
    for (int64_t k = starts[row]; k < starts[row + 1]; ++k) dense(row, columns[k]) = weights[k * LaneCount()];
  }
  return dense;
}

void SweepRow(const MatrixXd& a, const VectorXd& b, Eigen::Index row, VectorXd& x) {
  x[row] += (b[row] - a.row(row).dot(x)) / a(row, row);
}

// Without a reaction, so the interpolation must keep constants wherever the matrix is symmetric.
void CheckFinestLevel(const Network& network, bool symmetric) {
  const TestMatrix given = MatrixOf(network, {.symmetric = symmetric, .advection = 0.05, .reaction = 0}, 1);
  const Hierarchy hierarchy =
      Value(PlanHierarchy(given.pattern, std::span(given.values.data(), given.values.size()), Interrupt::Never()));
  const MatrixShape& shape = hierarchy.finest();
  const MatrixShape& coarse_shape = hierarchy.matrices.at(1);
  const TransferShape& transfer = hierarchy.transfers.front();
  LaneArray memory(20 * given.values.size());
  Room room(memory.data());
  double* values = room.Doubles(given.values.size());
  for (int64_t i = 0; i < given.values.size(); ++i) std::fill_n(values + i * LaneCount(), LaneCount(), given.values[i]);
  double* matrix = room.Doubles(shape.entries());
  Condense(hierarchy.condensation, values, matrix, room.Doubles(given.values.size()));
  const MatrixXd a = DenseMatrix(shape, matrix);

  float* weights = room.Floats(transfer.sources.entries());
  WeighSources(shape, matrix, transfer, Interrupt::Never(), weights);
  const MatrixXd p = DenseInterpolation(transfer, weights);
  if (symmetric) {
    EXPECT_LT((p.rowwise().sum().array() - 1).abs().maxCoeff(), 1e-6);
  }
  const RefillArrays arrays(hierarchy, room);
  ProjectMatrix(shape, matrix, transfer, weights, coarse_shape, Interrupt::Never(), arrays.rows, arrays.matrices[1]);
  EXPECT_TRUE(DenseMatrix(coarse_shape, arrays.matrices[1]).isApprox(p.transpose() * a * p, 1e-13));

  float* rounded = room.Floats(shape.entries());
  LaneValues ones;
  ones.fill(1);
  StabilizeForSmoothing(shape, matrix, ones, rounded);
  const CycleVectors vectors(hierarchy, room);
  const VectorXd b = TestLoad(shape.size());
  for (const bool transposed : {false, true}) {
    const MatrixXd op = transposed ? MatrixXd(a.transpose()) : a;
    const CycleLevel level{shape,   rounded,          transposed,        transfer,
                           weights, vectors.finest(), vectors.levels[1], vectors.windows};
    for (int64_t i = 0; i < b.size(); ++i) std::fill_n(level.x + i * LaneCount(), LaneCount(), b[i]);
    Descend(level, nullptr);
    VectorXd x = VectorXd::Zero(b.size());
    for (Eigen::Index row = 0; row < b.size(); ++row) SweepRow(op, b, row, x);
    const VectorXd coarse = p.transpose() * (b - op * x);
    EXPECT_TRUE(FirstLane(level.coarse, coarse.size()).isApprox(coarse, 1e-5));

    Ascend(level, nullptr);
    x += p * coarse;
    for (Eigen::Index row = b.size() - 1; row >= 0; --row) SweepRow(op, b, row, x);
    EXPECT_TRUE(FirstLane(level.x, x.size()).isApprox(x, 1e-5));
  }
}

TEST(MultigridLevel, AgreesWithDenseFormulasOnEveryInstructionSet) {
  ForEachInstructionSet([] {
    for (const Network& network : {GridNetwork(15, 21), GridNetwork(5, 6, 11), CloudNetwork(200)}) {
      for (const bool symmetric : {true, false}) {
        SCOPED_TRACE(testing::Message() << network.size << " unknowns, symmetric " << symmetric);
        CheckFinestLevel(network, symmetric);
      }
    }
  });
}

}  // namespace
}  // namespace leeway::multigrid
