#include "core/expr/separate.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/expr/domains.h"
#include "core/expr/rewrite.h"

namespace leeway::expr {
namespace {

using Products = std::vector<Product>;

// Bounds the work on an expression that is multiplied out to ever more nodes.
constexpr int kMostAddedNodes = 1 << 20;
constexpr size_t kMostProductsBeforeMerging = 16 * size_t{kMaxAffineTerms};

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

// Applies the rules of algebra from the leaves up.
class Expander {
 public:
  explicit Expander(Graph& graph)
      : graph_(graph), zero_(graph.Constant(0)), one_(graph.Constant(1)), most_nodes_(graph.size() + kMostAddedNodes) {}

  absl::StatusOr<Products> Expand(int root) {
    const auto followed = [](const Node& node) {
      return node.is_mixed() ? std::span<const int>(node.arguments) : std::span<const int>();
    };
    const std::vector<int> order = graph_.PostOrder({&root, 1}, followed);
    absl::flat_hash_map<int, int> uses_left;
    for (const int id : order) {
      for (const int argument : followed(graph_[id])) ++uses_left[argument];
    }
    known_.clear();
    for (const int id : order) {
      ASSIGN_OR_RETURN(Products products, OfNode(id));
      ASSIGN_OR_RETURN(known_[id], Merge(std::move(products)));
      for (const int argument : followed(graph_[id])) {
        if (--uses_left[argument] == 0) known_.erase(argument);
      }
    }
    return std::move(known_.at(root));
  }

  // Appends the products, with their `part` made 0 unless the condition's truth is `holds`.
  void AppendWhere(int condition, bool holds, int Product::*part, const Products& products, Products& sum) {
    for (Product product : products) {
      product.*part = graph_.Make(Op::kIf, {condition, holds ? product.*part : zero_, holds ? zero_ : product.*part});
      sum.push_back(product);
    }
  }

  // Adds up the products that have the same shape, and then those that have the same factor.
  absl::StatusOr<Products> Merge(Products products) {
    products = MergeBy(&Product::shape, &Product::factor, products);
    products = MergeBy(&Product::factor, &Product::shape, products);
    if (products.size() > kMaxAffineTerms || graph_.size() > most_nodes_) return TooManyTerms();
    return products;
  }

 private:
  // A sum of a function of the sample and one of position.
  struct Sides {
    int of_sample;
    int of_position;
  };

  absl::StatusOr<Products> OfNode(int id) {
    const Node& node = graph_[id];
    if (node.op == Op::kField) return Products{{one_, one_, id}};
    if (!node.is_mixed()) return node.is_random() ? Products{{id, one_}} : Products{{one_, id}};
    const Products& first = known_.at(node.arguments.front());
    const Products& last = known_.at(node.arguments.back());
    switch (node.op) {
      case Op::kAdd:
      case Op::kSubtract:
        return Join(first, last, node.op == Op::kAdd ? 1 : -1);
      case Op::kMultiply:
        return Multiply(first, last);
      case Op::kDivide:
        if (!IsSingle(last)) break;
        return Multiply(first, {{Reciprocal(last[0].factor), Reciprocal(last[0].shape)}});
      case Op::kIf:
        if (graph_[node.arguments[0]].is_mixed()) break;
        return Choose(node.arguments[0], known_.at(node.arguments[1]), last);
      case Op::kAbs:
      case Op::kSign:
      case Op::kSqrt:
        if (!IsSingle(first)) break;
        return Products{{graph_.Make(node.op, {first[0].factor}), graph_.Make(node.op, {first[0].shape})}};
      case Op::kPower:
        if (!IsSingle(first) || !graph_[node.arguments[1]].is_constant()) break;
        return Products{{graph_.Make(node.op, {first[0].factor, node.arguments[1]}),
                         graph_.Make(node.op, {first[0].shape, node.arguments[1]})}};
      case Op::kExp:
      case Op::kSin:
      case Op::kCos:
        if (const std::optional<Sides> sides = AsSides(first)) return ByAdditionTheorem(node.op, *sides);
        break;
      default:
        break;
    }
    return Inseparable(node);
  }

