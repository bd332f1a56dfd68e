// Random numbers, the rules made of them, scenarios, and draws from rules.
#include "core/random/rules.h"

#include <cmath>
#include <map>
#include <set>

#include "core/random/draws.h"
#include "core/random/scenarios.h"
#include "core/random/sobol.h"
#include "tests/core/random/inputs.h"

namespace leeway {
namespace {

using ::testing::AllOf;
using ::testing::DoubleEq;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr StreamKey kTestKey{.seed = 7, .stream = Stream::kRule};

std::string TwoVariables() { return Input("b", "normal { mean: 2 }") + Input("a", "uniform {}"); }

std::string UniformField(int terms) {
  return Input("g", absl::StrCat("field { covariance: COVARIANCE_EXPONENTIAL length: 1 terms: ", terms,
                                 " coefficients { uniform {} } }"));
}

absl::StatusOr<SampleSetPtr> RuleOf(const std::string& text) {
  return ProblemRule(ProblemFromText(text), *InputsFromText(text));
}

absl::StatusOr<SampleSetPtr> Scenarios(const std::string& random, const std::string& csv) {
  v1::Scenarios scenarios;
  scenarios.set_file("s.csv");
  scenarios.set_content(csv);
  return ScenarioRule(*InputsFromText(random), scenarios);
}

template <class Function>
double Expectation(const SampleSet& rule, int variable_count, Function function) {
  double sum = 0;
  for (int64_t i = 0; i < rule.size(); ++i) sum += rule.weight(i) * function(SampleAt(rule, i, variable_count));
  return sum;
}

// Each count must lie within five standard deviations.
void ExpectFrequencies(const SampleSet& draws, const std::vector<double>& probabilities) {
  constexpr int kDraws = 40000;
  std::vector<int> counts(probabilities.size());
  for (int i = 0; i < kDraws; ++i) ++counts.at(draws.origin(i)->index);
  for (size_t i = 0; i < counts.size(); ++i) {
    EXPECT_NEAR(counts[i], kDraws * probabilities[i], 5 * std::sqrt(kDraws * probabilities[i])) << i;
  }
}

TEST(Philox, GivesThePublishedAnswerForZeros) {
  EXPECT_THAT(RandomBits({.seed = 0, .stream = Stream::kRule}, 0, 0),
              ElementsAre(0x16554d9eca36314cU, 0xdb20fe9d672d0fdcU, 0xd7e772cee186176bU, 0x7e68b68aec7ba23bU));
}

TEST(Philox, EveryPartOfThePositionMatters) {
  const std::set<double> values = {UniformAt({1, Stream::kRule}, 0),    UniformAt({2, Stream::kRule}, 0),
                                   UniformAt({1, Stream::kMethod}, 0),  UniformAt({1, Stream::kRule, 1}, 0),
                                   UniformAt({1, Stream::kRule}, 1),    UniformAt({1, Stream::kRule}, 0, 1),
                                   UniformAt({1, Stream::kRule}, 0, 4), UniformAt({1, Stream::kRule}, 1ULL << 32)};
  EXPECT_EQ(values.size(), 8);
  std::vector<double> filled(7);
  FillUniform(kTestKey, 3, filled);
  for (int i = 0; i < 7; ++i) EXPECT_EQ(filled[i], UniformAt(kTestKey, 3, i));
  EXPECT_GT(UniformFromBits(0), 0);
  EXPECT_LT(UniformFromBits(~uint64_t{0}), 1);
}

TEST(RandomInputs, OrdersVariablesByNameAndDescribesThem) {
  const auto inputs = InputsFromText(Input("h", "uniform {}") + UniformField(5) + Input("a", "normal {}"));
  EXPECT_EQ(inputs->variable_count(), 7);
  EXPECT_EQ(inputs->inputs()[1].first_variable, 1);
  EXPECT_EQ(inputs->inputs()[2].first_variable, 6);
  EXPECT_EQ(inputs->DescribeSample(std::vector<double>{0.3, 1, 2, 3, 4, 5, -1}), "a = 0.3, g = [1, 2, 3, ...], h = -1");
}

TEST(GaussRule, IntegratesProductsWithEachVariablesOwnPoints) {
  const SampleSetPtr rule = Value(GaussRule(*InputsFromText(TwoVariables()), std::vector<int>{3, 2}));
  EXPECT_EQ(rule->size(), 6);
  EXPECT_NEAR(Expectation(*rule, 2, [](auto v) { return std::pow(v[0], 5) * std::pow(v[1], 3); }), 14.0 / 6, 1e-14);
  EXPECT_THAT(SampleAt(*rule, 3, 2), ElementsAre(0.5, DoubleEq(3)));
}

TEST(GaussRule, TooLargeARuleIsRefusedWithItsCount) {
  EXPECT_THAT(ErrorOf(RuleOf(UniformField(20) + "sampling { gauss { points: 5 } }")),
              AllOf(HasSubstr("sampling.gauss.points: "), HasSubstr("95367431640625"), HasSubstr("sobol")));
  EXPECT_THAT(ErrorOf(RuleOf(UniformField(64) + "sampling { gauss { points: 2 } }")), HasSubstr("about 1.8e19"));
  EXPECT_THAT(ErrorOf(RuleOf(UniformField(1000) + "sampling { gauss { points: 5 } }")), HasSubstr("about 9.3e698"));
  EXPECT_EQ(Value(RuleOf(UniformField(1000) + "sampling { gauss { points: 1 } }"))->size(), 1);
}

TEST(ProblemRule, FollowsTheSamplingAndTheSeed) {
  EXPECT_EQ(Value(RuleOf(TwoVariables())), nullptr);
  EXPECT_EQ(Value(RuleOf(""))->size(), 1);
  EXPECT_EQ(Value(RuleOf("sampling { sobol { samples: 64 } }"))->size(), 1);
  for (const char* rule : {"sobol", "monte_carlo"}) {
    const std::string text = absl::StrCat(TwoVariables(), "sampling { ", rule, " { samples: 10 } } ");
    const auto sample = [&](const char* seed) { return SampleAt(*Value(RuleOf(text + seed)), 9, 2); };
    EXPECT_EQ(sample(""), sample("seed: 1"));
    EXPECT_NE(sample(""), sample("seed: 0"));
  }
}

TEST(ProblemRule, BadSizesAreRefusedAtTheirKeys) {
  const std::pair<const char*, const char*> cases[] = {
      {"gauss {}", "sampling.gauss.points"},
      {"gauss { points: 100000 }", "sampling.gauss.points"},
      {"monte_carlo { samples: -1 }", "sampling.monte_carlo.samples"},
      {"sobol { samples: 1000000000000 }", "sampling.sobol.samples"},
      {"scenarios {}", "sampling.scenarios.file"},
  };
  for (const auto& [rule, key] : cases) {
    EXPECT_EQ(KeyOf(RuleOf(absl::StrCat(TwoVariables(), "sampling { ", rule, " }")).status()), key);
  }
}

TEST(MonteCarloRule, HasIndependentVariablesAndStartsTheFreshSamples) {
  const SampleSetPtr rule = MonteCarloRule(*InputsFromText(TwoVariables()), 20000, kTestKey);
  EXPECT_NEAR(Expectation(*rule, 2, [](auto v) { return v[1] * v[1]; }), 5, 0.12);
  EXPECT_NEAR(Expectation(*rule, 2, [](auto v) { return (v[0] - 0.5) * (v[1] - 2); }), 0, 0.008);
  const SampleSetPtr fresh = FreshSamples(*InputsFromText(TwoVariables()), kTestKey);
  EXPECT_EQ(fresh->size(), SampleSet::kEndless);
  EXPECT_EQ(fresh->weight(5), 1);
  EXPECT_EQ(SampleAt(*fresh, 5, 2), SampleAt(*rule, 5, 2));
}

TEST(Sobol, PutsOnePointInEachStratumOfEveryCoordinate) {
  constexpr int kDimension = 3667, kPoints = 64;
  const SobolSequence sequence(kDimension + 3, kTestKey);
  std::vector<uint64_t> seen(kDimension);
  std::vector<double> point(kDimension + 3);
  for (int i = 0; i < kPoints; ++i) {
    sequence.Fill((1 << 27) + i, point);
    for (int d = 0; d < kDimension; ++d) seen[d] |= uint64_t{1} << static_cast<int>(point[d] * kPoints);
    EXPECT_EQ(point[kDimension + 1], UniformAt(kTestKey, (1 << 27) + i, 1));
  }
  EXPECT_EQ(std::count(seen.begin(), seen.end(), ~uint64_t{0}), kDimension);
}

TEST(Sobol, PairsOfCoordinatesFormNets) {
  // A box of area 2^t / points holds 2^t points, where t sums the degrees, less one, of the two polynomials.
  constexpr int kDigits = 11;
  const int excess[] = {0, 0, 1, 2, 2, 3};
  const SampleSetPtr rule = Value(SobolRule(*InputsFromText(UniformField(6)), 1 << kDigits, kTestKey));
  for (int second = 1; second < 6; ++second) {
    const int t = excess[second - 1] + excess[second];
    for (int across = 0; across <= kDigits - t; ++across) {
      std::vector<int> counts(1 << (kDigits - t));
      for (int i = 0; i < rule->size(); ++i) {
        const std::vector<double> v = SampleAt(*rule, i, 6);
        ++counts[(static_cast<int>(std::ldexp(v[second], kDigits - t - across)) << across) +
                 static_cast<int>(std::ldexp(v[second - 1], across))];
      }
      EXPECT_EQ(std::count(counts.begin(), counts.end(), 1 << t), counts.size()) << second << " " << across;
    }
  }
}

TEST(Sobol, ScramblingIsUnbiasedAndConvergesAtOrderThreeHalves) {
  constexpr uint32_t kReplicas = 60;
  const auto inputs = InputsFromText(UniformField(2));
  const auto rms_error = [&](int samples) {
    double sum = 0, squares = 0;
    for (uint32_t replica = 0; replica < kReplicas; ++replica) {
      const SampleSetPtr rule = Value(SobolRule(*inputs, samples, {1, Stream::kRule, replica}));
      const double error =
          Expectation(*rule, 2, [](auto v) { return std::exp(v[0] + v[1]); }) - std::pow(std::expm1(1.0), 2);
      sum += error;
      squares += error * error;
    }
    EXPECT_LT(std::abs(sum), 4 * std::sqrt(squares));
    return std::sqrt(squares / kReplicas);
  };
  // A factor of 64 in the samples gives 64 at first order, and 512 less a logarithm at order 3/2.
  EXPECT_GT(rms_error(32) / rms_error(2048), 200);
}

TEST(Sobol, ALargerRuleBeginsWithASmallerOne) {
  const auto inputs = InputsFromText(TwoVariables());
  const SampleSetPtr small = Value(SobolRule(*inputs, 10, kTestKey)), large = Value(SobolRule(*inputs, 64, kTestKey));
  for (int i = 0; i < 10; ++i) EXPECT_EQ(SampleAt(*small, i, 2), SampleAt(*large, i, 2));
}

TEST(MeanPoint, HoldsTheTrueMeans) {
  const auto inputs = InputsFromText(Input("a", "lognormal {}") + Input("b", "normal { min: 0 }"));
  EXPECT_THAT(SampleAt(*MeanPoint(*inputs), 0, 2),
              ElementsAre(DoubleEq(std::exp(0.5)), DoubleNear(std::sqrt(2 / M_PI), 1e-14)));
}

TEST(Scenarios, MatchesColumnsByNameAndNormalisesWeights) {
  const SampleSetPtr rule = Value(Scenarios(TwoVariables(), "note,B,Weight,a\nx,1,3,10\ny,9,0,9\nz,5,1,30\n"));
  EXPECT_EQ(rule->size(), 2);
  EXPECT_THAT(SampleAt(*rule, 1, 2), ElementsAre(30, 5));
  EXPECT_DOUBLE_EQ(rule->weight(0), 0.75);
  EXPECT_THAT(SampleAt(*WeightedMeanPoint(*rule, 2), 0, 2), ElementsAre(DoubleEq(15), DoubleEq(2)));
  EXPECT_EQ(Value(Scenarios(TwoVariables(), "a,b,weight\n1,1,1e308\n2,2,1e308\n"))->weight(1), 0.5);
}

TEST(Scenarios, AVariableCalledWeightKeepsItsColumn) {
  const SampleSetPtr rule = Value(Scenarios(Input("weight", "uniform {}"), "weight\n1\n3\n"));
  EXPECT_EQ(rule->weight(1), 0.5);
  EXPECT_THAT(SampleAt(*rule, 1, 1), ElementsAre(3));
}

TEST(Scenarios, AFieldHasAColumnPerCoefficient) {
  EXPECT_THAT(SampleAt(*Value(Scenarios(UniformField(2), "g[1],g[0]\n1,2\n")), 0, 2), ElementsAre(2, 1));
  EXPECT_THAT(ErrorOf(Scenarios(UniformField(3), "g\n1\n")), HasSubstr("g[0] to g[2]"));
}

TEST(Scenarios, TotalsAndWeightsUnderAnotherNameAreWarnedOf) {
  const auto warnings = [](const char* csv) {
    v1::Scenarios scenarios;
    scenarios.set_content(csv);
    std::vector<std::string> found;
    WarnOfScenarios(*InputsFromText(TwoVariables()), scenarios, found);
    return found;
  };
  EXPECT_THAT(warnings("a,b\n1,1\n2,1\n4,1\n7,3\n"), ElementsAre(HasSubstr("scenarios.file: line 5 is the sum")));
  EXPECT_THAT(warnings("a,b,Probability\n1,2,1\n"), ElementsAre(HasSubstr("\"Probability\" is not used")));
  EXPECT_THAT(warnings("a,b,wieght\n1,2,1\n"), ElementsAre(HasSubstr("\"wieght\" is not used")));
  EXPECT_THAT(warnings("a,b,p\n1,2,0.25\n2,1,0.75\n"), ElementsAre(HasSubstr("\"p\" is not used")));
  EXPECT_THAT(warnings("a,b,prob,weight\n1,1,1,1\n2,1,1,1\n4,1,1,1\n7,1,1,1\n"), ElementsAre());
  EXPECT_THAT(warnings(""), ElementsAre());
}

TEST(Scenarios, BadTablesAreRefusedWithTheirCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"a,c\n1,2\n", "sampling.scenarios.file: \"s.csv\": there is no column \"b\""},
      {"a,b\n", "no rows"},
      {"", "is empty"},
      {"a,b,weight\n1,2,1\n\n1,2,-1\n", "line 4: the weight is -1"},
      {"a,b,weight\n1,2,0\n", "every weight is 0"},
      {"a,b,weights\n1,2,1\n", "call it \"weight\""},
      {"a,b\n1,2\n3,\n", "line 3, column \"b\": the cell is empty"},
  };
  for (const auto& [csv, message] : cases) EXPECT_THAT(ErrorOf(Scenarios(TwoVariables(), csv)), HasSubstr(message));
  EXPECT_THAT(ErrorOf(Scenarios(Input("a", "uniform {}") + Input("A", "uniform {}"), "a\n1\n")), HasSubstr("both"));
}

