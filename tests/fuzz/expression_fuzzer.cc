// Parses, compiles and evaluates an expression, and compares it with a plain walk over its graph.
#include <array>
#include <bit>

#include "absl/strings/str_format.h"
#include "core/expr/graph.h"
#include "tests/core/expr/fixtures.h"
#include "tests/fuzz/require.h"

namespace leeway {
namespace {

using expr::Op;

// What regrouping and the vector functions may change in each argument.
constexpr double kRounding = 1e-13;
// Values beyond this or its inverse may overflow when a product is regrouped.
constexpr double kLargestCompared = 1e12;

// A value, and how far from it a correct evaluation may come out.
struct Bounded {
  double value = 0;
  double error = 0;

  bool comparable() const {
    const double size = std::abs(value);
    return error <= 1e-7 * size && (size == 0 || (size < kLargestCompared && size > 1 / kLargestCompared));
  }
};

constexpr Bounded kIncomparable = {NAN, NAN};

// The error is the most that the value moves over the corners of its arguments' intervals.
Bounded ApplyBounded(Op op, const std::array<Bounded, 3>& arguments) {
  const auto& [a, b, c] = arguments;
  if (!a.comparable()) return kIncomparable;
  if (op == Op::kIf) return a.value != 0 ? b : c;
  if (!b.comparable() || (op == Op::kAtan2 && a.value == 0)) return kIncomparable;  // The sign of zero may change.
  const double reach_a = a.error + kRounding * std::abs(a.value);
  const double reach_b = op == Op::kPower && b.error == 0 ? 0 : b.error + kRounding * std::abs(b.value);
  if ((op == Op::kEqual || op == Op::kNotEqual) && std::abs(a.value - b.value) < reach_a + reach_b) {
    return kIncomparable;
  }
  if (op >= Op::kSin && op <= Op::kTan && reach_a > 1e-7) return kIncomparable;
  Bounded result = {expr::Apply(op, a.value, b.value, 0), 0};
  for (const double u : {a.value - reach_a, a.value + reach_a}) {
    for (const double v : {b.value - reach_b, b.value + reach_b}) {
      result.error += std::abs(expr::Apply(op, u, v, 0) - result.value);
    }
  }
  if (expr::IsTranscendental(op)) result.error += kRounding * std::abs(result.value) + (op == Op::kExp ? 1e-280 : 0);
  return result;
}

Bounded EvaluateNode(const expr::Node& node, const std::vector<Bounded>& known, const double* point,
                     const TestSample& sample) {
  if (node.op == Op::kConstant) return {node.value};
  if (node.op == Op::kCoordinate) return {point[node.index]};
  if (node.op == Op::kVariable) return {sample[node.index]};
  if (node.op == Op::kRegion) return {InRegion(node.index, point[0], point[1])};
  if (node.op == Op::kField) {
    Bounded sum = {0, kRounding};
    for (int term = 0; term < kFieldTerms; ++term) {
      sum.value += Mode(term, point[0], point[1]) * sample[node.index + term];
    }
    return sum;
  }
  std::array<Bounded, 3> arguments;
  for (size_t i = 0; i < node.arguments.size(); ++i) arguments.at(i) = known[node.arguments[i]];
  return ApplyBounded(node.op, arguments);
}

void CompareWithWalk(const expr::Formula& formula, const Sites& sites, const TestSample& sample,
                     const std::vector<double>& values) {
  const std::vector<int> order = formula.graph.PostOrder(formula.root);
  std::vector<Bounded> known(formula.graph.size());
  for (const int64_t site : {int64_t{0}, sites.size() / 3, sites.size() - 1}) {
    for (const int id : order) known[id] = EvaluateNode(formula.graph[id], known, &sites.points(0, site), sample);
    const Bounded expected = known[formula.root];
    if (!expected.comparable()) continue;
    if (std::abs(values[site] - expected.value) <= expected.error + kRounding * std::abs(expected.value)) continue;
    Require(false, absl::StrFormat("site %d has %.17g, not %.17g", site, values[site], expected.value));
  }
}

bool SameValue(double a, double b) {
  return std::bit_cast<uint64_t>(a) == std::bit_cast<uint64_t>(b) || (std::isnan(a) && std::isnan(b));
}

void CheckOnSites(const Expression& expression, const Sites& sites) {
  const TestSample mild = {0.7, -1.3, 2, 0.4, -0.9, 1.1, 0.2, -0.6};
  const TestSample wild = {800, 0, -1e300, 50, 1e-300, -90, 0, 3};
  const auto values = EvaluateSamples(expression, sites, {mild, wild, wild, wild, mild});
  Require(std::ranges::equal(values.front(), values.back(), SameValue), "a sample's neighbours do not change it");
  CompareWithWalk(expression.formula(), sites, mild, values[0]);
  CompareWithWalk(expression.formula(), sites, wild, values[1]);
  if (!expression.is_random()) CompareWithWalk(expression.formula(), sites, mild, Tabulate(expression, sites));
}

}  // namespace

extern "C" int FuzzExpression(const uint8_t* data, size_t size) {
  static const Scope scope = TestScope();
  static const Sites grid = GridSites(3, 3, 2);
  static const Sites scattered = ScatteredSites(5);
  // Expressions arrive in protobuf strings, which are UTF-8.
  const absl::StatusOr<Expression> expression = Expression::Parse(ToUtf8(AsText(data, size)), scope);
  if (Accepted(expression)) CheckOnSites(*expression, size % 4 == 0 ? scattered : grid);
  return 0;
}

}  // namespace leeway
