// The dense products and the range screen, against plain arithmetic.

#include "core/lanes/lane_view.h"
#include "core/reduced/range_screen.h"
#include "core/reduced/tall_products.h"
#include "tests/support/instruction_sets.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

TEST(TallProducts, AgreeWithEigenOnEveryInstructionSet) {
  const Eigen::MatrixXd whole = Eigen::MatrixXd::Random(603, 21);
  const auto tall = whole.rightCols(19);
  ForEachInstructionSet([&] {
    for (const int count : {1, 3, 11}) {
      const Eigen::MatrixXd vectors = Eigen::MatrixXd::Random(603, count);
      const Eigen::MatrixXd products = InnerProducts(tall, vectors);
      EXPECT_TRUE(products.isApprox(tall.transpose().lazyProduct(vectors), 1e-13));
      EXPECT_TRUE(Combinations(tall, products).isApprox(tall.lazyProduct(products), 1e-13));
    }
  });
}

TEST(RangeScreen, PassesJustWhenEverySiteDoes) {
  Eigen::MatrixXd shapes = Eigen::MatrixXd::Random(500, 4);
  shapes.col(0).setOnes();
  const RangeScreen screen(shapes, Eigen::VectorXd::Ones(4), 0);
  LaneArray factors(4);
  LaneArray scratch;
  for (int trial = 0; trial < 40; ++trial) {
    Eigen::VectorXd values = Eigen::VectorXd::Random(4);
    values[0] -= (shapes * values).minCoeff() - 1e-9;
    for (int lane = 0; lane < LaneCount(); ++lane) LaneOf(factors, lane) = values;
    EXPECT_TRUE(screen.Passes(factors, scratch));
    factors.at(0, trial % LaneCount()) -= 2e-9;
    EXPECT_FALSE(screen.Passes(factors, scratch));
  }
}

}  // namespace
}  // namespace leeway
