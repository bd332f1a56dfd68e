// Arrays in lanes.
#include "core/lanes/lanes.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <bit>

#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

TEST(Lanes, CountIsAPowerOfTwoWithinTheLimit) {
  ForEachInstructionSet([] {
    EXPECT_TRUE(std::has_single_bit(static_cast<unsigned>(LaneCount())));
    EXPECT_LE(LaneCount(), kMaxLanes);
  });
}

TEST(LaneArray, InterleavesTheLanes) {
  ForEachInstructionSet([] {
    LaneArray array(3);
    array.SetZero();
    array.at(2, LaneCount() - 1) = 7;
    EXPECT_EQ(array.data()[3 * LaneCount() - 1], 7);
    EXPECT_EQ(std::count(array.data(), array.data() + 3 * LaneCount(), 0.0), 3 * LaneCount() - 1);
  });
}

TEST(LaneArray, IsAlignedAtEverySize) {
  for (const int64_t entries : {0, 1, 1000, 1'000'000}) {
    const LaneArray array(entries);
    EXPECT_NE(array.data(), nullptr);
    EXPECT_EQ(reinterpret_cast<uintptr_t>(array.data()) % (kMaxLanes * sizeof(double)), 0);
    EXPECT_EQ(array.bytes(), entries * LaneCount() * sizeof(double));
  }
}

TEST(LaneArray, KeepsItsMemoryWhenItShrinks) {
  LaneArray array(100);
  array.at(5, 0) = 3;
  const int64_t bytes = array.bytes();
  array.Resize(10);
  EXPECT_EQ(array.entries(), 10);
  EXPECT_EQ(array.bytes(), bytes);
  EXPECT_EQ(array.at(5, 0), 3);
}

}  // namespace
}  // namespace leeway
