#include "core/expr/products.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace leeway::expr {
namespace {

// Bounds the work on an expression that is multiplied out to ever more nodes.
constexpr int kMostAddedNodes = 1 << 20;
constexpr size_t kMostProductsBeforeMerging = 16 * size_t{kMaxAffineTerms};

}  // namespace

absl::Status TooManyTerms() {
  return absl::InvalidArgumentError(
      absl::StrCat("it takes more than ", kMaxAffineTerms, " such terms, counting each term of a field"));
}

ProductAlgebra::ProductAlgebra(Graph& graph)
    : graph_(graph), zero_(graph.Constant(0)), one_(graph.Constant(1)), most_nodes_(graph.size() + kMostAddedNodes) {}

int ProductAlgebra::Times(int a, int b) { return a == one_ ? b : b == one_ ? a : graph_.Make(Op::kMultiply, {a, b}); }

int ProductAlgebra::Scaled(double scale, int id) {
  if (scale == 1) return id;
  scale *= TakeScale(id);
  return scale == 0 ? zero_ : Times(graph_.Constant(scale), id);
}

double ProductAlgebra::TakeScale(int& id) const {
  for (double scale = 1;;) {
    const Node& node = graph_[id];
    if (node.is_constant()) {
      id = one_;
      return scale * node.value;
    }
    if (node.op != Op::kMultiply && node.op != Op::kDivide) return scale;
    const Node& left = graph_[node.arguments[0]];
    const Node& right = graph_[node.arguments[1]];
    if (right.is_constant()) {
      scale = Apply(node.op, scale, right.value, 0);
      id = node.arguments[0];
    } else if (left.is_constant() && node.op == Op::kMultiply) {
      scale *= left.value;
      id = node.arguments[1];
    } else {
      return scale;
    }
  }
}

Products ProductAlgebra::Join(Products left, const Products& right, double scale) {
  left.reserve(left.size() + right.size());
  for (const auto& [factor, shape, field] : right) left.push_back({Scaled(scale, factor), shape, field});
  return left;
}

absl::StatusOr<Products> ProductAlgebra::Multiply(const Products& left, const Products& right) {
  if (left.size() * right.size() > kMostProductsBeforeMerging) return TooManyTerms();
  Products products;
  products.reserve(left.size() * right.size());
  for (Product a : left) {
    const double scale = TakeScale(a.factor) * TakeScale(a.shape);
    for (Product b : right) {
      if (a.field != kNoNode && b.field != kNoNode) {
        return absl::InvalidArgumentError("a random field is multiplied by a random field");
      }
      const double both = scale * TakeScale(b.factor) * TakeScale(b.shape);
      products.push_back(
          {Times(a.factor, b.factor), Scaled(both, Times(a.shape, b.shape)), std::max(a.field, b.field)});
    }
  }
  return products;
}

Products ProductAlgebra::Choose(int condition, const Products& if_true, const Products& if_false) {
  const auto part = graph_[condition].is_random() ? &Product::factor : &Product::shape;
  Products products = Join(if_true, if_false);
  for (size_t i = 0; i < products.size(); ++i) {
    int& node = products[i].*part;
    const bool holds = i < if_true.size();
    node = graph_.Make(Op::kIf, {condition, holds ? node : zero_, holds ? zero_ : node});
  }
  return products;
}

absl::StatusOr<Products> ProductAlgebra::Merge(Products products) {
  products = MergeBy(&Product::shape, &Product::factor, products);
  products = MergeBy(&Product::factor, &Product::shape, products);
  if (products.size() > kMaxAffineTerms || graph_.size() > most_nodes_) return TooManyTerms();
  return products;
}

// Constants move to the other part, so that parts which differ only in them are the same node.
Products ProductAlgebra::MergeBy(int Product::*same, int Product::*added, const Products& products) {
  Products merged;
  absl::flat_hash_map<std::pair<int, int>, size_t> places;
  for (Product product : products) {
    product.*added = Scaled(TakeScale(product.*same), product.*added);
    if (product.*added == zero_) continue;
    const auto [place, is_new] = places.try_emplace({product.*same, product.field}, merged.size());
    if (is_new) {
      merged.push_back(product);
    } else {
      merged[place->second].*added = graph_.Make(Op::kAdd, {merged[place->second].*added, product.*added});
    }
  }
  return merged;
}

}  // namespace leeway::expr
