// Expressions as sums of factor(sample) * shape(position).
#include "core/expr/affine_terms.h"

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
