// Distributions: their Gauss rules against closed-form moments, their quantiles, and bad parameters.
#include "core/random/distribution.h"

#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "tests/core/random/inputs.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

DistributionPtr Law(const std::string& text) { return InputsFromText(Input("a", text))->distributions()[0]; }

DistributionPtr BetaLaw(double alpha, double beta) {
  return Law(absl::StrFormat("beta { alpha: %.17g beta: %.17g }", alpha, beta));
}

double Moment(const Quadrature& rule, int power, double origin = 0) {
  double sum = 0;
  for (int i = 0; i < rule.points.size(); ++i) sum += rule.weights[i] * std::pow(rule.points[i] - origin, power);
  return sum;
}

long double TailAbove(long double z) { return std::erfc(z / std::sqrt(2.0L)) / 2; }

// The integral of t^power exp(-t (lower + t / 2)) from 0 to `end`, by Simpson's rule.
double TailIntegral(double lower, double end, int power) {
  constexpr int kSteps = 40000;
  long double sum = 0;
  for (int i = 0; i <= kSteps; ++i) {
    const double t = end * i / kSteps;
    sum += (i == 0 || i == kSteps ? 1 : 2 + 2 * (i % 2)) * std::pow(t, power) * std::exp(-t * (lower + t / 2));
  }
  return static_cast<double>(sum * end / (3 * kSteps));
}

constexpr double kProbabilities[] = {1e-15, 1e-6, 0.001, 0.1, 0.37, 0.5, 0.8, 0.999, 1 - 1e-9};

TEST(GaussQuadrature, UniformIsExactToDegreeTwicePoints) {
  for (const int points : {1, 2, 5, 64, kMaxGaussPoints}) {
    const Quadrature rule = Law("uniform {}")->Gauss(points);
    for (int power = 0; power < 2 * points; ++power) EXPECT_NEAR(Moment(rule, power) * (power + 1), 1, 1e-12) << power;
  }
}

TEST(GaussQuadrature, SymmetricLawsGiveExactlySymmetricRules) {
  for (const char* law :
       {"uniform { min: -1 }", "normal {}", "normal { min: -2 max: 2 }", "beta { alpha: 3 beta: 3 min: -1 }"}) {
    const Quadrature rule = Law(law)->Gauss(5);
    EXPECT_EQ(rule.points[2], 0) << law;
    EXPECT_EQ(rule.points[0], -rule.points[4]) << law;
  }
}

TEST(GaussQuadrature, NormalHasDoubleFactorialMoments) {
  for (const int points : {2, 7, 64}) {
    const Quadrature rule = Law("normal { mean: 3 stddev: 0.5 }")->Gauss(points);
    double expected = 1;
    for (int power = 0; power < 2 * points; power += 2) {
      EXPECT_NEAR(Moment(rule, power, 3) / expected, 1, 1e-12) << points << " points, power " << power;
      expected *= 0.25 * (power + 1);
    }
  }
}

TEST(GaussQuadrature, LognormalKeepsTheDigitsOfTinyWeights) {
  const DistributionPtr law = Law("lognormal { mu: 0.5 sigma: 2 }");
  EXPECT_DOUBLE_EQ(law->mean(), std::exp(2.5));
  EXPECT_DOUBLE_EQ(law->Gauss(2).points[1], std::exp(2.5));
  for (int power = 1; power <= 6; ++power) {
    EXPECT_NEAR(Moment(law->Gauss(150), power) / std::exp(0.5 * power + 2 * power * power), 1, 1e-12) << power;
  }
}

TEST(GaussQuadrature, BetaHasRisingFactorialMoments) {
  for (const auto& [alpha, beta] : {std::pair(2.0, 5.0), {0.5, 0.5}, {0.3, 0.7}, {0.01, 3}, {1, 1}, {400, 2}}) {
    for (const int points : {1, 3, 64}) {
      const Quadrature rule = BetaLaw(alpha, beta)->Gauss(points);
      double expected = 1;
      for (int power = 0; power < 2 * points; ++power) {
        EXPECT_NEAR(Moment(rule, power) / expected, 1, 1e-11) << alpha << " " << beta << " " << power;
        expected *= (alpha + power) / (alpha + beta + power);
      }
    }
  }
  EXPECT_DOUBLE_EQ(Law("beta { alpha: 1 beta: 3 min: 2 max: 6 }")->mean(), 3);
}

