#include "core/expr/expander.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/status.h"

namespace leeway::expr {
namespace {

// A shape has an offset if it stays further from 0 than so many times its own spread.
constexpr double kLeastOffset = 4;

bool IsAddition(const Node& node) { return node.op == Op::kAdd || node.op == Op::kSubtract; }

const char* DescribeUse(Op op) {
  // clang-format off
  switch (op) {
    case Op::kDivide:      return "a divisor";
    case Op::kIf:          return "a condition";
    case Op::kLess:
    case Op::kLessOrEqual:
    case Op::kEqual:
    case Op::kNotEqual:    return "a comparison";
    case Op::kMin:
    case Op::kMax:         return "a min() or max()";
    case Op::kExp:         return "an exponent";
    case Op::kPower:       return "a power";
    case Op::kSqrt:        return "a square root";
    case Op::kLog:         return "a logarithm";
    case Op::kSin:
    case Op::kCos:         return "a sine or cosine";
    default:               return "the argument of a function";
  }
  // clang-format on
}

absl::Status Inseparable(const Node& node) {
  if ((node.dependence & kOnModes) != 0) {
    return absl::InvalidArgumentError(absl::StrCat("a random field is part of ", DescribeUse(node.op)));
  }
  return absl::InvalidArgumentError(
      absl::StrCat("position and random variables are entangled in ", DescribeUse(node.op)));
}

}  // namespace

absl::StatusOr<Products> Expander::Expand(int root, int where) {
  const auto followed = [](const Node& node) {
    return node.is_mixed() ? std::span<const int>(node.arguments) : std::span<const int>();
  };
  const std::vector<int> order = graph_.PostOrder({&root, 1}, followed);
  absl::flat_hash_map<int, int> uses_left;
  absl::flat_hash_set<int> bracketed_sums;
  for (const int id : order) {
    for (const int argument : followed(graph_[id])) {
      ++uses_left[argument];
      if (IsAddition(graph_[argument]) && !IsAddition(graph_[id])) bracketed_sums.insert(argument);
    }
  }
  where_ = where;
  known_.clear();
  for (const int id : order) {
    RETURN_IF_ERROR(interrupt_.Check());
    ASSIGN_OR_RETURN(Products products, OfNode(id));
    ASSIGN_OR_RETURN(known_[id], algebra_.Merge(std::move(products)));
    if (bracketed_sums.contains(id)) RemoveOffset(known_[id]);
    for (const int argument : followed(graph_[id])) {
      if (--uses_left[argument] == 0) known_.erase(argument);
    }
  }
  return std::move(known_.at(root));
}

absl::StatusOr<Products> Expander::OfNode(int id) {
  const Node& node = graph_[id];
  const int one = algebra_.one();
  if (node.op == Op::kField) return Products{{one, one, id}};
  if (!node.is_mixed()) return node.is_random() ? Products{{id, one}} : Products{{one, id}};
  const Products& first = known_.at(node.arguments.front());
  const Products& last = known_.at(node.arguments.back());
  std::optional<Products> result;
  switch (node.op) {
    case Op::kAdd:
    case Op::kSubtract:
      return algebra_.Join(first, last, node.op == Op::kAdd ? 1 : -1);
    case Op::kMultiply:
      return algebra_.Multiply(first, last);
    case Op::kDivide:
      if (const std::optional<Product> divisor = AsProduct(last)) {
        const auto reciprocal = [&](int part) { return graph_.Make(Op::kDivide, {one, part}); };
        return algebra_.Multiply(first, {{reciprocal(divisor->factor), reciprocal(divisor->shape)}});
      }
      break;
    case Op::kIf:
      if (graph_[node.arguments[0]].is_mixed()) break;
      return algebra_.Choose(node.arguments[0], known_.at(node.arguments[1]), last);
    case Op::kMin:
    case Op::kMax: {
      ASSIGN_OR_RETURN(const Products difference, algebra_.Merge(algebra_.Join(first, last, -1)));
      result = Extremum(node.op, first, last, difference);
      break;
    }
    case Op::kExp:
    case Op::kSinh:
    case Op::kCosh:
    case Op::kSin:
    case Op::kCos:
      if (const std::optional<Sides> sides = AsSides(first)) return OfSides(node.op, *sides);
      break;
    default:
      if (const std::optional<Product> argument = AsProduct(first)) result = OfProduct(node, *argument);
  }
  if (!result) return Inseparable(node);
  return *std::move(result);
}

std::optional<Products> Expander::OfProduct(const Node& node, const Product& argument) {
  const auto apply = [&](int part) {
    std::vector<int> arguments = node.arguments;
    arguments[0] = part;
    return graph_.Make(node.op, std::move(arguments));
  };
  const auto of_each = [&](int factor, int shape) { return Products{{apply(factor), apply(shape)}}; };
  switch (node.op) {
    case Op::kAbs:
    case Op::kSign:
      return of_each(argument.factor, argument.shape);
    case Op::kPower: {
      const Node& exponent = graph_[node.arguments[1]];
      if (!exponent.is_constant()) return std::nullopt;
      if (exponent.value == std::floor(exponent.value)) return of_each(argument.factor, argument.shape);
      return WithPositiveShape(argument, of_each);
    }
    case Op::kSqrt:
      return WithPositiveShape(argument, of_each);
    case Op::kLog:
      return WithPositiveShape(argument, [&](int factor, int shape) {
        return Products{{apply(factor), algebra_.one()}, {algebra_.one(), apply(shape)}};
      });
    default:
      return std::nullopt;
  }
}

// Roots and logarithms part only over positive numbers, so both signs are turned where the shape is negative.
Products Expander::WithPositiveShape(const Product& argument,
                                     const std::function<Products(int factor, int shape)>& rule) {
  const auto [low, high] = RangeOf(argument.shape);
  if (low >= 0) return rule(argument.factor, argument.shape);
  Products turned = rule(algebra_.Scaled(-1, argument.factor), algebra_.Scaled(-1, argument.shape));
  if (high <= 0) return turned;
  const int negative = graph_.Make(Op::kLess, {argument.shape, algebra_.zero()});
  return algebra_.Choose(negative, turned, rule(argument.factor, argument.shape));
}

// If the difference is one product, the signs of its two parts tell which argument is the greater.
std::optional<Products> Expander::Extremum(Op op, const Products& left, const Products& right,
                                           const Products& difference) {
  const std::optional<Product> gap = AsProduct(difference);
  if (!gap) return std::nullopt;
  const auto negative = [&](int part) { return graph_.Make(Op::kLess, {part, algebra_.zero()}); };
  const Products& if_alike = op == Op::kMax ? left : right;
  const Products& if_unlike = op == Op::kMax ? right : left;
  const auto by_factor = [&](const Products& a, const Products& b) {
    return algebra_.Choose(negative(gap->factor), a, b);
  };
  const auto [low, high] = RangeOf(gap->shape);
  if (low >= 0) return by_factor(if_unlike, if_alike);
  if (high <= 0) return by_factor(if_alike, if_unlike);
  return algebra_.Choose(negative(gap->shape), by_factor(if_alike, if_unlike), by_factor(if_unlike, if_alike));
}

// The addition theorems.
Products Expander::OfSides(Op op, const Sides& sides) {
  const auto product = [&](Op of_sample, Op of_position) {
    return Products{{graph_.Make(of_sample, {sides.of_sample}), graph_.Make(of_position, {sides.of_position})}};
  };
  if (op == Op::kSin) return algebra_.Join(product(Op::kSin, Op::kCos), product(Op::kCos, Op::kSin));
  if (op == Op::kCos) return algebra_.Join(product(Op::kCos, Op::kCos), product(Op::kSin, Op::kSin), -1);
  if (op == Op::kExp) return Exponential(1, sides);
  return algebra_.Join(algebra_.Join({}, Exponential(1, sides), 0.5), Exponential(-1, sides),
                       op == Op::kCosh ? 0.5 : -0.5);
}

// exp(sign * sum). A large constant moves to the factor, lest one part overflow and the other underflow.
Products Expander::Exponential(double sign, const Sides& sides) {
  const auto [low, high] = RangeOf(sides.of_position);
  const double nearest = std::clamp(0.0, low, high);
  const auto part = [&](int side, double shift) {
    if (std::abs(shift) > kExponentBound) side = graph_.Make(Op::kAdd, {side, graph_.Constant(shift)});
    return graph_.Make(Op::kExp, {algebra_.Scaled(sign, side)});
  };
  return {{part(sides.of_sample, nearest), part(sides.of_position, -nearest)}};
}

// Multiplied out, (x - c)^2 would be all rounding where x and c are large and close. So the offset of x moves to c.
void Expander::RemoveOffset(Products& sum) {
  const std::optional<Sides> sides = sum.size() == 2 ? AsSides(sum) : std::nullopt;
  if (!sides || graph_[sides->of_position].is_constant()) return;
  const auto [low, high] = RangeOf(sides->of_position);
  const double nearest = std::clamp(0.0, low, high);
  if (std::abs(nearest) <= kLeastOffset * (high - low)) return;
  const int offset = graph_.Constant(nearest);
  sum = {{graph_.Make(Op::kAdd, {sides->of_sample, offset}), algebra_.one()},
         {algebra_.one(), graph_.Make(Op::kSubtract, {sides->of_position, offset})}};
}

std::optional<Product> Expander::AsProduct(const Products& products) const {
  if (products.empty()) return Product{algebra_.one(), algebra_.zero()};
  if (products.size() > 1 || products[0].field != kNoNode) return std::nullopt;
  return products[0];
}

std::optional<Expander::Sides> Expander::AsSides(const Products& products) {
  Sides sides{algebra_.zero(), algebra_.zero()};
  for (const auto& [factor, shape, field] : products) {
    const bool of_position = factor == algebra_.one();
    if (field != kNoNode || !(of_position || graph_[shape].is_constant())) return std::nullopt;
    int& side = of_position ? sides.of_position : sides.of_sample;
    const int term = of_position ? shape : algebra_.Scaled(graph_[shape].value, factor);
    side = side == algebra_.zero() ? term : graph_.Make(Op::kAdd, {side, term});
  }
  return sides;
}

Expander::Range Expander::RangeOf(int shape) const {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const int masked = graph_.Make(Op::kIf, {where_, shape, graph_.Constant(kInfinity)});
  const Eigen::MatrixXd values = domains_.Tabulate(graph_, {&masked, 1}, domains_.Of(graph_[masked]));
  Range range{kInfinity, -kInfinity};
  for (const double value : values.reshaped()) {
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  }
  return range.low <= range.high ? range : Range{0, 0};
}

}  // namespace leeway::expr
