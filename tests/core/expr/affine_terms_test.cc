// Expressions as sums of factor(sample) * shape(position).
#include "core/expr/affine_terms.h"

#include <random>

#include "absl/strings/str_cat.h"
#include "tests/core/expr/fixtures.h"

namespace leeway {
namespace {

AffineTerms NoTestTerms() { return {kTestVariables, {{3, kFieldTerms}}}; }

// The sum of the terms at each site.
std::vector<double> SumOfTerms(const AffineTerms& terms, const Expression& stand_in, const Sites& sites,
                               const TestSample& sample) {
  LaneArray variables(kTestVariables);
  variables.SetZero();
  for (int i = 0; i < kTestVariables; ++i) variables.at(i, 0) = sample[i];
  LaneArray factors(terms.size());
  terms.Evaluate(variables.data(), factors.data());
  const CompiledExpression compiled(stand_in, sites);
  LaneArray shapes(sites.size());
  std::vector<double> sum(sites.size());
  for (int term = 0; term < terms.size(); ++term) {
    terms.Pick(term, variables);
    compiled.Evaluate(variables.data(), shapes.data());
    for (int site = 0; site < sites.size(); ++site) sum[site] += factors.at(term, 0) * shapes.at(site, 0);
  }
  return sum;
}

TEST(AffineTerms, AddUpToTheExpressionWithFewTerms) {
  const std::vector<std::pair<std::string, int>> cases = {
      {"0", 0},
      {"3 + x", 1},
      {"6 + sin(a)*b + a*cos(b)*(x - 0.5) - c*(y - 0.5)", 3},
      {"a*x + a*y + a*z*2", 1},
      {"(a + x)*(b - y)/(2 + c)/(1 + x)", 4},
      {"(a + x)^2", 3},
      {"x/(a*(1 + y))", 1},
      {"sqrt(a*x) + (a*y)^1.5 + abs(b*(x - 0.5))", 3},
      {"exp(a - x^2 + 1) + 2^(b + y)", 2},
      {"sin(3*x + a) - cos(b - y)", 4},
      {"if(x < 0.5, a, b*log(x - 0.49))", 2},
      {"if(a > 0.5, b*x, c*y)", 2},
      {"a*region('steel') + b*(1 - region('steel'))", 2},
      {"exp(a*region('steel') + b*(y > 0.5)) + c*x", 5},
      {"1/if(x < 0.3, a, 1 + b^2)", 2},
      {"max(a*floor(3*x), b)", 3},
      {"if(a > 0.5 && x < 0.5, 2, c)", 2},
      {"sqrt((c - 1)*(x - 2)) + (a*x*(-1)*(-y))^1.5", 2},
      {"1/sqrt((c - 1)*(x - 2))", 1},
      {"if(x < 0.5, sqrt((c - 1)*(x - 0.5)), 0)", 1},
      {"(b*(x - 0.5))^17", 1},
      {"if(x > 0.5, 1/sqrt(a*(x - 0.5)), 0)", 1},
      {"log((c - 1)*(x - 2))", 2},
      {"cosh(a + x) + sinh(b - y)", 4},
      {"max(b*(x - 0.5), 0)", 2},
      {"min(b*x, b*y)", 2},
      {"max(a*x, b*x)", 1},
      {"1/(2*a + 3*a*x) + 1/(b - b*x/2)", 2},
      {"exp(0*a*x) + sqrt(0*a*x)", 1},
      {"if(x < 2, a, log(b))", 1},
      {"exp((a + 900) - (900 + x))", 1},
      {"(((x + 512) - (a + 512))/(1 + a))^2", 3},
      {"5 + g", 1 + kFieldTerms},
      {"a*g*x - if(y < 0.5, g, 0)/b", 2 * kFieldTerms},
  };
  const Sites sites = ScatteredSites(40);
  const std::vector<TestSample> samples = {{0.7, -1.1, 0.3, 1, 2, -3, 4, 5}, {0.2, 0.9, -0.6, -1, 0.5, 2, 0, 1}};
  for (const auto& [text, count] : cases) {
    AffineTerms terms = NoTestTerms();
    const Expression stand_in = Value(terms.Add(Parsed(text), sites, Interrupt::Never()));
    EXPECT_EQ(terms.size(), count) << text;
    const auto expected = EvaluateSamples(Parsed(text), sites, samples);
    for (size_t i = 0; i < samples.size(); ++i) {
      EXPECT_THAT(SumOfTerms(terms, stand_in, sites, samples[i]),
                  testing::Pointwise(testing::DoubleNear(1e-12), expected[i]))
          << text;
    }
  }
}

// Each # is a further expression.
std::string RandomText(std::mt19937& random, int depth) {
  static const std::vector<std::string> leaves = {"a",       "b", "c",      "x", "(y - 0.5)",
                                                  "(z - 9)", "2", "(-0.3)", "g", "region('steel')"};
  static const std::vector<std::string> forms = {"(#*#)",
                                                 "(#*#)",
                                                 "(#*#)",
                                                 "(# + #)",
                                                 "(# - #)",
                                                 "(#/#)",
                                                 "(-#)",
                                                 "(#^2)",
                                                 "(#^-3)",
                                                 "(#^1.5)",
                                                 "sqrt(#)",
                                                 "log(#)",
                                                 "abs(#)",
                                                 "exp(#/9)",
                                                 "cos(#)",
                                                 "sinh(#/9)",
                                                 "min(#, #)",
                                                 "max(#, #)",
                                                 "if(y < 0.5, #, #)",
                                                 "if(b > 0, #, #)"};
  if (depth == 0 || random() % 6 == 0) return leaves[random() % leaves.size()];
  std::string text;
  for (const char letter : forms[random() % forms.size()]) {
    text += letter == '#' ? RandomText(random, depth - 1) : std::string(1, letter);
  }
  return text;
}

TEST(AffineTerms, WhateverSplitsAddsUp) {
  const Sites sites = ScatteredSites(12);
  const std::vector<TestSample> samples = {{0.7, -1.1, 0.4, 1, 2, -3, 4, 5}, {-0.2, 0.9, -0.6, -1, 0.5, 2, 0, 1}};
  std::mt19937 random(1);
  int compared = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    const std::string text = RandomText(random, 3);
    AffineTerms terms = NoTestTerms();
    const absl::StatusOr<Expression> stand_in = terms.Add(Parsed(text), sites, Interrupt::Never());
    if (!stand_in.ok()) continue;
    const auto expected = EvaluateSamples(Parsed(text), sites, samples);
    const auto moderate = [](double value) { return std::abs(value) < 1e6; };
    if (!std::ranges::all_of(expected[0], moderate) || !std::ranges::all_of(expected[1], moderate)) continue;
    ++compared;
    for (size_t i = 0; i < samples.size(); ++i) {
      const std::vector<double> sum = SumOfTerms(terms, *stand_in, sites, samples[i]);
      const auto agree = [](double actual, double truth) { return Agrees(actual, truth, 1e-9, 1); };
      EXPECT_TRUE(std::ranges::equal(sum, expected[i], agree))
          << text << " gives " << sum[0] << " for " << expected[i][0];
    }
  }
  EXPECT_GT(compared, 1000);
}

TEST(AffineTerms, ALongPartThatManyFactorsShareIsRefused) {
  std::string shared = "0";
  std::string sum = "0";
  for (int i = 1; i <= 2000; ++i) absl::StrAppend(&shared, " + sin(a*", i, ")");
  for (int i = 1; i <= 400; ++i) absl::StrAppend(&sum, " + cos(b*", i, ")*cos(x*", i, ")");
  const Expression product = Parsed(absl::StrCat("(", shared, ")*(", sum, ")"));
  EXPECT_THAT(ErrorOf(NoTestTerms().Add(product, ScatteredSites(4), Interrupt::Never())),
              testing::HasSubstr("too long"));
}

TEST(AffineTerms, ExpressionsShareEqualFactors) {
  AffineTerms terms = NoTestTerms();
  for (const char* text : {"1 + exp(a)*x", "y - y*exp(a)*x"})
    ASSERT_OK(terms.Add(Parsed(text), ScatteredSites(4), Interrupt::Never()));
  EXPECT_LE(terms.size(), 3);
}

TEST(AffineTerms, ARefusalGivesTheReason) {
  std::string product = "1";
  for (int i = 1; i <= 12; ++i) product += "*(cos(a*" + std::to_string(i) + ") + sin(x*" + std::to_string(i) + "))";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"exp(a*x)", "an exponent"},
      {"exp(g)", "a random field is part of an exponent"},
      {"g*g", "multiplied by a random field"},
      {"1/(a + x)", "a divisor"},
      {"if(x < a, 1, 2)", "a comparison"},
      {"sin(a*x)*region('steel')", "a sine"},
      {"max(a*x, b)", "a min() or max()"},
      {"log(a + x)", "a logarithm"},
      {product, "more than 1000"},
  };
  for (const auto& [text, words] : cases) {
    EXPECT_THAT(ErrorOf(NoTestTerms().Add(Parsed(text), GridSites(4, 4, 1), Interrupt::Never())),
                testing::HasSubstr(words))
        << text;
  }
}

}  // namespace
}  // namespace leeway