TEST(GaussQuadrature, HalfNormalHasGammaMomentsOnEitherSide) {
  for (const int points : {1, 4, 64}) {
    const Quadrature right = Law("normal { min: 0 }")->Gauss(points), left = Law("normal { max: 0 }")->Gauss(points);
    for (int power = 0; power < 2 * points; ++power) {
      const double expected = std::pow(2, power / 2.0) * std::tgamma((power + 1) / 2.0) / std::sqrt(std::numbers::pi);
      EXPECT_NEAR(Moment(right, power) / expected, 1, 1e-12) << points << " points, power " << power;
    }
    EXPECT_EQ(left.points[0], -right.points[points - 1]);
    EXPECT_EQ(left.weights[0], right.weights[points - 1]);
  }
}

TEST(GaussQuadrature, TruncatedNormalIsRightInTailsAndOnNarrowIntervals) {
  for (const auto& [lower, width] : {std::pair(-3.0, 6.0), {-1, 5}, {8, 1}, {50, 0.02}, {1000, 1000}, {0, 1e-9}}) {
    const DistributionPtr law =
        Law(absl::StrFormat("normal { mean: %.17g min: 0 max: %.17g }", -lower, width));  // So that the value is t.
    const double end = lower > 0 ? std::min(width, 70 / lower) : width, mass = TailIntegral(lower, end, 0);
    EXPECT_NEAR(law->mean() * mass / TailIntegral(lower, end, 1), 1, 1e-12) << lower;
    for (const int points : {4, 80}) {
      EXPECT_NEAR(Moment(law->Gauss(points), 7) * mass / TailIntegral(lower, end, 7), 1, 1e-12) << lower;
    }
  }
}

TEST(GaussQuadrature, TheLargestRulesApproachTheirLimits) {
  // Far out the tail is exponential, with moments k!; and one distant end leaves the normal law as it is.
  const Quadrature tail = Law("normal { mean: -1e18 stddev: 1e9 min: 0 }")->Gauss(kMaxGaussPoints);
  for (const int power : {1, 10, 100}) EXPECT_NEAR(Moment(tail, power) / std::tgamma(power + 1), 1, 1e-10) << power;
  const Quadrature cut = Law("normal { min: -39 }")->Gauss(kMaxGaussPoints);
  EXPECT_LT((cut.points - Law("normal {}")->Gauss(kMaxGaussPoints).points).norm(), 1e-11);
}

TEST(Quantile, EndsAThousandDeviationsAwayChangeNothing) {
  const DistributionPtr cut = Law("normal { stddev: 0.1 min: -100 max: 100 }"), whole = Law("normal { stddev: 0.1 }");
  EXPECT_EQ(cut->Quantile(0.01), whole->Quantile(0.01));
  EXPECT_EQ(cut->Gauss(9).points, whole->Gauss(9).points);
}

TEST(Quantile, InvertsTheNormalDistributionFunction) {
  for (const double p : kProbabilities) {
    EXPECT_NEAR(TailAbove(-(Law("normal { mean: 1 stddev: 2 }")->Quantile(p) - 1) / 2) / p, 1, 1e-13);
    EXPECT_NEAR(TailAbove(-std::log(Law("lognormal {}")->Quantile(p))) / p, 1, 1e-13);
    EXPECT_DOUBLE_EQ(Law("uniform { min: 2 max: 6 }")->Quantile(p), 2 + 4 * p);
  }
}

TEST(Quantile, InvertsTheTruncatedNormalOnEitherSide) {
  for (const auto& [min, max] : {std::pair(-3.0, 3.0), {-1, 90}, {6, 7}, {29, 90}, {31, 90}, {50, 50.01}}) {
    const DistributionPtr law = Law(absl::StrFormat("normal { min: %g max: %g }", min, max));
    const DistributionPtr mirror = Law(absl::StrFormat("normal { min: %g max: %g }", -max, -min));
    const long double mass = TailAbove(min) - TailAbove(max);
    for (const double p : kProbabilities) {
      EXPECT_NEAR((TailAbove(min) - TailAbove(law->Quantile(p))) / mass, p, 1e-11) << min;
      EXPECT_NEAR((TailAbove(min) - TailAbove(-mirror->Quantile(1 - p))) / mass, p, 1e-11) << min;
    }
  }
}

