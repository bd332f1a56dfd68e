// Orderings, the limit on the factors' size, and the memory that factors live in.
#include <gtest/gtest.h>

#include <atomic>
#include <cstdlib>
#include <thread>

#include "core/linalg/dissection.h"
#include "core/linalg/ordering.h"
#include "core/linalg/panel_plan.h"
#include "core/linalg/slabs.h"
#include "tests/core/linalg/matrices.h"

namespace leeway {
namespace {

SparsePattern PatternOf(const Network& network) { return MatrixOf(network, {}, 0).pattern; }

Elimination EliminationOf(const Network& network) {
  return Value(ChooseElimination(GraphOf(PatternOf(network)), int64_t{1} << 40, Interrupt::Never()));
}

TEST(Cutters, SeparateIntoTwoLargeSides) {
  Network two_grids = GridNetwork(15, 15);
  for (const auto& [i, j] : GridNetwork(15, 15).edges) two_grids.edges.emplace_back(225 + i, 225 + j);
  two_grids.size = 450;
  for (const Network& network : {GridNetwork(30, 20), GridNetwork(8, 8, 8), CloudNetwork(600), two_grids}) {
    const Graph graph = GraphOf(PatternOf(network));
    for (const Cutter& cut : {LevelSetCutter(graph), MetisCutter(graph)}) {
      const std::vector<CutSide> sides = cut(IdentityPermutation(network.size));
      ASSERT_EQ(sides.size(), network.size);
      EXPECT_GE(std::ranges::count(sides, CutSide::kFirst), network.size / 10);
      EXPECT_GE(std::ranges::count(sides, CutSide::kSecond), network.size / 10);
      EXPECT_LE(std::ranges::count(sides, CutSide::kSeparator), network.size / 5);
      for (const auto& [i, j] : network.edges) {
        EXPECT_TRUE(sides[i] == sides[j] || sides[i] == CutSide::kSeparator || sides[j] == CutSide::kSeparator);
      }
    }
  }
}

TEST(Cutters, GiveAnOrderEvenWhereThereIsNoSeparator) {
  Network star{.size = 300};
  for (int i = 1; i < star.size; ++i) star.edges.emplace_back(i, 0);
  for (const Network& network : {RandomNetwork(130, 1, 0), RandomNetwork(400, 0.001, 0), star}) {
    const Graph graph = GraphOf(PatternOf(network));
    for (const Cutter& cut : {LevelSetCutter(graph), MetisCutter(graph)}) {
      std::vector<int32_t> order = Value(DissectionOrder(graph, cut, Interrupt::Never()));
      std::ranges::sort(order);
      EXPECT_EQ(order, IdentityPermutation(network.size));
    }
  }
}

TEST(Cutters, MetisGivesOneOrderWhileOtherThreadsCutAndDraw) {
  const Graph graph = GraphOf(PatternOf(CloudNetwork(1000)));
  const auto order = [&] { return Value(DissectionOrder(graph, MetisCutter(graph), Interrupt::Never())); };
  const std::vector<int32_t> expected = order();
  std::atomic<bool> done = false;
  std::thread drawer([&] {
    while (!done) std::srand(std::rand());
  });
  const auto check = [&] {
    for (int i = 0; i < 5; ++i) EXPECT_EQ(order(), expected);
  };
  std::thread other(check);
  check();
  other.join();
  done = true;
  drawer.join();
}

TEST(Cutters, MetisLeavesTheGlobalGeneratorAlone) {
  const Graph graph = GraphOf(PatternOf(GridNetwork(20, 20)));
  std::srand(7);
  const int expected = std::rand();
  std::srand(7);
  MetisCutter(graph)(IdentityPermutation(graph.size()));
  EXPECT_EQ(std::rand(), expected);
}

TEST(Ordering, CausesNoFillInAChain) { EXPECT_EQ(EliminationOf(GridNetwork(500, 1)).entries, 999); }

// George's dissection of a k by k mesh takes 829/84 k^3 multiplications, or twice that many flops. Every other vertex
// of a 5-point stencil makes such a mesh, turned by 45 degrees.
TEST(Ordering, DissectsAFivePointStencilAlongItsDiagonals) {
  const double k = 127 / std::sqrt(2.0);
  EXPECT_LT(EliminationOf(GridNetwork(127, 127)).flops, 1.2 * 2 * 829 / 84 * k * k * k);
}

TEST(PanelPlan, RefusesFactorsThatDoNotFit) {
  for (const bool symmetric : {true, false}) {
    const SparsePattern pattern = MatrixOf(GridNetwork(8, 8, 8), {.symmetric = symmetric}, 0).pattern;
    const int64_t needed = Value(PlanPanels(pattern, int64_t{1} << 40, Interrupt::Never())).total_entries();
    EXPECT_OK(PlanPanels(pattern, needed, Interrupt::Never()));
    for (const int64_t allowed : {needed - 1, needed / 10}) {
      const absl::Status status = PlanPanels(pattern, allowed, Interrupt::Never()).status();
      EXPECT_TRUE(absl::IsResourceExhausted(status));
      EXPECT_THAT(ErrorOf(status), testing::HasSubstr("512 unknowns"));
    }
  }
}

TEST(SlabAllocator, HandsOutSeparateAlignedArraysThatOutliveIt) {
  const int doubles = 5 * LaneCount();
  std::vector<std::shared_ptr<double>> arrays;
  {
    SlabAllocator slabs(5);
    for (int i = 0; i < 100; ++i) std::fill_n(arrays.emplace_back(slabs.Allocate()).get(), doubles, i);
  }
  for (int i = 0; i < 100; ++i) {
    EXPECT_EQ(reinterpret_cast<uintptr_t>(arrays[i].get()) % (LaneCount() * sizeof(double)), 0);
    EXPECT_EQ(std::count(arrays[i].get(), arrays[i].get() + doubles, i), doubles);
  }
}

}  // namespace
}  // namespace leeway
