// Seeded random expressions, compiled and compared with a plain evaluator that shares no code with the compiler.
#include <random>

#include "absl/strings/str_cat.h"
#include "tests/core/expr/fixtures.h"
#include "tests/support/instruction_sets.h"

namespace leeway {
namespace {

struct Point {
  double x, y, z;
  const TestSample& sample;
  // Each intermediate result is off by up to this fraction, to tell where rounding matters.
  double noise;
  std::minstd_rand& noise_source;

  double Perturb(double value) const {
    return value * (1 + noise * (static_cast<double>(noise_source() % 2001) / 1000 - 1));
  }
};

struct Generated {
  std::string text;
  std::function<double(const Point&)> exact;

  double operator()(const Point& p) const { return p.Perturb(exact(p)); }
};

double PlainFieldAt(const Point& p) {
  double sum = 0;
  for (int term = 0; term < kFieldTerms; ++term) sum += p.Perturb(Mode(term, p.x, p.y) * p.sample[3 + term]);
  return sum;
}

double NanOr(double u, double v, double result) { return std::isnan(u) || std::isnan(v) ? NAN : result; }

const std::vector<Generated> kLeaves = {
    {"x", [](const Point& p) { return p.x; }},
    {"y", [](const Point& p) { return p.y; }},
    {"a", [](const Point& p) { return p.sample[0]; }},
    {"b", [](const Point& p) { return p.sample[1]; }},
    {"2", [](const Point&) { return 2.0; }},
    {"0.3", [](const Point&) { return 0.3; }},
    {"z", [](const Point& p) { return p.z; }},
    {"c", [](const Point& p) { return p.sample[2]; }},
    {"g", PlainFieldAt},
    {"region(\"steel\")", [](const Point& p) { return InRegion(0, p.x, p.y); }},
    {"region('k\u00fchler')", [](const Point& p) { return InRegion(1, p.x, p.y); }}};

struct Form {
  // U, V and W stand for the arguments.
  std::string pattern;
  double (*value)(double u, double v, double w);
};

// The first kCommonForms are those that the compiler regroups, and are drawn most often.
constexpr int kCommonForms = 7;
const std::vector<Form> kForms = {
    {"(U + V)", [](double u, double v, double) { return u + v; }},
    {"(U - V)", [](double u, double v, double) { return u - v; }},
    {"(U*V)", [](double u, double v, double) { return u * v; }},
    {"(U*V - W)", [](double u, double v, double w) { return u * v - w; }},
    {"(U/V)", [](double u, double v, double) { return u / v; }},
    {"(-U)", [](double u, double, double) { return -u; }},
    {"exp(U)", [](double u, double, double) { return std::exp(u); }},
    {"(U^2)", [](double u, double, double) { return std::pow(u, 2); }},
    {"(U^-3)", [](double u, double, double) { return std::pow(u, -3); }},
    {"(3^U)", [](double u, double, double) { return std::pow(3, u); }},
    {"(abs(U)^V)", [](double u, double v, double) { return std::pow(std::abs(u), v); }},
    {"sin(U)", [](double u, double, double) { return std::sin(u); }},
    {"cos(U)", [](double u, double, double) { return std::cos(u); }},
    {"tanh(U)", [](double u, double, double) { return std::tanh(u); }},
    {"log(U)", [](double u, double, double) { return std::log(u); }},
    {"sqrt(U)", [](double u, double, double) { return std::sqrt(u); }},
    {"floor(U)", [](double u, double, double) { return std::floor(u); }},
    {"atan2(U, V)", [](double u, double v, double) { return std::atan2(u, v); }},
    {"sign(U)", [](double u, double, double) { return NanOr(u, u, (u > 0) - (u < 0)); }},
    {"min(U, V)", [](double u, double v, double) { return NanOr(u, v, std::min(u, v)); }},
    {"max(U, V)", [](double u, double v, double) { return NanOr(u, v, std::max(u, v)); }},
    {"(U <= V)", [](double u, double v, double) { return NanOr(u, v, u <= v); }},
    {"(!U)", [](double u, double, double) { return NanOr(u, u, u == 0); }},
    {"(U && V)", [](double u, double v, double) { return u == 0 ? 0 : NanOr(u, v, v != 0); }},
    {"if(U > 0.4, V, W)", [](double u, double v, double w) { return NanOr(u, u, u > 0.4 ? v : w); }}};

// Builds from the leaves up, now and then using a part again.
Generated Generate(std::mt19937& random, int depth, std::vector<Generated>& parts) {
  if (depth == 0 || random() % 8 == 0) return kLeaves[random() % (random() % 2 == 0 ? 4 : kLeaves.size())];
  if (depth > 1 && !parts.empty() && random() % 8 == 0) return parts[random() % parts.size()];
  const Form& form = kForms[random() % (random() % 4 == 0 ? kForms.size() : kCommonForms)];
  std::string text;
  std::vector<Generated> arguments;
  for (const char c : form.pattern) {
    const bool is_argument = c >= 'U' && c <= 'W';
    if (is_argument) arguments.push_back(Generate(random, depth - 1, parts));
    text += is_argument ? arguments.back().text : std::string(1, c);
  }
  parts.push_back({text, [&form, arguments](const Point& p) {
                     double values[3] = {};
                     for (size_t i = 0; i < arguments.size(); ++i) values[i] = arguments[i](p);
                     return form.value(values[0], values[1], values[2]);
                   }});
  return parts.back();
}

constexpr double kTolerance = 1e-11;

// Nothing where errors of a few hundred roundings would already exceed the tolerance.
std::optional<double> Reference(const Generated& generated, const Sites& sites, int site, const TestSample& sample) {
  std::minstd_rand noise_source(1 + site);
  Point point{sites.points(0, site), sites.points(1, site), sites.points(2, site), sample, 0, noise_source};
  const double value = generated(point);
  point.noise = 1e-13;
  for (int trial = 0; trial < 2; ++trial) {
    if (!Agrees(generated(point), value, kTolerance, 1)) return std::nullopt;
  }
  return value;
}

// Returns how many values it compared.
int CompareWithReference(const Generated& generated, const Sites& sites, const std::vector<TestSample>& samples) {
  const Expression expression = Parsed(generated.text);
  std::vector<std::vector<std::vector<double>>> results;
  ForEachInstructionSet([&] { results.push_back(EvaluateSamples(expression, sites, samples)); });
  if (!expression.is_random()) results.emplace_back(samples.size(), Tabulate(expression, sites));
  int compared = 0;
  for (size_t s = 0; s < samples.size(); ++s) {
    for (int site = 0; site < sites.size(); ++site) {
      const std::optional<double> expected = Reference(generated, sites, site, samples[s]);
      if (!expected) continue;
      ++compared;
      for (const auto& result : results) {
        if (Agrees(result[s][site], *expected, kTolerance, 1)) continue;
        ADD_FAILURE() << generated.text << " is " << result[s][site] << ", not " << *expected << ", at site " << site;
        return compared;
      }
    }
  }
  return compared;
}

void CompareRandomExpressions(const Sites& sites, int count) {
  std::mt19937 random(count);
  int compared = 0;
  std::vector<TestSample> samples(2, TestSample(kTestVariables));
  for (int i = 0; i < count; ++i) {
    for (TestSample& sample : samples) {
      for (double& variable : sample) variable = std::uniform_real_distribution(-1.0, 2.0)(random);
    }
    std::vector<Generated> parts;
    compared += CompareWithReference(Generate(random, 2 + i % 4, parts), sites, samples);
  }
  EXPECT_GT(compared, 0.9 * count * samples.size() * sites.size());
}

TEST(RandomExpressions, AgreeWithThePlainEvaluatorOnAGrid) { CompareRandomExpressions(GridSites(3, 3, 3), 2000); }

TEST(RandomExpressions, AgreeWithThePlainEvaluatorOffAGrid) { CompareRandomExpressions(ScatteredSites(13), 1000); }

TEST(RandomExpressions, AgreeWithThePlainEvaluatorOverSeveralRuns) {
  CompareRandomExpressions(GridSites(263, 4, 1), 40);
}

}  // namespace
}  // namespace leeway