TEST(Quantile, TruncatedNormalHoldsWhereItsProbabilityUnderflowsOrCancels) {
  for (const auto& [lower, width] : {std::pair(1000.0, 1.0), {2, 1e-9}, {1e6, 5e-6}}) {
    const DistributionPtr law = Law(absl::StrFormat("normal { mean: %g min: 0 max: %g }", -lower, width));
    const double mass = TailIntegral(lower, std::min(width, 40 / lower), 0);
    for (const double p : {0.001, 0.4, 0.99}) {
      EXPECT_NEAR(TailIntegral(lower, law->Quantile(p), 0) / mass, p, 1e-11) << lower;
    }
  }
}

TEST(Quantile, BetaMatchesClosedForms) {
  const DistributionPtr arcsine = BetaLaw(0.5, 0.5), power = BetaLaw(0.1, 1), skewed = BetaLaw(2, 5);
  for (const double p : kProbabilities) {
    EXPECT_NEAR(arcsine->Quantile(p) / std::pow(std::sin(std::numbers::pi / 2 * p), 2), 1, 1e-11);
    EXPECT_NEAR(power->Quantile(p) / std::pow(p, 10), 1, 1e-11);
    const double x = skewed->Quantile(p);
    EXPECT_NEAR(1 - std::pow(1 - x, 5) * (1 + 5 * x), p, 1e-12);
  }
}

TEST(Quantile, BetaRisesAndHasItsMeanOverTheWholeRangeOfShapes) {
  constexpr int kSteps = 400;
  const double shapes[] = {1e-3, 0.02, 0.5, 1, 5, 300, 1e6};
  for (const double alpha : shapes) {
    for (const double beta : shapes) {
      SCOPED_TRACE(absl::StrCat(alpha, " ", beta));
      const DistributionPtr law = BetaLaw(alpha, beta);
      const double least = law->Quantile(0x1p-53), greatest = law->Quantile(1 - 0x1p-53);
      double previous = least, sum = 0;
      for (int i = 0; i < kSteps; ++i) {
        const double value = law->Quantile((i + 0.5) / kSteps);
        ASSERT_GE(value, previous) << i;
        sum += previous = value;
      }
      EXPECT_TRUE(least >= 0 && previous <= greatest && greatest <= 1) << least << " " << greatest;
      EXPECT_NEAR(sum / kSteps, law->mean(), (greatest - least) / kSteps);
    }
  }
}

TEST(Distribution, NoSpreadGivesAConstant) {
  for (const char* text : {"uniform { min: 1 }", "normal { mean: 1 stddev: 0 min: 0 }", "normal { min: 1 max: 1 }",
                           "lognormal { sigma: 0 }"}) {
    EXPECT_EQ(Law(text)->Quantile(0.9), 1) << text;
    EXPECT_EQ(Law(text)->Gauss(3).points[0], 1) << text;
  }
}

TEST(Distribution, BadParametersAreRefusedAtTheirKeys) {
  const std::pair<const char*, const char*> cases[] = {
      {"", "random.a: has no distribution"},
      {"uniform { min: 2 }", "random.a.uniform.min: is 2, which is above max, 1"},
      {"uniform { max: inf }", "random.a.uniform.max: is inf"},
      {"uniform { min: -1e308 max: 1e308 }", "random.a.uniform.max"},
      {"normal { mean: nan }", "random.a.normal.mean: is nan"},
      {"normal { stddev: -1 }", "random.a.normal.stddev: is -1"},
      {"normal { min: 3 max: 2 }", "random.a.normal.min: is 3"},
      {"normal { max: nan }", "random.a.normal.max: is nan"},
      {"normal { stddev: 0 min: 1 }", "leaves no probability"},
      {"lognormal { sigma: 50 }", "random.a.lognormal.sigma"},
      {"lognormal { mu: 1000 }", "random.a.lognormal.mu"},
      {"beta { alpha: 2 }", "random.a.beta.beta: is missing"},
      {"beta { alpha: 0 beta: 1 }", "random.a.beta.alpha: is 0"},
  };
  for (const auto& [law, message] : cases) EXPECT_THAT(ErrorOf(TryInputs(Input("a", law))), HasSubstr(message));
  EXPECT_EQ(KeyOf(TryInputs(Input("b", "normal { stddev: -1 }")).status()), "random.b.normal.stddev");
}

}  // namespace
}  // namespace leeway
