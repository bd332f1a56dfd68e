// Evaluation at sites: edge cases, large expressions, and how much work is left per site.
#include "core/expr/compiled_expression.h"

#include <future>
#include <limits>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/expr/plan.h"
#include "core/expr/rewrite.h"
#include "tests/core/expr/fixtures.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

using expr::Op;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Checks `text` against `expected(x, y, a)` for each value of a, on a grid and off it, on every instruction set.
void ExpectValues(const std::string& text, const std::vector<double>& values_of_a,
                  const std::function<double(double x, double y, double a)>& expected, double tolerance) {
  std::vector<TestSample> samples(values_of_a.size());
  std::ranges::transform(values_of_a, samples.begin(), [](double a) { return TestSample{a}; });
  const Expression expression = Parsed(text);
  for (const Sites& sites : {GridSites(5, 5, 1), ScatteredSites(11)}) {
    ForEachInstructionSet([&] {
      const auto results = EvaluateSamples(expression, sites, samples);
      for (size_t s = 0; s < samples.size(); ++s) {
        for (int i = 0; i < sites.size(); ++i) {
          const double wanted = expected(sites.points(0, i), sites.points(1, i), values_of_a[s]);
          ASSERT_TRUE(Agrees(results[s][i], wanted, tolerance))
              << text.substr(0, 80) << " is " << results[s][i] << ", not " << wanted << ", for a = " << values_of_a[s];
        }
      }
    });
  }
}

// The operations that are left to run per site and sample.
std::vector<Op> PerSiteOps(const std::string& text, const Sites& sites) {
  expr::Formula formula = Parsed(text).formula();
  expr::Graph& graph = formula.graph;
  expr::Domains domains(formula, sites);
  domains.GroupCoordinates(graph[formula.root].dependence);
  const int split = expr::SplitExponentials(graph, expr::SimplifyPowers(graph, formula.root), domains);
  const expr::Plan plan = expr::PlanWithTables(graph, expr::Regroup(graph, split, domains), domains).value();
  std::vector<Op> ops;
  for (const expr::Instruction& instruction : plan.programs[expr::kPerSite].instructions) ops.push_back(instruction.op);
  return ops;
}

TEST(Tabulate, GivesOneValuePerSite) {
  const Sites sites = GridSites(2, 2, 1);
  EXPECT_THAT(Tabulate(Parsed("4*x + 40*y + z"), sites), testing::ElementsAre(11.5, 13.5, 31.5, 33.5));
  EXPECT_THAT(Tabulate(Parsed("region(7) + 2*region('k\u00fchler')"), sites), testing::ElementsAre(1, 2, 3, 2));
  EXPECT_THAT(Tabulate(Expression::Constant(3), sites), testing::ElementsAre(3, 3, 3, 3));
}

TEST(CompiledExpression, AcceptsNoSites) {
  const Sites none = GridSites(0, 0, 0);
  EXPECT_THAT(Tabulate(Parsed("x + region(7)"), none), testing::IsEmpty());
  EXPECT_THAT(EvaluateSamples(Parsed("exp(a*x + y) + g*region(7)"), none, {{1}})[0], testing::IsEmpty());
}

TEST(CompiledExpression, FollowsLibmOutOfRange) {
  const std::vector<double> hard = {0,          -0.0,  1,      -1,      0.3,   -2.5,      1e-310,    1e-20,
                                    -705,       -800,  708,    710,     38000, 40000,     1e10,      -1e10,
                                    4.5e15 + 1, 1e300, -1e300, 1.7e308, NAN,   kInfinity, -kInfinity};
  const std::vector<std::pair<std::string, double (*)(double)>> functions = {
      {"exp", std::exp},   {"log", std::log},   {"sin", std::sin},   {"cos", std::cos},    {"tan", std::tan},
      {"asin", std::asin}, {"acos", std::acos}, {"atan", std::atan}, {"sinh", std::sinh},  {"cosh", std::cosh},
      {"tanh", std::tanh}, {"sqrt", std::sqrt}, {"abs", std::fabs},  {"floor", std::floor}};
  for (const auto& entry : functions) {
    const auto expected = [&](double, double, double a) { return entry.second(a); };
    ExpectValues(entry.first + "(a)", hard, expected, 0);
    ExpectValues(entry.first + "(if(x*y > 0, a, 0))", hard, expected, 1e-15);
  }
  for (const double exponent : {0.0, 0.5, 3.0, -2.0, 100.0}) {
    const auto expected = [&](double, double, double a) { return std::pow(a, exponent); };
    ExpectValues(absl::StrCat("if(x*y > 0, a, 0)^", exponent), hard, expected, 1e-15);
  }
}

