#include "core/reduced/tall_products.h"

#include <algorithm>

#include "core/lanes/lanes.h"
#include "core/reduced/dense_kernels.h"

namespace leeway {
namespace {

// The product goes through so many rows at a time, so that their part of the vectors stays in the cache.
constexpr Eigen::Index kRowsAtATime = 512;
// The hardware fetches ahead in no more columns than this at once.
constexpr Eigen::Index kColumnsAtATime = 16;

using LaneMatrix = Eigen::Map<Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;

// A column for each lane.
LaneMatrix AsMatrix(LaneArray& array) { return {array.data(), array.entries(), LaneCount()}; }

void PutInLanes(const DenseBlock& columns, LaneArray& array) {
  array.Resize(columns.rows());
  if (columns.cols() < LaneCount()) array.SetZero();
  AsMatrix(array).leftCols(columns.cols()) = columns;
}

LaneArray OneInEachLane() {
  LaneArray one(1);
  AsMatrix(one).setOnes();
  return one;
}

}  // namespace

Eigen::MatrixXd InnerProducts(const DenseBlock& tall, const DenseBlock& vectors) {
  if (vectors.cols() == 1) return tall.transpose() * vectors.col(0);
  const LaneArray one = OneInEachLane();
  Eigen::MatrixXd products(tall.cols(), vectors.cols());
  LaneArray x;
  LaneArray y(tall.cols());
  for (Eigen::Index first = 0; first < vectors.cols(); first += LaneCount()) {
    const Eigen::Index count = std::min<Eigen::Index>(LaneCount(), vectors.cols() - first);
    y.SetZero();
    for (Eigen::Index row = 0; row < tall.rows(); row += kRowsAtATime) {
      const Eigen::Index rows = std::min(kRowsAtATime, tall.rows() - row);
      PutInLanes(vectors.block(row, first, rows, count), x);
      AddDenseProduct(one.data(), ViewOf(tall.middleRows(row, rows)).Transposed(), x.data(), y.data());
    }
    products.middleCols(first, count) = AsMatrix(y).leftCols(count);
  }
  return products;
}

Eigen::MatrixXd Combinations(const DenseBlock& tall, const DenseBlock& coefficients) {
  if (coefficients.cols() == 1) return tall * coefficients.col(0);
  const LaneArray one = OneInEachLane();
  Eigen::MatrixXd combinations(tall.rows(), coefficients.cols());
  LaneArray x;
  LaneArray y;
  for (Eigen::Index first = 0; first < coefficients.cols(); first += LaneCount()) {
    const Eigen::Index count = std::min<Eigen::Index>(LaneCount(), coefficients.cols() - first);
    PutInLanes(coefficients.middleCols(first, count), x);
    for (Eigen::Index row = 0; row < tall.rows(); row += kRowsAtATime) {
      y.Resize(std::min(kRowsAtATime, tall.rows() - row));
      y.SetZero();
      for (Eigen::Index column = 0; column < tall.cols(); column += kColumnsAtATime) {
        const auto part = tall.block(row, column, y.entries(), std::min(kColumnsAtATime, tall.cols() - column));
        AddDenseProduct(one.data(), ViewOf(part), x.data() + column * LaneCount(), y.data());
      }
      combinations.block(row, first, y.entries(), count) = AsMatrix(y).leftCols(count);
    }
  }
  return combinations;
}

}  // namespace leeway
