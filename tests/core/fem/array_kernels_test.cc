// The kernels on arrays in lanes, against plain loops.
#include "core/fem/array_kernels.h"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "core/fem/lane_map.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

LaneArray RandomLanes(int64_t entries, std::mt19937& engine) {
  LaneArray array(entries);
  for (int64_t i = 0; i < entries * LaneCount(); ++i)
    array.data()[i] = std::uniform_real_distribution(1.0, 2.0)(engine);
  return array;
}

// Rows of every length up to 10. Two in three have values that depend on the length alone.
std::vector<SparseMap::Term> MixedRows(int32_t rows, int32_t columns, std::mt19937& engine) {
  std::vector<SparseMap::Term> terms;
  for (int32_t row = 0; row < rows; ++row) {
    const auto start = static_cast<int32_t>(engine() % columns);
    for (int32_t k = 0; k < row % 11; ++k) {
      const double value = row % 3 == 0 ? std::normal_distribution()(engine) : k - 2.5;
      terms.push_back({row, (start + 3 * k) % columns, value});
    }
  }
  return terms;
}

TEST(LaneMap, MultipliesStencilsAndOtherRowsLikeAPlainLoop) {
  ForEachInstructionSet([] {
    constexpr int32_t kRows = 700;
    constexpr int32_t kColumns = 40;
    std::mt19937 engine(1);
    const std::vector<SparseMap::Term> terms = MixedRows(kRows, kColumns, engine);
    const LaneMap map(SparseMap(kRows, kColumns, terms));
    const LaneArray x = RandomLanes(kColumns, engine);
    const std::vector<double> fixed(kRows, 0.25);
    LaneArray once(kRows);
    LaneArray twice(kRows);
    map.Multiply(x.data(), nullptr, once.data());
    map.Multiply(x.data(), fixed.data(), twice.data());
    map.AddProduct(x.data(), twice.data());
    for (int lane = 0; lane < LaneCount(); ++lane) {
      std::vector<double> expected(kRows);
      for (const auto [row, column, value] : terms) expected[row] += value * x.at(column, lane);
      for (int32_t row = 0; row < kRows; ++row) {
        ASSERT_NEAR(once.at(row, lane), expected[row], 1e-13) << row;
        ASSERT_NEAR(twice.at(row, lane), 0.25 + 2 * expected[row], 1e-13) << row;
      }
    }
  });
}

TEST(ArrayKernels, DotIsExactToRoundingAtEveryLength) {
  ForEachInstructionSet([] {
    std::mt19937 engine(2);
    for (const int count : {0, 1, 5, 32, 35, 20001}) {
      const LaneArray x = RandomLanes(count, engine);
      const LaneArray y = RandomLanes(count, engine);
      const std::vector<double> fixed(count, 3);
      for (const double shift : {0, 3}) {
        const int lane = LaneCount() - 1;
        long double expected = 0;
        for (int i = 0; i < count; ++i) expected += x.at(i, lane) * (y.at(i, lane) + shift);
        EXPECT_DOUBLE_EQ(DotLanes(count, x.data(), y.data(), shift == 0 ? nullptr : fixed.data())[lane], expected);
      }
    }
  });
}

TEST(ArrayKernels, WeightedSumLeavesOutLanesOfNoWeight) {
  ForEachInstructionSet([] {
    std::mt19937 engine(3);
    LaneArray x = RandomLanes(7, engine);
    for (const double first_weight : {-0.5, 0.0}) {
      const LaneValues weights = {first_weight, 1, 2, 3, 4, 5, 6, 7};
      if (first_weight == 0) x.at(2, 0) = std::nan("");
      std::vector<double> sums(7, 1);
      AddWeightedLanes(weights, x.data(), sums);
      for (int i = 0; i < 7; ++i) {
        double expected = 1;
        for (int lane = first_weight == 0 ? 1 : 0; lane < LaneCount(); ++lane)
          expected += weights[lane] * x.at(i, lane);
        EXPECT_NEAR(sums[i], expected, 1e-13);
      }
    }
  });
}

TEST(ArrayKernels, RangeCheckFindsOneBadValueAnywhere) {
  ForEachInstructionSet([] {
    constexpr double kInfinity = std::numeric_limits<double>::infinity();
    std::mt19937 engine(4);
    LaneArray x = RandomLanes(11, engine);
    for (int i = 0; i < 11 * LaneCount(); ++i) {
      for (const double bad : {0.5, kInfinity, -kInfinity, std::nan("")}) {
        x.data()[i] = bad;
        EXPECT_FALSE(AllFiniteAndAtLeast(11, x.data(), 1)) << i << " " << bad;
      }
      x.data()[i] = i % 2 == 0 ? 1 : std::numeric_limits<double>::max();
      EXPECT_TRUE(AllFiniteAndAtLeast(11, x.data(), 1));
    }
  });
}

}  // namespace
}  // namespace leeway
