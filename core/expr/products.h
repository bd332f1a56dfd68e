// Sums of products factor(sample) * shape(position), and their arithmetic.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/expr/graph.h"

namespace leeway::expr {

inline constexpr int kMaxAffineTerms = 1000;

// The error for more than kMaxAffineTerms.
absl::Status TooManyTerms();

// factor * shape, times a random field unless that is kNoNode. All three are nodes.
struct Product {
  int factor;
  int shape;
  int field = kNoNode;
};

// Stands for their sum.
using Products = std::vector<Product>;

// Adds nodes to the graph, which must outlive it. An error is InvalidArgument, and is a clause that gives the reason.
class ProductAlgebra {
 public:
  explicit ProductAlgebra(Graph& graph);

  int zero() const { return zero_; }
  int one() const { return one_; }
  // The node for a number times a node.
  int Scaled(double scale, int id);

  // left + scale * right.
  Products Join(Products left, const Products& right, double scale = 1);
  absl::StatusOr<Products> Multiply(const Products& left, const Products& right);
  // The condition depends on the sample or on position, but not on both.
  Products Choose(int condition, const Products& if_true, const Products& if_false);

  // Adds up the products that have the same shape, and then those that have the same factor.
  absl::StatusOr<Products> Merge(Products products);

 private:
  int Times(int a, int b);
  // Strips a node of its constant multipliers and divisors, and returns what they come to.
  double TakeScale(int& id) const;
  Products MergeBy(int Product::*same, int Product::*added, const Products& products);

  Graph& graph_;
  const int zero_;
  const int one_;
  const int most_nodes_;
};

}  // namespace leeway::expr