TEST(Draws, FollowTheWeightsOfEveryKindOfRule) {
  const auto inputs = InputsFromText(TwoVariables());
  const SampleSetPtr gauss = Value(GaussRule(*inputs, std::vector<int>{3, 4}));
  for (const SampleSetPtr& rule : {gauss, MonteCarloRule(*inputs, 7, kTestKey), Subset(gauss, {1, 5}, {0.9, 0.1}),
                                   Value(Scenarios(TwoVariables(), "a,b,weight\n1,1,1\n2,2,5\n3,3,2\n"))}) {
    const SampleSetPtr draws = DrawsFrom(rule, {}, {.seed = 1, .stream = Stream::kMethod});
    std::vector<double> weights(rule->size());
    for (int i = 0; i < rule->size(); ++i) weights[i] = rule->weight(i);
    ExpectFrequencies(*draws, weights);
    EXPECT_EQ(draws->origin(11)->rule, rule.get());
    EXPECT_EQ(SampleAt(*draws, 11, 2), SampleAt(*rule, draws->origin(11)->index, 2));
    for (const double p : {1e-9, 0.31, 0.77, 1 - 0x1p-53}) EXPECT_EQ(rule->IndexAt(p), rule->SampleSet::IndexAt(p));
  }
}

TEST(Draws, FollowGivenProbabilitiesAndNeverTakeAnImpossibleSample) {
  const SampleSetPtr rule = MonteCarloRule(*InputsFromText(TwoVariables()), 5, kTestKey);
  ExpectFrequencies(*DrawsFrom(rule, std::vector<double>{0, 3, 0, 1, 0}, kTestKey), {0, 0.75, 0, 0.25, 0});
}

TEST(Subset, PointsBackToItsRule) {
  const SampleSetPtr rule = MonteCarloRule(*InputsFromText(TwoVariables()), 9, kTestKey);
  const SampleSetPtr subset = Subset(rule, {7, 2}, {});
  EXPECT_EQ(subset->size(), 2);
  EXPECT_EQ(subset->weight(1), 0.5);
  EXPECT_EQ(subset->origin(0)->index, 7);
  EXPECT_EQ(SampleAt(*subset, 1, 2), SampleAt(*rule, 2, 2));
}

TEST(ChooseWithoutReplacement, MakesEverySetEquallyLikely) {
  std::map<std::vector<int64_t>, int> counts;
  for (int round = 0; round < 10000; ++round) ++counts[ChooseWithoutReplacement(5, 3, kTestKey, round)];
  EXPECT_EQ(counts.size(), 10);
  for (const auto& [chosen, count] : counts) {
    EXPECT_TRUE(chosen[0] < chosen[1] && chosen[1] < chosen[2]);
    EXPECT_NEAR(count, 1000, 150);
  }
  EXPECT_THAT(ChooseWithoutReplacement(3, 8, kTestKey, 0), ElementsAre(0, 1, 2));
}

}  // namespace
}  // namespace leeway