TEST(CompiledExpression, NeverSwallowsNan) {
  for (const char* text : {"min(N, 1)", "min(1, N)", "max(N, 1)", "max(1, N)", "sign(N)", "N < 1", "N >= 1", "N == 1",
                           "1 != N", "!N", "N && 0", "N || 1", "x && N", "if(N, 1, 2)", "0*N"}) {
    ExpectValues(
        absl::StrReplaceAll(text, {{"N", "(a*x*y)"}}), {NAN}, [](double, double, double) { return NAN; }, 0);
  }
}

TEST(CompiledExpression, IgnoresWhatIsNotNeeded) {
  const std::vector<double> a_values = {-1, 0.4, 0.6, 2};
  ExpectValues(
      "if(x > a, sqrt(x - a), y)", a_values, [](double x, double y, double a) { return x > a ? std::sqrt(x - a) : y; },
      0);
  ExpectValues(
      "x > a && log(x - a) < 0", a_values, [](double x, double, double a) { return x > a && x - a < 1; }, 0);
  ExpectValues(
      "x < a || sqrt(x - a) > 1", a_values, [](double x, double, double a) { return x < a || x - a > 1; }, 0);
}

TEST(CompiledExpression, RoundsAsWrittenAtAJumpOrAnEdge) {
  // At x = 0.1 these are exactly on the edge, and a fused or regrouped form falls off it.
  ExpectValues(
      "sqrt(abs(1 - a*x))", {10}, [](double x, double, double a) { return std::sqrt(std::abs(1 - a * x)); }, 0);
  ExpectValues(
      "1 - a*x >= 0", {10}, [](double x, double, double a) { return a * x <= 1; }, 0);
}

TEST(CompiledExpression, SplitsExponentialsWithoutSpuriousOverflow) {
  const std::vector<double> a_values = {1, 5000, -3, -5000, 30, 300, 1e300, NAN};
  ExpectValues(
      "exp(a*(x - y))", a_values, [](double x, double y, double a) { return std::exp(a * (x - y)); }, 1e-12);
  ExpectValues(
      "exp(-((x - a)^2 + (y - a)^2)/0.002)", {0.5, 0.1, 0.45, 3, kInfinity},
      [](double x, double y, double a) { return std::exp(-((x - a) * (x - a) + (y - a) * (y - a)) / 0.002); }, 1e-12);
  ExpectValues(
      "exp(a - 900 - x*y)", {900, 1}, [](double x, double y, double a) { return std::exp(a - 900 - x * y); }, 1e-12);
}

TEST(CompiledExpression, GivesASampleTheSameBitsInAnyLaneAndCompany) {
  const TestSample sample = {0.7, -0.3, 1.1, 0.1, 0.2, 0.3, 0.4, 0.5};
  const Sites sites = GridSites(7, 5, 1);
  for (const char* text : {"exp(a*cos(x) + b*y)", "sin(a*x*y) + log(c + x*y) + tanh(g) + exp(a*g)"}) {
    ForEachInstructionSet([&] {
      const std::vector<double> alone = EvaluateSamples(Parsed(text), sites, {sample})[0];
      for (const double neighbour : {0.5, 1e9, -1e9, std::nan("")}) {
        for (int lane = 0; lane < LaneCount(); ++lane) {
          std::vector<TestSample> samples(LaneCount(), TestSample(kTestVariables, neighbour));
          samples[lane] = sample;
          EXPECT_EQ(EvaluateSamples(Parsed(text), sites, samples)[lane], alone) << text;
        }
      }
    });
  }
}