  static bool IsSingle(const Products& products) { return products.size() == 1 && products[0].field == kNoNode; }

  int Times(int a, int b) { return a == one_ ? b : b == one_ ? a : graph_.Make(Op::kMultiply, {a, b}); }
  int Reciprocal(int id) { return graph_.Make(Op::kDivide, {one_, id}); }

  Products Join(Products left, const Products& right, double sign) {
    for (Product product : right) {
      product.factor = Times(graph_.Constant(sign), product.factor);
      left.push_back(product);
    }
    return left;
  }

  absl::StatusOr<Products> Multiply(const Products& left, const Products& right) {
    if (left.size() * right.size() > kMostProductsBeforeMerging) return TooManyTerms();
    Products products;
    products.reserve(left.size() * right.size());
    for (const Product& a : left) {
      for (const Product& b : right) {
        if (a.field != kNoNode && b.field != kNoNode) {
          return absl::InvalidArgumentError("a random field is multiplied by a random field");
        }
        products.push_back({Times(a.factor, b.factor), Times(a.shape, b.shape), std::max(a.field, b.field)});
      }
    }
    return products;
  }

  Products Choose(int condition, const Products& if_true, const Products& if_false) {
    const auto part = graph_[condition].is_random() ? &Product::factor : &Product::shape;
    Products products;
    AppendWhere(condition, true, part, if_true, products);
    AppendWhere(condition, false, part, if_false, products);
    return products;
  }

  std::optional<Sides> AsSides(const Products& products) {
    Sides sides{zero_, zero_};
    for (const auto& [factor, shape, field] : products) {
      if (field != kNoNode || (factor != one_ && shape != one_)) return std::nullopt;
      (factor == one_ ? sides.of_position : sides.of_sample) = Times(factor, shape);
    }
    return sides;
  }

  Products ByAdditionTheorem(Op op, const Sides& sides) {
    const auto product = [&](Op of_sample, Op of_position) {
      return Products{{graph_.Make(of_sample, {sides.of_sample}), graph_.Make(of_position, {sides.of_position})}};
    };
    if (op == Op::kExp) return product(op, op);
    if (op == Op::kSin) return Join(product(Op::kSin, Op::kCos), product(Op::kCos, Op::kSin), 1);
    return Join(product(Op::kCos, Op::kCos), product(Op::kSin, Op::kSin), -1);
  }

  // Constants move to the other part, so that parts which differ only in them are the same node.
  Products MergeBy(int Product::*same, int Product::*added, const Products& products) {
    Products merged;
    absl::flat_hash_map<std::pair<int, int>, size_t> places;
    for (Product product : products) {
      if (product.factor == zero_ || product.shape == zero_) continue;
      if (graph_[product.*same].is_constant())
        product.*added = Times(std::exchange(product.*same, one_), product.*added);
      const auto [place, is_new] = places.try_emplace({product.*same, product.field}, merged.size());
      if (is_new) {
        merged.push_back(product);
      } else {
        merged[place->second].*added = graph_.Make(Op::kAdd, {merged[place->second].*added, product.*added});
      }
    }
    for (Product& product : merged) {
      if (!graph_[product.*added].is_constant() || product.*same == one_) continue;
      product.*same = Times(std::exchange(product.*added, one_), product.*same);
    }
    return merged;
  }

