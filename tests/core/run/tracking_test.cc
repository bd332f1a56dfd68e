// The distribution of the tracking term that comes with a solution.
#include "core/run/tracking.h"

#include <cmath>
#include <numeric>

#include "tests/support/problems.h"

namespace leeway {
namespace {

// Under the initial control the state is 0, so the tracking term is a^2 / 2.
constexpr char kRandomTarget[] = R"pb(
  mesh { rectangle { cells: [ 3, 3 ] } }
  random {
    key: "a"
    value { uniform {} }
  }
  objective { target: "a" l2: 1e-3 }
)pb";

// The most by which a quantile's true share of the cases is off, given the distribution function of a.
template <class Below>
double WorstShareError(const v1::Solution& solution, const Below& below) {
  EXPECT_EQ(solution.tracking_before_size(), 200);
  double worst = 0;
  for (int i = 0; i < solution.tracking_before_size(); ++i) {
    worst = std::max(worst, std::abs(below(std::sqrt(2 * solution.tracking_before(i))) - (i + 0.5) / 200));
  }
  return worst;
}

v1::Solution TrackingAtStart(const v1::Problem& problem) {
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  v1::Solution solution;
  EXPECT_OK(AddTracking(instance, 0, *instance.model, instance.AssessmentSamples(), instance.initial, solution));
  return solution;
}

TEST(TrackingDistribution, FollowsTheWeightsOfASmallRuleExactly) {
  const v1::Solution solution = TrackingAtStart(
      ParseProblem(kRandomTarget, R"(sampling { scenarios { content: "a,weight\n1,1\n0.2,3\n0.6,6\n" } })"));
  ASSERT_EQ(solution.tracking_before_size(), 200);
  for (int i = 0; i < 200; ++i) EXPECT_NEAR(solution.tracking_before(i), i < 60 ? 0.02 : i < 180 ? 0.18 : 0.5, 1e-14);
}

TEST(TrackingDistribution, IsNotMisledByALongSortedTableWithWeights) {
  std::string table = "a,weight\n";
  for (int i = 0; i < 2000; ++i) absl::StrAppend(&table, (i + 0.5) / 2000, ",", i + 0.5, "\n");
  v1::Problem problem = ParseProblem(kRandomTarget);
  problem.mutable_sampling()->mutable_scenarios()->set_content(table);
  EXPECT_LT(WorstShareError(TrackingAtStart(problem), [](double a) { return a * a; }), 0.05);
}

// 1.63 / sqrt(n) is Kolmogorov's bound at 99% for n independent draws.
TEST(TrackingDistribution, ComesFromAPartOfAHugeRuleOrOfFreshSamples) {
  const auto uniform = [](double a) { return a; };
  const v1::Problem huge = ParseProblem(kRandomTarget, "sampling { monte_carlo { samples: 100000000 } }");
  EXPECT_LT(WorstShareError(TrackingAtStart(huge), uniform), 1.63 / std::sqrt(1024));
  EXPECT_LT(WorstShareError(TrackingAtStart(ParseProblem(kRandomTarget)), uniform), 1.63 / std::sqrt(256));
}

TEST(TrackingDistribution, AfterASolveHasTheMeanThatIsInTheObjective) {
  const Outcome outcome = Value(Solve(ParseProblem(kRandomTarget, "sampling { sobol { samples: 50 } }")));
  const auto& after = outcome.solution.tracking_after();
  const double price = 1e-3 / 2 * std::pow(outcome.summary.control_l2_norm(), 2);
  EXPECT_NEAR(std::accumulate(after.begin(), after.end(), 0.0) / after.size(), outcome.summary.objective() - price,
              1e-12);
}

TEST(TrackingDistribution, AgreesWithTheQuantilesOfVerifyUnderAGaussRule) {
  const Outcome outcome = Value(Solve(ParseProblem(kRandomTarget, "sampling { gauss { points: 2 } } verify: true")));
  const double median = outcome.summary.benefit().tracking_before().q50();
  EXPECT_NEAR(outcome.solution.tracking_before(100), median, 0.15 * median);
}

TEST(TrackingDistribution, IsOneValueWhenNothingIsRandom) {
  const v1::Problem problem = ParseProblem("mesh { rectangle { cells: [3, 3] } } objective { target: '3' l2: 1 }");
  EXPECT_THAT(TrackingAtStart(problem).tracking_before(), ::testing::ElementsAre(::testing::DoubleNear(4.5, 1e-13)));
}

}  // namespace
}  // namespace leeway