TEST(CompiledExpression, IsSharedBetweenThreads) {
  const Sites sites = GridSites(40, 40, 1);
  const CompiledExpression compiled(Parsed("sin(a*x + y)*exp(a*y + x)"), sites);
  const auto total = [&](double a) {
    LaneArray variables(kTestVariables);
    LaneArray values(sites.size());
    std::fill_n(variables.data(), kTestVariables * LaneCount(), a);
    double sum = 0;
    for (int i = 0; i < sites.size(); ++i) {
      compiled.Evaluate(variables.data(), values.data());
      sum += values.at(i, 0);
    }
    return sum;
  };
  std::future<double> first = std::async(std::launch::async, total, 1.0);
  const double second = total(2.0);
  EXPECT_EQ(first.get(), total(1.0));
  EXPECT_EQ(second, total(2.0));
}

TEST(CompiledExpression, HandlesThousandsOfTerms) {
  constexpr int kTerms = 2000;
  std::string text = "0";
  for (int k = 1; k <= kTerms; ++k) absl::StrAppend(&text, " + a*exp(-x*y/", k, ") + (x + a*", k, ")^2");
  const auto expected = [](double x, double y, double a) {
    double sum = 0;
    for (int k = 1; k <= kTerms; ++k) sum += a * std::exp(-x * y / k) + (x + a * k) * (x + a * k);
    return sum;
  };
  ExpectValues(text, {0.001}, expected, 1e-12);
}

TEST(CompiledExpression, RecomputesWhatIsTooLargeToTabulate) {
  std::string text = "region(7)";
  for (int k = 1; k <= 2000; ++k) absl::StrAppend(&text, " + a*(x*y + ", k, ")");
  const Sites sites = ScatteredSites(20'000);
  expr::Formula formula = Parsed(text).formula();
  EXPECT_FALSE(expr::PlanWithTables(formula.graph, formula.root, expr::Domains(formula, sites)));

  const std::vector<double> values = EvaluateSamples(Parsed(text), sites, {{0.5}})[0];
  for (int i = 0; i < sites.size(); i += 97) {
    const double x = sites.points(0, i);
    const double y = sites.points(1, i);
    EXPECT_NEAR(values[i], InRegion(0, x, y) + 1000 * x * y + 500 * 2001, 1e-6);
  }
}

TEST(CompiledExpression, SharesAFieldsModes) {
  Sites sites = ScatteredSites(10);
  const std::shared_ptr<const Eigen::MatrixXd> modes = sites.field_modes("g");
  sites.field_modes = [&](const std::string&) { return std::shared_ptr(modes); };
  const CompiledExpression compiled(Parsed("exp(1 + g)*g"), sites);
  EXPECT_EQ(modes.use_count(), 2);
}

TEST(CompiledExpression, LeavesLittleWorkPerSite) {
  using ::testing::ElementsAre;
  const Sites grid = GridSites(8, 8, 1);
  const Sites scattered = ScatteredSites(64);
  const std::string separable = "exp(a*cos(x) + b*cos(2*x) - c*sin(y) + 1)";
  EXPECT_THAT(PerSiteOps("a*cos(pi*x)*b*y", scattered), ElementsAre(Op::kCombination));
  EXPECT_THAT(PerSiteOps("6 + sin(a) + a*b*(x - 0.5) - y*c/2 + x*y", scattered), ElementsAre(Op::kCombination));
  EXPECT_THAT(PerSiteOps(separable, scattered), ElementsAre(Op::kCombination, Op::kExp));
  EXPECT_THAT(PerSiteOps(separable, grid), ElementsAre(Op::kMultiply));
  EXPECT_THAT(PerSiteOps("c*exp(-((x - a)^2 + (y - b)^2)/(2*sigma^2))", grid), ElementsAre(Op::kMultiply));
  EXPECT_THAT(PerSiteOps("a*region(7) + exp(b*region('k\u00fchler'))", scattered), ElementsAre(Op::kCopy));
  EXPECT_THAT(PerSiteOps("sin(g)^2 + sin(g)", grid), ElementsAre(Op::kField, Op::kSin, Op::kMultiply, Op::kAdd));
}

}  // namespace
}  // namespace leeway