  Graph& graph_;
  const int zero_;
  const int one_;
  const int most_nodes_;
  absl::flat_hash_map<int, Products> known_;
};

// Whether a node is a function of position that takes whole numbers as values.
bool IsStep(const Node& node) {
  constexpr Op kSteps[] = {Op::kRegion, Op::kLess, Op::kLessOrEqual, Op::kEqual, Op::kNotEqual, Op::kSign, Op::kFloor};
  return !node.is_random() && std::ranges::count(kSteps, node.op) > 0;
}

// A part of the domain on which every step has one value.
struct Piece {
  int indicator;
  std::vector<double> steps;
};

absl::StatusOr<std::vector<Piece>> CutIntoPieces(Formula& formula, const std::vector<int>& steps, const Sites& sites,
                                                 const Interrupt& interrupt) {
  Graph& graph = formula.graph;
  const Domains domains(formula, sites);
  std::vector<Piece> pieces = {{graph.Constant(1)}};
  std::vector<size_t> piece_of_site(sites.size());
  for (const int step : steps) {
    RETURN_IF_ERROR(interrupt.Check());
    const Eigen::MatrixXd values = domains.Tabulate(graph, {&step, 1}, kPerSite);
    if (values.hasNaN()) return absl::InvalidArgumentError("one of its conditions is not a number somewhere");
    std::vector<std::map<double, size_t>> parts(pieces.size());
    size_t count = 0;
    for (int64_t site = 0; site < sites.size(); ++site) {
      const auto [part, is_new] = parts[piece_of_site[site]].try_emplace(values(site), count);
      if (is_new && ++count > kMaxAffineTerms) return TooManyTerms();
      piece_of_site[site] = part->second;
    }
    std::vector<Piece> finer(count);
    for (size_t i = 0; i < pieces.size(); ++i) {
      for (const auto& [value, place] : parts[i]) {
        Piece& piece = finer[place] = pieces[i];
        piece.steps.push_back(value);
        if (parts[i].size() == 1) continue;
        const int here = graph.Make(Op::kEqual, {step, graph.Constant(value)});
        piece.indicator = graph.Make(Op::kMultiply, {piece.indicator, here});
      }
    }
    pieces = std::move(finer);
  }
  return pieces;
}

// On each piece the steps are constants, which frees whatever depends on position through them alone.
absl::StatusOr<Products> ExpandByPieces(Formula& formula, const Sites& sites, const Interrupt& interrupt) {
  Graph& graph = formula.graph;
  const std::vector<int> order = graph.PostOrder({&formula.root, 1}, [](const Node& node) {
    return IsStep(node) ? std::span<const int>() : std::span<const int>(node.arguments);
  });
  std::vector<int> steps;
  std::ranges::copy_if(order, std::back_inserter(steps), [&](int id) { return IsStep(graph[id]); });
  if (steps.size() > kMaxAffineTerms) return TooManyTerms();
  ASSIGN_OR_RETURN(const std::vector<Piece> pieces, CutIntoPieces(formula, steps, sites, interrupt));

  Expander expander(graph);
  Products sum;
  std::vector<int> replacement(graph.size(), kNoNode);
  for (const Piece& piece : pieces) {
    RETURN_IF_ERROR(interrupt.Check());
    auto value = piece.steps.begin();
    for (const int id : order) {
      replacement[id] = IsStep(graph[id]) ? graph.Constant(*value++) : graph.Remake(id, replacement);
    }
    ASSIGN_OR_RETURN(const Products products, expander.Expand(replacement[formula.root]));
    expander.AppendWhere(piece.indicator, true, &Product::shape, products, sum);
    ASSIGN_OR_RETURN(sum, expander.Merge(std::move(sum)));
  }
  return sum;
}

}  // namespace

absl::Status TooManyTerms() {
  return absl::InvalidArgumentError(
      absl::StrCat("it takes more than ", kMaxAffineTerms, " such terms, counting each term of a field"));
}

absl::StatusOr<std::vector<Product>> Separate(Formula& formula, const Sites& sites, const Interrupt& interrupt) {
  formula.root = SimplifyPowers(formula.graph, formula.root);
  absl::StatusOr<Products> products = Expander(formula.graph).Expand(formula.root);
  return products.ok() ? products : ExpandByPieces(formula, sites, interrupt);
}

}  // namespace leeway::expr
